#include "coordinator/cli/plan/answer.h"

#include "common/base/memory.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { MOST_PRINTED_ROWS = 10, CELL_WIDTH = 11 };

void answer_add(answer_t *self, const char *key, const char *label, quantity_kind_t kind, double value) {
    if (isfinite(value))
        *APPEND(self->figures, self->figure_count) = (answer_figure_t){{key, label, kind}, value};
}

void answer_note(answer_t *self, const char *format, ...) {
    char note[400];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(note, sizeof note, format, arguments);
    va_end(arguments);
    *APPEND(self->notes, self->note_count) = string_copy(note);
}

void answer_start_table(answer_t *self, const char *key, const char *label, const answer_column_t *columns,
                        size_t column_count) {
    *APPEND(self->tables, self->table_count) =
        (answer_table_t){.key = key, .label = label, .columns = columns, .column_count = column_count};
}

void answer_add_row(answer_t *self, const char *name, const double *values) {
    answer_table_t *table = &self->tables[self->table_count - 1];
    *APPEND(table->rows, table->row_count) =
        (answer_row_t){name, memory_copy(values, table->column_count * sizeof *values)};
}

static bool column_is_empty(const answer_table_t *table, size_t column) {
    for (size_t row = 0; row < table->row_count; row++)
        if (!isnan(table->rows[row].values[column]))
            return false;
    return true;
}

/* The heading when `row` is NULL. */
static void add_cells(text_t *out, const answer_table_t *table, const answer_row_t *row) {
    for (size_t i = 0; i < table->column_count; i++) {
        const answer_column_t *column = &table->columns[i];
        if (column_is_empty(table, i))
            continue;
        quantity_text_t cell = quantity_format(row ? row->values[i] : 0, column->kind);
        const char *words = !row                       ? column->label
                            : isfinite(row->values[i]) ? cell.text
                            : isinf(row->values[i])    ? "no end"
                                                       : "-";
        text_format(out, "  %*s", (int)MAX(CELL_WIDTH, strlen(column->label)), words);
    }
    text_add(out, "\n");
}

static void add_table(text_t *out, const answer_table_t *table) {
    size_t shown = table->key ? MIN(table->row_count, MOST_PRINTED_ROWS) : table->row_count;
    int width = (int)strlen(table->label);
    for (size_t i = 0; !table->key && i < shown; i++)
        width = MAX(width, (int)strlen(table->rows[i].name));
    text_format(out, "%s%-*s", out->length ? "\n" : "", width, table->label);
    add_cells(out, table, NULL);
    for (size_t i = 0; i < shown; i++) {
        if (table->key)
            text_format(out, "%-*zu", width, i + 1);
        else
            text_format(out, "%-*s", width, table->rows[i].name);
        add_cells(out, table, &table->rows[i]);
    }
    if (shown < table->row_count)
        text_format(out, "and %zu more, which --json lists\n", table->row_count - shown);
}

void answer_add_text(text_t *out, const answer_t *self) {
    int width = 0;
    for (size_t i = 0; i < self->figure_count; i++)
        width = MAX(width, (int)strlen(self->figures[i].column.label));
    for (size_t i = 0; i < self->figure_count; i++)
        text_format(out, "%-*s  %s\n", width, self->figures[i].column.label,
                    quantity_format(self->figures[i].value, self->figures[i].column.kind).text);
    for (size_t i = 0; i < self->table_count; i++)
        add_table(out, &self->tables[i]);
    for (size_t i = 0; i < self->note_count; i++)
        text_format(out, "%s%s\n", i == 0 ? "\n" : "", self->notes[i]);
}

json_t *answer_json_number(double value, quantity_kind_t kind) {
    bool is_whole = (kind == QUANTITY_COUNT || kind == QUANTITY_BYTES) && fabs(value) < 0x1p53;
    return is_whole ? json_integer(llround(value)) : json_real(value);
}

static void set_number(json_t *object, const char *key, double value, quantity_kind_t kind) {
    if (isfinite(value))
        json_object_set_new(object, key, answer_json_number(value, kind));
}

static void set_rows(json_t *root, const answer_table_t *table) {
    json_t *rows = json_array();
    for (size_t row = 0; row < table->row_count; row++) {
        json_t *object = json_object();
        for (size_t i = 0; i < table->column_count; i++)
            set_number(object, table->columns[i].key, table->rows[row].values[i], table->columns[i].kind);
        json_array_append_new(rows, object);
    }
    json_object_set_new(root, table->key, rows);
}

static void set_columns(json_t *root, const answer_table_t *table) {
    for (size_t i = 0; i < table->column_count; i++) {
        if (column_is_empty(table, i))
            continue;
        json_t *object = json_object();
        for (size_t row = 0; row < table->row_count; row++)
            set_number(object, table->rows[row].name, table->rows[row].values[i], table->columns[i].kind);
        json_object_set_new(root, table->columns[i].key, object);
    }
}

json_t *answer_json(const answer_t *self) {
    json_t *root = json_object(), *notes = json_array();
    for (size_t i = 0; i < self->figure_count; i++)
        set_number(root, self->figures[i].column.key, self->figures[i].value, self->figures[i].column.kind);
    for (size_t i = 0; i < self->table_count; i++)
        (self->tables[i].key ? set_rows : set_columns)(root, &self->tables[i]);
    for (size_t i = 0; i < self->note_count; i++)
        json_array_append_new(notes, json_string(self->notes[i]));
    if (self->note_count > 0)
        json_object_set(root, "notes", notes);
    json_decref(notes);
    return root;
}

void answer_free(answer_t *self) {
    for (size_t i = 0; i < self->table_count; i++) {
        for (size_t row = 0; row < self->tables[i].row_count; row++)
            free(self->tables[i].rows[row].values);
        free(self->tables[i].rows);
    }
    for (size_t i = 0; i < self->note_count; i++)
        free(self->notes[i]);
    free(self->figures);
    free(self->tables);
    free(self->notes);
    *self = (answer_t){0};
}
