#include "coordinator/cli/load/summary.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "coordinator/cli/plot.h"

#include <math.h>
#include <stdio.h>

static const char *const outcome_names[VIEW_OUTCOMES] = {"completed", "left",   "reneged",
                                                         "refused",   "failed", "wrong"};
static const double lag_worth_a_word_s = 0.25;

static int compare_doubles(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* Of the views that came as far as the delay at `field`. */
static json_t *describe_delays(const run_t *run, size_t field) {
    double *delays_s = NEW_ARRAY(double, run->view_count), sum_s = 0;
    size_t count = 0;
    for (size_t i = 0; i < run->view_count; i++) {
        double delay_s = *(const double *)((const char *)&run->views[i] + field);
        if (!isnan(delay_s))
            sum_s += delays_s[count++] = delay_s;
    }
    qsort(delays_s, count, sizeof *delays_s, compare_doubles);
    json_t *delays = json_pack("{so}", "mean", json_finite(count ? sum_s / (double)count : NAN));
    static const struct {
        const char *name;
        size_t percent;
    } ranks[] = {{"p50", 50}, {"p90", 90}, {"p99", 99}, {"max", 100}};
    for (size_t i = 0; i < COUNT_OF(ranks); i++)
        json_object_set_new(delays, ranks[i].name,
                            json_finite(count ? delays_s[(count * ranks[i].percent + 99) / 100 - 1] : NAN));
    free(delays_s);
    return delays;
}

static void add(json_t *object, const char *key, uint64_t amount) {
    json_object_set_new(object, key,
                        json_integer(json_integer_value(json_object_get(object, key)) + (json_int_t)amount));
}

static json_t *describe_view(const view_t *view) {
    return json_pack("{sf so so ss so so sI si sf}", "time_s", view->asked_s, "title",
                     json_text(view->showing->id), "edge", json_text(view->site->name), "outcome",
                     outcome_names[view->outcome], "first_byte_s", json_finite(view->first_byte_s),
                     "startup_s", json_finite(view->startup_s), "bytes", (json_int_t)view->bytes, "stalls",
                     (int)view->stalls, "stalled_s", view->stalled_s);
}

static void count_view(json_t *counts, const view_t *view) {
    add(counts, "views", view != NULL);
    for (size_t outcome = 0; outcome < VIEW_OUTCOMES; outcome++)
        add(counts, outcome_names[outcome], view && view->outcome == outcome);
    add(counts, "bytes", view ? view->bytes : 0);
    add(counts, "stalls", view ? view->stalls : 0);
    add(counts, "stalled_views", view && view->stalls);
}

json_t *summary_describe(const run_t *run, bool with_each_view) {
    json_t *summary = json_object(), *edges = json_object(), *each = json_array();
    double stalled_s = 0;
    count_view(summary, NULL);
    for (size_t i = 0; i < run->view_count; i++) {
        const view_t *view = &run->views[i];
        if (!json_object_get(edges, view->site->name))
            json_object_set_new(edges, view->site->name, json_object());
        count_view(json_object_get(edges, view->site->name), view);
        count_view(summary, view);
        stalled_s += view->stalled_s;
        if (with_each_view)
            json_array_append_new(each, describe_view(view));
    }
    json_object_update_new(summary,
                           json_pack("{sf sI so so sI sf sf sb so}", "stalled_s", stalled_s, "checked_bytes",
                                     (json_int_t)run->checked_bytes, "first_byte_s",
                                     describe_delays(run, offsetof(view_t, first_byte_s)), "startup_s",
                                     describe_delays(run, offsetof(view_t, startup_s)), "peak_viewers",
                                     (json_int_t)run->peak_viewers, "duration_s", run->duration_s, "lag_s",
                                     run->lag_s, "interrupted", run->interrupted, "edges", edges));
    if (with_each_view)
        json_object_set(summary, "each_view", each);
    json_decref(each);
    return summary;
}

static quantity_text_t seconds(const json_t *object, const char *key) {
    return quantity_format(json_number_at(object, key), QUANTITY_SECONDS);
}

static void print_delays(const char *label, const json_t *delays) {
    if (json_is_null(json_object_get(delays, "mean")))
        return;
    printf("%-12s mean %s, median %s, 99th percentile %s, longest %s\n", label, seconds(delays, "mean").text,
           seconds(delays, "p50").text, seconds(delays, "p99").text, seconds(delays, "max").text);
}

void summary_print(const json_t *summary) {
    printf("%-12s %.0f in %s, at most %.0f at once", "views", json_number_at(summary, "views"),
           seconds(summary, "duration_s").text, json_number_at(summary, "peak_viewers"));
    for (size_t outcome = 0; outcome < VIEW_OUTCOMES; outcome++)
        if (json_number_at(summary, outcome_names[outcome]) > 0)
            printf("; %.0f %s", json_number_at(summary, outcome_names[outcome]), outcome_names[outcome]);
    printf("\n");
    print_delays("first byte", json_object_get(summary, "first_byte_s"));
    print_delays("start-up", json_object_get(summary, "startup_s"));
    printf("%-12s %.0f, in %.0f views, for %s in all\n", "stalls", json_number_at(summary, "stalls"),
           json_number_at(summary, "stalled_views"), seconds(summary, "stalled_s").text);
    double bytes = json_number_at(summary, "bytes"), checked = json_number_at(summary, "checked_bytes");
    printf("%-12s %s, of which %s were checked against their files%s\n", "bytes",
           quantity_format(bytes, QUANTITY_BYTES).text, quantity_format(checked, QUANTITY_BYTES).text,
           checked < bytes ? " (see --library)" : "");
    if (json_number_at(summary, "lag_s") > lag_worth_a_word_s)
        printf("This program itself fell up to %s behind, which may have added to delays and stalls.\n",
               seconds(summary, "lag_s").text);
}

bool summary_plot(const run_t *run, const char *path, failure_t *why) {
    size_t count = run->moment_count;
    double *columns = NEW_ARRAY(double, 4 * count);
    double *times_s = columns, *viewers = times_s + count, *rates = viewers + count, *stalls = rates + count;
    for (size_t i = 0; i < count; i++) {
        times_s[i] = run->moments[i].time_s;
        viewers[i] = run->moments[i].viewers;
        rates[i] = run->moments[i].bytes_per_s;
        stalls[i] = run->moments[i].stalls;
    }
    const plot_line_t lines[] = {{"viewers", times_s, viewers, count},
                                 {"stalls so far", times_s, stalls, count},
                                 {"received", times_s, rates, count}};
    const plot_axis_t time = {"time", QUANTITY_SECONDS};
    const plot_t plots[] = {
        {"A synthetic audience", time, {"count", QUANTITY_NUMBER}, false, lines, 2},
        {NULL, time, {"throughput", QUANTITY_BYTES_PER_S}, false, lines + 2, 1},
    };
    bool saved = plot_save(path, plots, COUNT_OF(plots), why);
    free(columns);
    return saved;
}
