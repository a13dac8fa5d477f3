#include "common/catalogue/search.h"

#include <locale.h>
#include <stdint.h>
#include <string.h>
#include <wctype.h>

enum { ACCENTED_FIRST = 0xC0, ACCENTED_END = 0x180, COMBINING_FIRST = 0x300, COMBINING_END = 0x370 };

/* The plain letter under each character from U+00C0 on, or '.' where there is none. */
static const char plain_letters[ACCENTED_END - ACCENTED_FIRST + 1] =
    "aaaaaa.ceeeeiiii.nooooo.ouuuuy..aaaaaa.ceeeeiiii.nooooo.ouuuuy.y"
    "aaaaaaccccccccddddeeeeeeeeeegggggggghhhhiiiiiiiiii..jjkk.lllllll"
    "lllnnnnnn...oooooo..rrrrrrssssssssttttttuuuuuuuuuuuuwwyyyzzzzzzs";

static locale_t unicode;

__attribute__((constructor)) static void open_locale(void) {
    unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
}

static uint32_t decode(const char *bytes, size_t length) {
    uint32_t code = (uint8_t)bytes[0] & (0x7F >> length);
    for (size_t i = 1; i < length; i++)
        code = code << 6 | ((uint8_t)bytes[i] & 0x3F);
    return code;
}

/* The result is only ever compared, so it is written as UTF-8's longest form whatever its size. */
static void add_folded(text_t *out, uint32_t code) {
    if (code >= COMBINING_FIRST && code < COMBINING_END)
        return;
    if (code >= ACCENTED_FIRST && code < ACCENTED_END && plain_letters[code - ACCENTED_FIRST] != '.') {
        text_add_bytes(out, &plain_letters[code - ACCENTED_FIRST], 1);
        return;
    }
    if (unicode)
        code = towlower_l(towupper_l(code, unicode), unicode);
    uint8_t bytes[] = {0xF0 | code >> 18, 0x80 | (code >> 12 & 0x3F), 0x80 | (code >> 6 & 0x3F),
                       0x80 | (code & 0x3F)};
    text_add_bytes(out, bytes, sizeof bytes);
}

static void fold(text_t *out, const char *string, size_t length) {
    for (size_t at = 0; at < length;) {
        size_t run = 0;
        while (at + run < length && (uint8_t)string[at + run] < 0x80)
            run++;
        text_add_bytes(out, string + at, run);
        for (char *c = out->data + out->length - run; *c; c++)
            *c += *c >= 'A' && *c <= 'Z' ? 'a' - 'A' : 0;
        at += run;
        if (at == length)
            break;
        size_t width = utf8_character_length(string + at, length - at);
        if (width)
            add_folded(out, decode(string + at, width));
        else
            text_add_bytes(out, string + at, 1);
        at += width ? width : 1;
    }
}

void search_start(search_t *self, const char *typed) {
    *self = (search_t){0};
    while (typed && *(typed += strspn(typed, " \t"))) {
        size_t length = strcspn(typed, " \t");
        fold(&self->words, typed, length);
        text_add_bytes(&self->words, "", 1);
        typed += length;
    }
}

bool search_matches(search_t *self, const char *id) {
    if (search_is_blank(self))
        return true;
    self->folded_id.length = 0;
    text_add(&self->folded_id, "");
    fold(&self->folded_id, id, strlen(id));
    for (size_t at = 0; at < self->words.length; at += strlen(self->words.data + at) + 1)
        if (!strstr(self->folded_id.data, self->words.data + at))
            return false;
    return true;
}

void search_end(search_t *self) {
    text_free(&self->words);
    text_free(&self->folded_id);
}
