#include "coordinator/cli/numeral.h"

#include <string.h>

static size_t digits_at(const char *text) {
    return strspn(text, "0123456789");
}

size_t numeral_space_length(const char *text) {
    if (*text == ' ' || *text == '\t' || *text == '\n')
        return 1;
    if (string_starts_with(text, "\xc2\xa0"))
        return 2;
    return string_starts_with(text, "\xe2\x80\xaf") || string_starts_with(text, "\xe2\x80\x89") ? 3 : 0;
}

/* The length of a mark that stands before a digit, or 0. */
static size_t mark_length(const char *text) {
    size_t length = numeral_space_length(text);
    if (*text == '.' || *text == ',' || *text == '\'')
        length = 1;
    else if (string_starts_with(text, "\xe2\x80\x99"))
        length = 3;
    return digits_at(text + length) ? length : 0;
}

char numeral_decimal_mark(const char *text) {
    size_t leading = digits_at(text), marks = 0, trailing = 0, points = 0, commas = 0;
    char last = 0;
    for (const char *at = text + leading; mark_length(at); marks++) {
        points += *at == '.';
        commas += *at == ',';
        last = *at;
        at += mark_length(at);
        trailing = digits_at(at);
        at += trailing;
        if ((*at == 'e' || *at == 'E') && (last == '.' || last == ','))
            return last;
    }
    if (last != '.' && last != ',')
        return NUMERAL_NO_MARK;
    if ((last == '.' ? points : commas) > 1)
        return last == '.' ? ',' : '.';
    bool could_group = marks == 1 && trailing == 3 && leading >= 1 && leading <= 3 && *text != '0';
    return could_group ? NUMERAL_UNCLEAR : last;
}

bool numeral_add_plain(text_t *out, const char *text, char decimal_mark) {
    size_t digits = digits_at(text), groups = 0;
    text_add_bytes(out, text, digits);
    for (text += digits; *text != decimal_mark && mark_length(text); text += digits, groups++) {
        if (digits == 0 || digits > 3 || (groups > 0 && digits < 2)) /* India groups by twos */
            return false;
        text += mark_length(text);
        digits = digits_at(text);
        text_add_bytes(out, text, digits);
    }
    if (*text && *text == decimal_mark) {
        text_add(out, ".");
        text++;
    }
    text_add(out, text);
    return groups == 0 || digits == 3;
}
