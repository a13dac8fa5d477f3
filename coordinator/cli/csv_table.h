/* What csv.c, which splits a table, shares with csv_value.c, which reads its numbers. */
#pragma once

#include "coordinator/cli/csv.h"

typedef struct {
    size_t field; /* its place in a row, from 1; 0 if the file lacks it */
    char *unit;
    char decimal_mark; /* the one that all its clear numbers use, or 0 */
} csv_place_t;

struct csv {
    const csv_column_t *columns;
    size_t column_count;
    csv_place_t *places;
    char delimiter;
    char decimal_mark; /* given, or the one that all clear numbers of the file use; else 0 */
    bool decimal_given;
    char *text;    /* every cell that is kept, each ending in NUL */
    size_t *cells; /* offsets into `text`, row by row */
    size_t *lines;
    size_t row_count;
};

/* Settles `decimal_mark` once the rows are in. */
bool csv_settle_decimal_mark(csv_t *self, const char *decimal, failure_t *why);
