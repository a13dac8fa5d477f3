#include "common/http/url.h"

#include <string.h>

const char *http_target_path(const char *target) {
    if (target[0] == '/')
        return target;
    size_t scheme = strncasecmp(target, "http://", 7) == 0 ? 7 : 0;
    if (strncasecmp(target, "https://", 8) == 0)
        scheme = 8;
    return scheme ? target + scheme + strcspn(target + scheme, "/?") : NULL;
}

static int hex_value(char c) {
    if (c >= '0' && c <= '9')
        return c - '0';
    c |= 0x20;
    return c >= 'a' && c <= 'f' ? c - 'a' + 10 : -1;
}

/* The byte that "%XX" stands for, or 0. */
static char unescape(const char *escape) {
    int high = hex_value(escape[1]), low = high < 0 ? -1 : hex_value(escape[2]);
    return (char)(low < 0 ? 0 : high * 16 + low);
}

bool http_decode_path(const char *target, text_t *out) {
    for (const char *at = target;; at += 3) {
        size_t plain = strcspn(at, "%?#");
        text_add_bytes(out, at, plain);
        at += plain;
        if (*at != '%')
            return true;
        char byte = unescape(at);
        if (!byte)
            return false;
        text_add_bytes(out, &byte, 1);
    }
}

/* As browsers do, it leaves a bad escape as it stands. */
static void decode_form_value(const char *at, text_t *out) {
    text_add(out, "");
    for (; *at && *at != '&' && *at != '#'; at++) {
        char byte = (char)(*at == '+' ? ' ' : *at);
        if (byte == '%' && unescape(at)) {
            byte = unescape(at);
            at += 2;
        }
        text_add_bytes(out, &byte, 1);
    }
}

bool http_decode_query(const char *target, const char *name, text_t *out) {
    size_t name_length = strlen(name);
    for (const char *at = target + strcspn(target, "?#"); *at && *at != '#'; at += strcspn(at, "&#")) {
        at++;
        if (strcspn(at, "=&#") == name_length && memcmp(at, name, name_length) == 0) {
            decode_form_value(at + name_length + (at[name_length] == '='), out);
            return true;
        }
    }
    return false;
}
