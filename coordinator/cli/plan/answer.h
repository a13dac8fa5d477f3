/* What a subject found, apart from how it is shown: as text, as JSON or as a row of a sweep. Start from
 * {0}. Keys, labels, columns and row names are constants. A value that is not finite is left out. */
#pragma once

#include "common/base/text.h"
#include "common/config/quantity.h"

#include <jansson.h>

typedef struct {
    const char *key, *label;
    quantity_kind_t kind;
} answer_column_t;

typedef struct {
    answer_column_t column;
    double value;
} answer_figure_t;

typedef struct {
    const char *name; /* NULL where the rows have names */
    double *values;
} answer_row_t;

/* With a `key`, JSON has an array of rows under it. Without, the rows have names, and JSON has an object
 * for each column: "cost_per_min": {"vod": 180, ...}. */
typedef struct {
    const char *key, *label;
    const answer_column_t *columns;
    size_t column_count;
    answer_row_t *rows;
    size_t row_count;
} answer_table_t;

typedef struct {
    answer_figure_t *figures;
    answer_table_t *tables;
    char **notes;
    size_t figure_count, table_count, note_count;
} answer_t;

void answer_add(answer_t *self, const char *key, const char *label, quantity_kind_t kind, double value);
void answer_note(answer_t *self, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Rows go to the table that was started last, with a value for each of its columns. */
void answer_start_table(answer_t *self, const char *key, const char *label, const answer_column_t *columns,
                        size_t column_count);
void answer_add_row(answer_t *self, const char *name, const double *values);

void answer_add_text(text_t *out, const answer_t *self);
json_t *answer_json(const answer_t *self);
json_t *answer_json_number(double value, quantity_kind_t kind);
void answer_free(answer_t *self);
