#include "coordinator/cli/plan/demand.h"

#include "common/base/files.h"
#include "common/base/memory.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

enum { TITLE, VIEWS, LENGTH, SIZE, LARGEST_FILE_BYTES = 1 << 30 };

static const csv_column_t columns[] = {
    [TITLE] = {.names = "title|titles|name|file|file name|path|id", .required = true},
    [VIEWS] = {"views|view count|plays|requests|hits", true, true, QUANTITY_COUNT},
    [LENGTH] = {"length|duration|run time|running time", false, true, QUANTITY_SECONDS},
    [SIZE] = {"size|file size", false, true, QUANTITY_BYTES},
};

static bool is_per_time(const char *text) {
    return strchr(text, '/') || strcasestr(text, "per");
}

static bool is_rate(const char *cell) {
    return isdigit((unsigned char)*cell) && is_per_time(cell);
}

/* A count need not be whole, since it may be a forecast. */
static bool read_views(const csv_t *csv, size_t row, bool as_rate, double *views, failure_t *why) {
    const char *cell = csv_text(csv, row, VIEWS);
    if (!as_rate && is_rate(cell))
        return failure_set(why, "line %zu: views: '%.40s' is a rate, but those above it are counts",
                           csv_line(csv, row), cell);
    return csv_quantity(csv, row, VIEWS, as_rate ? QUANTITY_PER_S : QUANTITY_NUMBER, views, why) &&
           (*views <= 1e15 ||
            failure_set(why, "line %zu: views: '%.40s' is too large", csv_line(csv, row), cell));
}

static bool read_measure(const csv_t *csv, size_t row, size_t column, double *value, failure_t *why) {
    if (!csv_has_column(csv, column))
        return true;
    const char *name = column == LENGTH ? "length" : "size";
    return csv_quantity(csv, row, column, columns[column].kind, value, why) &&
           ((*value >= 1e-3 && *value <= (column == LENGTH ? 1e9 : 1e18)) ||
            failure_set(why, "line %zu: %s: no title has a %s of '%.40s'", csv_line(csv, row), name, name,
                        csv_text(csv, row, column)));
}

static bool says_total(const char *title) {
    static const char *const words[] = {"total", "totals", "total:", "grand total", "sum", "summe", "gesamt"};
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (strcasecmp(title, words[i]) == 0)
            return true;
    return false;
}

/* A row may add up the others: one that says so, or a last one with no title. `self` holds every row. */
static bool find_total(demand_t *self, const csv_t *csv, failure_t *why) {
    for (size_t row = 0; row < self->count; row++) {
        const char *title = csv_text(csv, row, TITLE);
        double others = self->views - self->titles[row].views;
        bool is_sum = fabs(self->titles[row].views - others) <= 1e-3 * others;
        if (is_sum && !self->total_line && (says_total(title) || (!*title && row + 1 == self->count)))
            self->total_line = csv_line(csv, row);
        else if (says_total(title))
            return failure_set(
                why,
                "line %zu: '%s' looks like a total, but its views are not the sum of the others; "
                "delete the row, or rename it if it is a title",
                csv_line(csv, row), title);
    }
    return true;
}

static bool read_all_views(demand_t *self, const csv_t *csv, failure_t *why) {
    if (csv_row_count(csv) == 0)
        return failure_set(why, "there are no titles below the header");
    self->views_are_rates = is_per_time(csv_unit(csv, VIEWS)) || is_rate(csv_text(csv, 0, VIEWS));
    for (size_t row = 0; row < csv_row_count(csv); row++) {
        demand_title_t *title = APPEND(self->titles, self->count);
        if (!read_views(csv, row, self->views_are_rates, &title->views, why))
            return false;
        self->views += title->views;
    }
    return self->views > 1e-15 || failure_set(why, "no title has any views");
}

static bool read_titles(demand_t *self, const csv_t *csv, failure_t *why) {
    if (!read_all_views(self, csv, why) || !find_total(self, csv, why))
        return false;
    self->count = 0;
    self->views = 0;
    for (size_t row = 0; row < csv_row_count(csv); row++) {
        demand_title_t title = self->titles[row];
        if (csv_line(csv, row) == self->total_line)
            continue;
        if (!read_measure(csv, row, LENGTH, &title.length_s, why) ||
            !read_measure(csv, row, SIZE, &title.size_bytes, why))
            return false;
        self->views += title.views;
        self->titles[self->count++] = title;
    }
    return true;
}

/* Ties are broken by the other columns, so that the order of the rows never changes a plan. */
static int by_falling_views(const void *left, const void *right) {
    const demand_title_t *a = left, *b = right;
    double difference = a->views != b->views             ? b->views - a->views
                        : a->size_bytes != b->size_bytes ? a->size_bytes - b->size_bytes
                                                         : a->length_s - b->length_s;
    return (difference > 0) - (difference < 0);
}

demand_t *demand_parse(const void *bytes, size_t size, const char *encoding, const char *decimal,
                       failure_t *why) {
    csv_options_t options = {encoding, decimal, .any_code_page = true};
    csv_t *csv = csv_parse(bytes, size, columns, COUNT_OF(columns), &options, why);
    demand_t *self = NEW(demand_t);
    bool good = csv && read_titles(self, csv, why);
    csv_free(csv);
    if (!good) {
        demand_free(self);
        return NULL;
    }
    qsort(self->titles, self->count, sizeof *self->titles, by_falling_views);
    return self;
}

demand_t *demand_load(const char *path, const char *encoding, const char *decimal, failure_t *why) {
    text_t bytes = {0};
    demand_t *self = NULL;
    if (files_read(path, LARGEST_FILE_BYTES, &bytes, why) &&
        !(self = demand_parse(bytes.data, bytes.length, encoding, decimal, why)))
        failure_write(why, "%s: %s", path, why->text);
    text_free(&bytes);
    return self;
}

void demand_free(demand_t *self) {
    if (self)
        free(self->titles);
    free(self);
}
