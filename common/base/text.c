#include "common/base/text.h"

#include "common/base/memory.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static void reserve(text_t *self, size_t more) {
    if (self->data && self->length + more < self->capacity)
        return;
    self->capacity = MAX(self->capacity * 2, self->length + more + 64);
    self->data = memory_resize(self->data, self->capacity, 1);
}

void text_add_bytes(text_t *self, const void *bytes, size_t length) {
    reserve(self, length);
    if (length)
        memcpy(self->data + self->length, bytes, length);
    self->length += length;
    self->data[self->length] = '\0';
}

void text_add(text_t *self, const char *string) {
    text_add_bytes(self, string, strlen(string));
}

void text_format(text_t *self, const char *format, ...) {
    for (size_t needed = 32;;) {
        reserve(self, needed);
        size_t room = self->capacity - self->length;
        va_list arguments;
        va_start(arguments, format);
        int length = vsnprintf(self->data + self->length, room, format, arguments);
        va_end(arguments);
        needed = (size_t)MAX(length, 0);
        if (needed < room) {
            self->length += needed;
            return;
        }
    }
}

/* Adds the next character of `string`, or U+FFFD for a stray byte, and gives the bytes taken. */
static size_t add_character(text_t *self, const char *string) {
    size_t length = utf8_character_length(string, strnlen(string, 4));
    if (length)
        text_add_bytes(self, string, length);
    else
        text_add(self, "\xef\xbf\xbd");
    return MAX(length, 1);
}

void text_add_utf8(text_t *self, const char *string) {
    text_add(self, "");
    while (*string)
        string += add_character(self, string);
}

void text_add_html(text_t *self, const char *string) {
    static const char special[] = "&<>\"'";
    static const char *const entities[] = {"&amp;", "&lt;", "&gt;", "&quot;", "&#39;"};
    text_add(self, "");
    while (*string) {
        const char *found = strchr(special, *string);
        if (found)
            text_add(self, entities[found - special]);
        string += found ? 1 : add_character(self, string);
    }
}

void text_add_url_path(text_t *self, const char *string) {
    text_add(self, "");
    for (const unsigned char *c = (const unsigned char *)string; *c; c++) {
        if ((*c < 0x80 && isalnum(*c)) || strchr("-._~/", *c))
            text_add_bytes(self, c, 1);
        else
            text_format(self, "%%%02X", *c);
    }
}

char *text_take(text_t *self) {
    text_add(self, "");
    char *data = self->data;
    *self = (text_t){0};
    return data;
}

void text_free(text_t *self) {
    free(self->data);
    *self = (text_t){0};
}

bool string_starts_with(const char *string, const char *prefix) {
    return strncmp(string, prefix, strlen(prefix)) == 0;
}

bool string_ends_with_any_case(const char *string, const char *suffix) {
    size_t length = strlen(string), suffix_length = strlen(suffix);
    return length >= suffix_length && strcasecmp(string + length - suffix_length, suffix) == 0;
}

size_t utf8_character_length(const char *bytes, size_t available) {
    static const unsigned least[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *b = (const unsigned char *)bytes;
    if (available == 0)
        return 0;
    if (b[0] < 0x80)
        return 1;
    size_t length = b[0] >= 0xf0 ? 4 : b[0] >= 0xe0 ? 3 : 2;
    if (b[0] < 0xc0 || b[0] >= 0xf8 || length > available)
        return 0;
    unsigned code = b[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((b[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (b[i] & 0x3fU);
    }
    bool surrogate = code >= 0xd800 && code <= 0xdfff;
    return code < least[length] || code > 0x10ffff || surrogate ? 0 : length;
}

bool utf8_is_valid(const char *bytes, size_t length) {
    for (size_t at = 0, step; at < length; at += step)
        if ((step = utf8_character_length(bytes + at, length - at)) == 0)
            return false;
    return true;
}

enum { LONGEST_WORD = 48 };

static bool same_letter(char a, char b) {
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Insertions, deletions, changes and swaps of neighbours, without regard to case. */
static size_t edit_distance(const char *a, const char *b) {
    size_t rows = strnlen(a, LONGEST_WORD), columns = strnlen(b, LONGEST_WORD);
    size_t cost[LONGEST_WORD + 1][LONGEST_WORD + 1] = {{0}};
    for (size_t i = 0; i <= rows; i++) {
        for (size_t j = 0; j <= columns; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            size_t best = MIN(cost[i - 1][j], cost[i][j - 1]) + 1;
            best = MIN(best, cost[i - 1][j - 1] + !same_letter(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) && same_letter(a[i - 2], b[j - 1]))
                best = MIN(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = best;
        }
    }
    return cost[rows][columns];
}

const char *string_nearest(const char *word, const char *const *candidates, size_t count) {
    const char *nearest = NULL;
    size_t bound = strlen(word) / 3 + 2;
    for (size_t i = 0; i < count; i++) {
        size_t distance = edit_distance(word, candidates[i]);
        if (distance < bound && distance < strlen(candidates[i])) {
            bound = distance;
            nearest = candidates[i];
        }
    }
    return nearest;
}
