/* A growing string. Start from {0}; `data` ends in NUL once anything has been added. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    char *data;
    size_t length, capacity;
} text_t;

void text_add(text_t *self, const char *string);
void text_add_bytes(text_t *self, const void *bytes, size_t length);
void text_format(text_t *self, const char *format, ...) __attribute__((format(printf, 2, 3)));
void text_add_html(text_t *self, const char *string);     /* safe in elements and quoted attributes */
void text_add_url_path(text_t *self, const char *string); /* percent-encodes all but unreserved and '/' */
void text_add_utf8(text_t *self, const char *string);     /* bytes that are not UTF-8 become U+FFFD */

char *text_take(text_t *self); /* never NULL; the caller frees it, and `self` starts again */
void text_free(text_t *self);

bool string_starts_with(const char *string, const char *prefix);
bool string_ends_with_any_case(const char *string, const char *suffix);

/* The length of the well-formed UTF-8 character at `bytes`, or 0. */
size_t utf8_character_length(const char *bytes, size_t available);
bool utf8_is_valid(const char *bytes, size_t length);

/* The candidate that `word` is most likely a misspelling of, or NULL. */
const char *string_nearest(const char *word, const char *const *candidates, size_t count);
