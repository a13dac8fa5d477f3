/* Matching ids against the words that someone typed, whatever their case and accents. */
#pragma once

#include "common/base/text.h"

/* For one thread. */
typedef struct {
    text_t words; /* folded; each ends in NUL */
    text_t folded_id;
} search_t;

void search_start(search_t *self, const char *typed); /* NULL or blank matches everything */
bool search_matches(search_t *self, const char *id);
void search_end(search_t *self);

static inline bool search_is_blank(const search_t *self) {
    return self->words.length == 0;
}
