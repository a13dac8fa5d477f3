#include "common/config/encoding.h"

#include "common/base/memory.h"

#include <errno.h>
#include <iconv.h>
#include <stdint.h>
#include <string.h>

/* By its byte-order mark, or else by where the zero bytes of its ASCII characters fall. */
static const char *detect(const uint8_t *bytes, size_t size) {
    static const struct {
        const char *mark, *encoding;
        size_t size;
    } marks[] = {{"\xff\xfe\0\0", "UTF-32LE", 4},
                 {"\0\0\xfe\xff", "UTF-32BE", 4},
                 {"\xff\xfe", "UTF-16LE", 2},
                 {"\xfe\xff", "UTF-16BE", 2},
                 {"\xef\xbb\xbf", "UTF-8", 3}};
    for (size_t i = 0; i < COUNT_OF(marks); i++)
        if (size >= marks[i].size && memcmp(bytes, marks[i].mark, marks[i].size) == 0)
            return marks[i].encoding;

    size_t zeros[4] = {0}, sampled = MIN(size, (size_t)4096);
    for (size_t i = 0; i < sampled; i++)
        zeros[i % 4] += bytes[i] == 0;
    if (size >= 4 && zeros[2] + zeros[3] > sampled * 2 / 5)
        return "UTF-32LE";
    if (size >= 4 && zeros[0] + zeros[1] > sampled * 2 / 5)
        return "UTF-32BE";
    size_t even = zeros[0] + zeros[2], odd = zeros[1] + zeros[3];
    if (MAX(even, odd) > sampled / 20)
        return odd > even ? "UTF-16LE" : "UTF-16BE";
    return "UTF-8";
}

/* Converts as far as the bytes are valid, and says whether that was all of them. */
static bool convert(iconv_t converter, const void *bytes, size_t size, text_t *out) {
    char *from = (char *)bytes;
    while (size > 0) {
        char buffer[4096], *to = buffer;
        size_t room = sizeof buffer;
        bool stuck = iconv(converter, &from, &size, &to, &room) == (size_t)-1 && errno != E2BIG;
        text_add_bytes(out, buffer, sizeof buffer - room);
        if (stuck)
            return false;
    }
    return true;
}

/* Appends UTF-8 with LF line ends as far as it is text, counting lines; says whether that was all of it. */
static bool add_lines(const char *text, size_t size, text_t *out, size_t *line) {
    size_t at = 0;
    while (size - at >= 3 && memcmp(text + at, "\xef\xbb\xbf", 3) == 0)
        at += 3;
    size_t start = at;
    while (at < size) {
        size_t length = text[at] ? utf8_character_length(text + at, size - at) : 0;
        if (length == 0)
            return false;
        if (text[at] == '\r' || text[at] == '\n') {
            text_add_bytes(out, text + start, at - start);
            text_add(out, "\n");
            length += text[at] == '\r' && at + 1 < size && text[at + 1] == '\n';
            start = at + length;
            ++*line;
        }
        at += length;
    }
    text_add_bytes(out, text + start, at - start);
    return true;
}

bool encoding_to_utf8(const void *bytes, size_t size, const char *encoding, text_t *out, failure_t *why) {
    if (!encoding)
        encoding = detect(bytes, size);
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return failure_set(why, "'%s' is not a known encoding; `iconv --list` names them", encoding);
    text_t converted = {0};
    text_add(&converted, "");
    bool whole = convert(converter, bytes, size, &converted);
    iconv_close(converter);

    size_t line = 1;
    whole &= add_lines(converted.data, converted.length, out, &line);
    text_free(&converted);
    return whole || failure_set(why, "line %zu: this is not %s text; save the file as UTF-8", line, encoding);
}
