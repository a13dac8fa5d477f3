/* One value of a key, from its text to its field and back. For keys.c. */
#pragma once

#include "common/config/keys.h"

/* `folder` is where relative paths start. `why` gets the bare cause. */
bool scalar_read(const config_key_t *key, const char *text, const char *folder, void *field, failure_t *why);
json_t *scalar_describe(const config_key_t *key, const void *field);
bool scalar_is_string(const config_key_t *key);

/* Appends "; did you mean 'x'?" to `why`, or else the whole list. */
void suggest_word(const char *word, const char *const *words, size_t count, failure_t *why);
