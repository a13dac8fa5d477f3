/* The catalogue and its requests, from flags or from a demand file. */
#pragma once

#include "coordinator/cli/plan/answer.h"
#include "coordinator/cli/plan/shares.h"

/* The flags that audience_read takes, for a subject's table. */
// clang-format off
#define AUDIENCE_FILE_FLAGS {.flag = FLAG_DEMAND}, {.flag = FLAG_ENCODING}, {.flag = FLAG_DECIMAL}
#define AUDIENCE_TITLE_FLAGS {.flag = FLAG_LENGTH}, {.flag = FLAG_SIZE}, {.flag = FLAG_BITRATE}
#define AUDIENCE_FLAGS(popularity)                                                           \
    {.flag = FLAG_RATE}, {.flag = FLAG_TITLES}, {FLAG_POPULARITY, .fallback = (popularity)}, \
    AUDIENCE_FILE_FLAGS, {FLAG_PERIOD, .fallback = "30d"}
// clang-format on

/* Any two of a title's length, size and bitrate give the third. What is not known is zero. */
typedef struct {
    double length_s, size_bytes, bytes_per_s;
} measures_t;

typedef struct {
    double requests_per_s;
    shares_t titles;  /* most popular first */
    measures_t mean;  /* over the requests */
    measures_t *each; /* title's, from a demand file; else NULL */
} audience_t;

enum { AUDIENCE_RATE = 1, AUDIENCE_LENGTH = 2, AUDIENCE_BYTES = 4 };

/* `needs` is a sum of the above: what must be known. Notes what it assumes. Free `self` either way. */
bool audience_read(const inputs_t *inputs, int needs, audience_t *self, answer_t *answer, failure_t *why);
void audience_free(audience_t *self);

measures_t audience_title(const audience_t *self, size_t rank);
