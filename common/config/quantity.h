/* Numbers with units, as people write them in configuration, flags and CSV. */
#pragma once

#include "common/base/result.h"

typedef enum {
    QUANTITY_NUMBER,      /* 0.05 */
    QUANTITY_COUNT,       /* 500: whole */
    QUANTITY_SECONDS,     /* 90min, 16ms, 1.5h */
    QUANTITY_BYTES,       /* 200GB, 64MiB, 10 gb */
    QUANTITY_BYTES_PER_S, /* 40MB/s, 1.5Mb/s */
    QUANTITY_PER_S,       /* 20/h, 0.002/min */
    QUANTITY_FRACTION,    /* 5%, 0.05 */
} quantity_kind_t;

/* Gives a finite value of 0 or more in seconds, bytes or their ratios. `why` names the cause and the fix. */
bool quantity_parse(const char *text, quantity_kind_t kind, double *value, failure_t *why);

typedef struct {
    char text[40];
} quantity_text_t;

/* For people, to four figures: quantity_format(12.64e6, QUANTITY_BYTES_PER_S).text is "12.64 MB/s". */
quantity_text_t quantity_format(double value, quantity_kind_t kind);
