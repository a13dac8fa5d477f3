/* A workload as CSV: a request a row. */
#include "coordinator/cli/workload/sources.h"

#include "common/base/files.h"
#include "common/base/map.h"
#include "common/base/memory.h"
#include "coordinator/cli/csv.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <time.h>

enum { TIME, TITLE, EDGE, LENGTH, SIZE, PATIENCE, WATCH, DAY, COLUMNS };

static const csv_column_t columns[COLUMNS] = {
    [TIME] = {"time|timestamp|start|when|date", .required = true, .is_quantity = true, QUANTITY_SECONDS},
    [TITLE] = {"title|file|video|path", .required = true},
    [EDGE] = {"edge|site"},
    [LENGTH] = {"length|duration|run time", .is_quantity = true, QUANTITY_SECONDS},
    [SIZE] = {"size|bytes", .is_quantity = true, QUANTITY_BYTES},
    [PATIENCE] = {"patience", .is_quantity = true, QUANTITY_SECONDS},
    [WATCH] = {"watch|watched", .is_quantity = true, QUANTITY_SECONDS},
    [DAY] = {"date"}, /* beside a time of day; alone, it is TIME too */
};

static const double calendar_s = 1e8; /* later times are dates, and are counted from the log's first */
static const double first_serial_day = 36526, last_serial_day = 73050; /* a spreadsheet's 2000 to 2099 */
static const double last_unix_s = 1e11;

typedef struct {
    workload_t *workload;
    const workload_world_t *world;
    workload_title_t usual;
    csv_t *csv;
    bool has_bare_time;  /* a number with no unit, taken as seconds */
    map_t titles, edges; /* from a name to 1 + its index */
} reading_t;

static void index_name(map_t *map, const char *name, size_t index) {
    map_put_string(map, name, (void *)(index + 1)); // NOLINT(performance-no-int-to-ptr)
}

/* ISO 8601: 2026-03-01T20:15:00.5+01:00, with T or a space; UTC unless it says otherwise. */
static bool parse_date(const char *text, double *time_s) {
    struct tm date = {0};
    const char *rest = strptime(text, "%Y-%m-%d", &date);
    if (!rest || !*rest || !strchr("Tt ", *rest) || !(rest = strptime(rest + 1, "%H:%M", &date)))
        return false;
    double seconds = 0;
    if (*rest == ':' && isdigit((unsigned char)rest[1])) {
        char *end;
        seconds = strtod(rest + 1, &end);
        rest = end;
    }
    struct tm zone = {0};
    if (*rest && (!(rest = strptime(rest, " %z", &zone)) || *rest))
        return false;
    *time_s = (double)timegm(&date) + seconds - (double)zone.tm_gmtoff;
    return seconds < 61;
}

static bool read_time(reading_t *self, size_t row, double *time_s, failure_t *why) {
    const char *text = csv_text(self->csv, row, TIME), *day = csv_text(self->csv, row, DAY);
    if (parse_date(text, time_s))
        return true;
    char joined[96];
    bool has_day = csv_has_column(self->csv, DAY) && strchr(text, ':') && strcmp(day, text) != 0;
    if (has_day) {
        snprintf(joined, sizeof joined, "%.40s %.40s", day, text);
        if (parse_date(joined, time_s))
            return true;
        text = joined;
    }
    if (has_day || strchr(text, '/') || strchr(text, '-'))
        return failure_set(why, "line %zu: time: write a date as 2026-03-01 20:15:00, not '%s'",
                           csv_line(self->csv, row), text);
    bool is_bare = !*csv_unit(self->csv, TIME) && !text[strspn(text, "0123456789., Ee+")];
    self->has_bare_time |= is_bare;
    return csv_quantity(self->csv, row, TIME, is_bare ? QUANTITY_NUMBER : QUANTITY_SECONDS, time_s, why);
}

/* Leaves *value alone for an empty cell. */
static bool read_cell(const reading_t *self, size_t row, size_t column, double *value, failure_t *why) {
    return !*csv_text(self->csv, row, column) ||
           csv_quantity(self->csv, row, column, columns[column].kind, value, why);
}

static bool read_title(reading_t *self, size_t row, uint32_t *index, failure_t *why) {
    const char *id = csv_text(self->csv, row, TITLE);
    size_t known = (size_t)map_get_string(&self->titles, id), line = csv_line(self->csv, row);
    *index = (uint32_t)(known ? known - 1 : self->workload->title_count);
    if (known)
        return true;
    if (!*id)
        return failure_set(why, "line %zu: the title is empty", line);
    if (self->world->titles)
        return failure_set(why, "line %zu: the cluster has no title '%s'", line, id);
    workload_title_t title = self->usual;
    if (!read_cell(self, row, LENGTH, &title.length_s, why))
        return false;
    title.bytes *= title.length_s / self->usual.length_s;
    if (!read_cell(self, row, SIZE, &title.bytes, why))
        return false;
    if (title.length_s <= 0 || title.bytes <= 0)
        return failure_set(why, "line %zu: a title's length and size must be above zero", line);
    title.id = string_copy(id);
    index_name(&self->titles, id, *index);
    *APPEND(self->workload->titles, self->workload->title_count) = title;
    return true;
}

/* Without the column, requests go round the edges. */
static bool read_edge(const reading_t *self, size_t row, uint32_t *index, failure_t *why) {
    const char *name = csv_text(self->csv, row, EDGE);
    *index = (uint32_t)(row % self->world->edge_count);
    if (!csv_has_column(self->csv, EDGE))
        return true;
    size_t known = (size_t)map_get_string(&self->edges, name);
    for (size_t i = 0; !known && i < self->world->edge_count; i++)
        known = strcasecmp(name, self->world->edges[i]) == 0 ? i + 1 : 0;
    *index = (uint32_t)(known - 1);
    return known ||
           failure_set(why, "line %zu: the cluster has no edge '%s'", csv_line(self->csv, row), name);
}

static bool read_row(reading_t *self, size_t row, failure_t *why) {
    workload_request_t *request = APPEND(self->workload->requests, self->workload->request_count);
    double patience_s = INFINITY, watch_s = INFINITY;
    bool good = read_time(self, row, &request->time_s, why) && read_title(self, row, &request->title, why) &&
                read_edge(self, row, &request->edge, why) &&
                read_cell(self, row, PATIENCE, &patience_s, why) &&
                read_cell(self, row, WATCH, &watch_s, why);
    request->patience_s = (float)patience_s;
    request->watch_s = (float)watch_s;
    return good;
}

static int by_time(const void *left, const void *right) {
    const workload_request_t *a = left, *b = right;
    if (a->time_s != b->time_s)
        return a->time_s < b->time_s ? -1 : 1;
    return memcmp(&a->title, &b->title, sizeof *a - offsetof(workload_request_t, title));
}

/* Bare numbers are seconds, unless they look like something else. The requests are in order. */
static bool check_bare_times(const workload_t *self, failure_t *why) {
    double first = self->requests[0].time_s, last = self->requests[self->request_count - 1].time_s;
    if (first >= first_serial_day && last <= last_serial_day)
        return failure_set(why, "the times could be seconds or a spreadsheet's days; "
                                "head the column 'time (s)' or 'time (d)'");
    return last < last_unix_s ||
           failure_set(why, "the time %.0f is too late for seconds; give its unit, as in 'time (ms)'", last);
}

/* The log is taken to end one mean gap after its last request. */
static void set_span(workload_t *self) {
    double first_s = self->requests[0].time_s;
    for (size_t i = 0; (first_s > calendar_s || first_s < 0) && i < self->request_count; i++)
        self->requests[i].time_s -= first_s;
    double last_s = self->requests[self->request_count - 1].time_s;
    self->duration_s = last_s > 0 ? last_s * (1 + 1.0 / (double)self->request_count) : 1;
    self->requests_per_s = (double)self->request_count / self->duration_s;
}

static bool read_rows(reading_t *self, failure_t *why) {
    const workload_world_t *world = self->world;
    for (size_t i = 0; i < world->edge_count; i++)
        index_name(&self->edges, world->edges[i], i);
    for (size_t i = 0; world->titles && i < world->title_count; i++) {
        workload_title_t *title = APPEND(self->workload->titles, self->workload->title_count);
        *title = world->titles[i];
        title->id = string_copy(title->id);
        index_name(&self->titles, title->id, i);
    }
    for (size_t row = 0; row < csv_row_count(self->csv); row++)
        if (!read_row(self, row, why))
            return false;
    if (!self->workload->request_count)
        return failure_set(why, "it has no requests");
    qsort(self->workload->requests, self->workload->request_count, sizeof(workload_request_t), by_time);
    if (self->has_bare_time && !check_bare_times(self->workload, why))
        return false;
    set_span(self->workload);
    return true;
}

bool workload_read_log(workload_t *self, const workload_flags_t *flags, const workload_world_t *world,
                       workload_title_t usual, failure_t *why) {
    if (flags->rate || flags->duration || flags->requests || flags->titles || flags->popularity ||
        flags->edge_shares || flags->shift || flags->shift_share)
        return failure_set(why,
                           "--log gives the requests, so leave out the flags that describe synthetic ones");
    csv_options_t options = {
        .encoding = flags->encoding, .decimal = flags->decimal, .any_code_page = !world->titles};
    reading_t reading = {self, world, usual, .csv = csv_load(flags->log, columns, COLUMNS, &options, why)};
    if (!reading.csv)
        return false;
    bool good = read_rows(&reading, why) || failure_set(why, "%s: %s", flags->log, why->text);
    map_clear(&reading.titles, NULL);
    map_clear(&reading.edges, NULL);
    csv_free(reading.csv);
    return good;
}

static void add_quoted(text_t *out, const char *string) {
    text_add(out, ",\"");
    for (; *string; string++) {
        text_add_bytes(out, string, 1);
        if (*string == '"')
            text_add(out, "\"");
    }
    text_add(out, "\"");
}

static void add_seconds(text_t *out, double seconds) {
    text_add(out, ",");
    if (isfinite(seconds))
        text_format(out, "%.6f", seconds);
}

bool workload_write_log(const workload_t *self, const workload_world_t *world, const char *path,
                        failure_t *why) {
    text_t out = {0};
    text_add(&out, "time (s),title,edge,length (s),size (B),patience (s),watch (s)\n");
    for (const workload_request_t *at = self->requests; at < self->requests + self->request_count; at++) {
        const workload_title_t *title = &self->titles[at->title];
        text_format(&out, "%.6f", at->time_s);
        add_quoted(&out, title->id);
        add_quoted(&out, world->edges[at->edge]);
        text_format(&out, ",%.6f,%.0f", title->length_s, title->bytes);
        add_seconds(&out, at->patience_s);
        add_seconds(&out, at->watch_s);
        text_add(&out, "\n");
    }
    bool saved = files_replace(path, out.data, out.length, 0644, why);
    text_free(&out);
    return saved;
}
