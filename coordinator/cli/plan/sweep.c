#include "coordinator/cli/plan/sweep.h"

#include "common/base/memory.h"
#include "coordinator/cli/plot.h"

#include <math.h>
#include <string.h>

/* One figure, or one cell of a table with named rows, at every point. */
typedef struct {
    const char *key, *row; /* `row` is NULL for a figure */
    quantity_kind_t kind;
    double *values; /* NAN where a point lacks it */
} series_t;

struct sweep {
    const subject_t *subject;
    sweep_range_t range;
    char *axis_key;
    double *axis;
    json_t *answers; /* for each point; {"error": ...} where there is no plan */
    size_t points;
    series_t *series;
    size_t series_count;
};

/* "miss-delay" gives "miss_delay_s". */
static char *axis_key_of(flag_t flag) {
    static const char *const suffixes[] = {
        [QUANTITY_NUMBER] = "",
        [QUANTITY_COUNT] = "",
        [QUANTITY_SECONDS] = "_s",
        [QUANTITY_BYTES] = "_bytes",
        [QUANTITY_BYTES_PER_S] = "_bytes_per_s",
        [QUANTITY_PER_S] = "_per_s",
        [QUANTITY_FRACTION] = "",
    };
    char *key = string_format("%s%s", flag_infos[flag].name, suffixes[flag_infos[flag].kind]);
    for (char *dash = key; (dash = strchr(dash, '-'));)
        *dash = '_';
    return key;
}

static void record(sweep_t *self, const answer_column_t *column, const char *row, double value) {
    if (!isfinite(value))
        return;
    size_t at = 0;
    while (at < self->series_count &&
           (strcmp(self->series[at].key, column->key) != 0 || self->series[at].row != row))
        at++;
    if (at == self->series_count) {
        series_t *series = APPEND(self->series, self->series_count);
        *series = (series_t){column->key, row, column->kind, NEW_ARRAY(double, self->range.steps)};
        for (size_t i = 0; i < self->range.steps; i++)
            series->values[i] = NAN;
    }
    self->series[at].values[self->points] = value;
}

static void record_answer(sweep_t *self, const answer_t *answer) {
    for (size_t i = 0; i < answer->figure_count; i++)
        record(self, &answer->figures[i].column, NULL, answer->figures[i].value);
    for (size_t i = 0; i < answer->table_count; i++) {
        const answer_table_t *table = &answer->tables[i];
        for (size_t column = 0; !table->key && column < table->column_count; column++)
            for (size_t row = 0; row < table->row_count; row++)
                record(self, &table->columns[column], table->rows[row].name, table->rows[row].values[column]);
    }
}

static int run_point(sweep_t *self, inputs_t inputs, double value, failure_t *why) {
    flag_t flag = self->range.flag;
    inputs.text[flag] = "";
    inputs.given[flag] = true;
    inputs.value[flag] = value;
    answer_t answer = {0};
    int status = self->subject->solve(&inputs, &answer, why);
    json_t *point = json_pack("{so}", self->axis_key, answer_json_number(value, flag_infos[flag].kind));
    if (status == EXIT_DONE) {
        record_answer(self, &answer);
        json_t *figures = answer_json(&answer);
        json_object_update_missing(point, figures);
        json_decref(figures);
    } else {
        json_object_set_new(point, "error", json_string(why->text));
    }
    json_array_append_new(self->answers, point);
    self->axis[self->points++] = value;
    answer_free(&answer);
    return status;
}

static double value_at(const sweep_range_t *range, size_t step) {
    double along = range->steps > 1 ? (double)step / (double)(range->steps - 1) : 0;
    double value = range->is_logarithmic ? range->from * pow(range->to / range->from, along)
                                         : range->from * (1 - along) + range->to * along;
    return flag_infos[range->flag].kind == QUANTITY_COUNT ? round(value) : value;
}

int sweep_run(const subject_t *subject, const inputs_t *inputs, sweep_range_t range, sweep_t **sweep,
              failure_t *why) {
    sweep_t *self = *sweep = NEW(sweep_t);
    *self = (sweep_t){.subject = subject,
                      .range = range,
                      .axis_key = axis_key_of(range.flag),
                      .axis = NEW_ARRAY(double, range.steps),
                      .answers = json_array()};
    int status = EXIT_USAGE;
    for (size_t step = 0; step < range.steps; step++) {
        double value = value_at(&range, step);
        if (self->points > 0 && value == self->axis[self->points - 1])
            continue;
        int point_status = run_point(self, *inputs, value, why);
        status = MIN(status, point_status);
    }
    return status;
}

void sweep_free(sweep_t *self) {
    if (!self)
        return;
    for (size_t i = 0; i < self->series_count; i++)
        free(self->series[i].values);
    free(self->series);
    free(self->axis);
    free(self->axis_key);
    json_decref(self->answers);
    free(self);
}

static void add_quoted(text_t *out, const char *words) {
    text_add(out, "\"");
    for (; *words; words++)
        text_add_bytes(out, *words == '"' ? "\"\"" : words, *words == '"' ? 2 : 1);
    text_add(out, "\"");
}

static bool is_axis(const sweep_t *self, const series_t *series) {
    return !series->row && strcmp(series->key, self->axis_key) == 0;
}

/* The last column, "error", is there only if some point has no plan. */
void sweep_add_csv(text_t *out, const sweep_t *self) {
    bool any_error = false;
    for (size_t point = 0; point < self->points; point++)
        any_error |= json_object_get(json_array_get(self->answers, point), "error") != NULL;
    text_add(out, self->axis_key);
    for (const series_t *series = self->series; series < self->series + self->series_count; series++)
        if (!is_axis(self, series))
            text_format(out, ",%s%s%s", series->key, series->row ? "." : "", series->row ? series->row : "");
    text_add(out, any_error ? ",error\n" : "\n");
    for (size_t point = 0; point < self->points; point++) {
        text_format(out, "%.12g", self->axis[point]);
        for (const series_t *series = self->series; series < self->series + self->series_count; series++)
            if (!is_axis(self, series))
                text_format(out, isnan(series->values[point]) ? "," : ",%.12g", series->values[point]);
        const char *error = json_string_value(json_object_get(json_array_get(self->answers, point), "error"));
        text_add(out, any_error ? "," : "");
        if (error)
            add_quoted(out, error);
        text_add(out, "\n");
    }
}

json_t *sweep_json(const sweep_t *self) {
    return json_incref(self->answers);
}

static plot_t plot_panel(const sweep_t *self, const subject_panel_t *panel, plot_line_t *lines) {
    const flag_info_t *axis = &flag_infos[self->range.flag];
    plot_t plot = {.title = panel->title,
                   .x = {axis->name, axis->kind},
                   .y.label = panel->title,
                   .x_is_logarithmic = self->range.is_logarithmic,
                   .lines = lines};
    for (const series_t *series = self->series; series < self->series + self->series_count; series++)
        for (size_t i = 0; i < COUNT_OF(panel->keys) && panel->keys[i]; i++)
            if (strcmp(series->key, panel->keys[i]) == 0) {
                lines[plot.line_count++] = (plot_line_t){series->row ? series->row : series->key, self->axis,
                                                         series->values, self->points};
                plot.y.kind = series->kind;
            }
    return plot;
}

bool sweep_save_plot(const sweep_t *self, const char *path, failure_t *why) {
    plot_t plots[SUBJECT_MOST_PANELS];
    plot_line_t *lines = NEW_ARRAY(plot_line_t, SUBJECT_MOST_PANELS * self->series_count);
    size_t count = 0;
    for (size_t i = 0; i < SUBJECT_MOST_PANELS; i++) {
        plots[count] = plot_panel(self, &self->subject->panels[i], lines + i * self->series_count);
        count += plots[count].line_count > 0;
    }
    bool saved = plot_save(path, plots, count, why);
    free(lines);
    return saved;
}
