/* A table as a spreadsheet saves it: any Unicode encoding; commas, semicolons, tabs or bars; quoted
 * cells; lines above the header; empty rows; columns in any order and letter case; numbers in any
 * country's style. What cannot be told for sure is an error, which starts with "line N: " if it has one. */
#pragma once

#include "common/base/result.h"
#include "common/config/quantity.h"

#include <stddef.h>

typedef struct csv csv_t;

typedef struct {
    const char
        *names;    /* in small letters, between bars: "length|duration|run time"; messages use the first */
    bool required; /* at least one column is */
    bool is_quantity;
    quantity_kind_t kind;
} csv_column_t;

typedef struct {
    const char *encoding; /* the --encoding flag: an iconv name, or NULL */
    const char *decimal;  /* the --decimal flag: "point", "comma" or NULL */
    bool any_code_page;   /* the text's letters do not matter, so an unknown code page is no error */
} csv_options_t;

/* NULL on failure. `columns` must outlive the table; `bytes` need not. `options` may be NULL. */
csv_t *csv_parse(const void *bytes, size_t size, const csv_column_t *columns, size_t column_count,
                 const csv_options_t *options, failure_t *why);
csv_t *csv_load(const char *path, const csv_column_t *columns, size_t column_count,
                const csv_options_t *options, failure_t *why);
void csv_free(csv_t *self);

/* Rows are those with data, from 0. A column is an index into the `columns` given. */
size_t csv_row_count(const csv_t *self);
size_t csv_line(const csv_t *self, size_t row);
bool csv_has_column(const csv_t *self, size_t column);

/* What follows the name in the header: "min" for "Length (min)" or "length_min". May be empty. */
const char *csv_unit(const csv_t *self, size_t column);

/* Trimmed UTF-8 that the table owns; empty for a missing cell or column. */
const char *csv_text(const csv_t *self, size_t row, size_t column);

/* A cell as a quantity of `kind`. A bare number takes the header's unit, and a time may be h:mm:ss. */
bool csv_quantity(const csv_t *self, size_t row, size_t column, quantity_kind_t kind, double *value,
                  failure_t *why);
