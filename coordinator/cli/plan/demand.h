/* A demand file: a real catalogue as CSV, with the columns title, views, length and size. */
#pragma once

#include "coordinator/cli/csv.h"

typedef struct {
    double views;                /* a count, or so many a second */
    double length_s, size_bytes; /* 0 where the file has no such column */
} demand_title_t;

typedef struct demand {
    demand_title_t *titles; /* most viewed first */
    size_t count;
    double views;         /* of all titles; above zero */
    bool views_are_rates; /* the file says "20/h", or "Views per day" */
    size_t total_line;    /* of a row of totals that was left out, or 0 */
} demand_t;

/* NULL on failure. `encoding` and `decimal` are as in csv_options_t. */
demand_t *demand_parse(const void *bytes, size_t size, const char *encoding, const char *decimal,
                       failure_t *why);
demand_t *demand_load(const char *path, const char *encoding, const char *decimal, failure_t *why);
void demand_free(demand_t *self);
