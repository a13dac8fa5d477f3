#include "coordinator/cli/simulate/report.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "coordinator/cli/plot.h"

#include <math.h>
#include <stdio.h>

enum { JSON_FORMAT = 1 };

static const struct {
    const char *key, *label;
    meter_count_t count;
    quantity_kind_t kind;
} totals[] = {
    {"requests", "requests", METER_REQUESTS, QUANTITY_COUNT},
    {"served", "served", METER_SERVED, QUANTITY_COUNT},
    {"viewer_bytes", "sent to viewers", METER_VIEWER_BYTES, QUANTITY_BYTES},
    {"repository_sent_bytes", "sent by repositories", METER_REPOSITORY_BYTES, QUANTITY_BYTES},
    {"relayed_bytes", "relayed", METER_RELAYED_BYTES, QUANTITY_BYTES},
};

char *report_policy_name(const policy_config_t *policy) {
    const policy_settings_t *settings = &policy->settings;
    policy_kind_t kind = settings->kind;
    batch_scheme_t scheme = settings->scheme;
    text_t name = {0};
    text_add(&name, policy_names[kind]);
    if (kind == POLICY_BATCHING)
        text_format(&name, ", %s", batch_scheme_names[scheme]);
    if (kind != POLICY_AUTO && kind != POLICY_LRU && kind != POLICY_STREAM_THROUGH && scheme != BATCH_SIZE)
        text_format(&name, ", %s", quantity_format(settings->window_s, QUANTITY_SECONDS).text);
    if (scheme == BATCH_ADAPTIVE)
        text_format(&name, " to %s", quantity_format(settings->max_window_s, QUANTITY_SECONDS).text);
    if (scheme == BATCH_SIZE || scheme == BATCH_ADAPTIVE || scheme == BATCH_COMBINED)
        text_format(&name, ", %u viewers", settings->batch_size);
    if (settings->channels > 1)
        text_format(&name, ", %u channels", settings->channels);
    text_format(&name, "%s%s%s%s", settings->trim ? ", trimmed" : "", settings->periodic ? ", periodic" : "",
                policy->rented ? ", rented" : "", policy->folder_count ? ", and folders' policies" : "");
    return text_take(&name);
}

static double total_of(const run_t *run, size_t row) {
    return fmax(round(meter_total(run->meter, totals[row].count)), 0);
}

static void print_run(const run_t *run) {
    printf("\n%s\n  %-22s %12s %14s %12s\n", run->name, "", "simulated", "95% interval", "model");
    for (int i = 0; i < FIGURES; i++) {
        quantity_kind_t kind = figure_names[i].kind;
        if (isnan(run->measured[i].mean))
            continue;
        char error[60];
        snprintf(error, sizeof error, "+-%s", quantity_format(run->measured[i].error, kind).text);
        printf("  %-22s %12s %14s %12s\n", figure_names[i].label,
               quantity_format(run->measured[i].mean, kind).text, error,
               isnan(run->expected[i]) ? "-" : quantity_format(run->expected[i], kind).text);
    }
    for (size_t i = 0; i < COUNT_OF(totals); i++)
        printf("  %-22s %12s\n", totals[i].label, quantity_format(total_of(run, i), totals[i].kind).text);
}

void report_print(const scenario_t *scenario, const run_t *runs, size_t count) {
    const workload_t *workload = scenario->workload;
    printf("%s: %zu requests in %s, for %zu title%s at %zu edge%s",
           workload->title_shares ? "Synthetic workload" : "Request log", workload->request_count,
           quantity_format(workload->duration_s, QUANTITY_SECONDS).text, workload->title_count,
           workload->title_count == 1 ? "" : "s", workload->edge_count, workload->edge_count == 1 ? "" : "s");
    if (scenario->warm_up_s > 0)
        printf("; the first %s not counted", quantity_format(scenario->warm_up_s, QUANTITY_SECONDS).text);
    puts(".");
    for (size_t i = 0; i < count; i++)
        print_run(&runs[i]);
}

static json_t *number_or_null(double value) {
    return isfinite(value) ? json_real(value) : json_null();
}

static json_t *describe_run(const run_t *run) {
    json_t *out = json_pack("{s:s}", "policy", run->name), *sums = json_object();
    for (int i = 0; i < FIGURES; i++)
        json_object_set_new(out, figure_names[i].key,
                            json_pack("{s:o,s:o,s:o}", "mean", number_or_null(run->measured[i].mean), "error",
                                      number_or_null(run->measured[i].error), "model",
                                      number_or_null(run->expected[i])));
    for (size_t i = 0; i < COUNT_OF(totals); i++)
        json_object_set_new(sums, totals[i].key, json_integer((json_int_t)fmin(total_of(run, i), 0x1p62)));
    json_object_set_new(out, "totals", sums);
    return out;
}

void report_print_json(const scenario_t *scenario, const run_t *runs, size_t count) {
    const workload_t *workload = scenario->workload;
    json_t *list = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(list, describe_run(&runs[i]));
    json_t *out =
        json_pack("{s:i,s:b,s:I,s:I,s:I,s:f,s:f,s:o}", "format", JSON_FORMAT, "synthetic",
                  workload->title_shares != NULL, "requests", (json_int_t)workload->request_count, "titles",
                  (json_int_t)workload->title_count, "edges", (json_int_t)workload->edge_count, "duration_s",
                  workload->duration_s, "warm_up_s", scenario->warm_up_s, "runs", list);
    json_dumpf(out, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(10));
    putchar('\n');
    json_decref(out);
}

enum { CURVE_STREAMS, CURVE_STORAGE, CURVE_DELAY, CURVES };

static void trace_curves(const meter_t *meter, double curves[CURVES][METER_SLICES]) {
    for (int i = 0; i < METER_SLICES; i++) {
        const double *slice = meter->slices[i];
        curves[CURVE_STREAMS][i] = meter->playing_s[i] / meter->slice_s;
        curves[CURVE_STORAGE][i] = slice[METER_STORAGE_BYTE_S] / meter->slice_s;
        curves[CURVE_DELAY][i] = slice[METER_SERVED] > 0 ? slice[METER_DELAY_S] / slice[METER_SERVED] : NAN;
    }
}

bool report_plot(const char *path, const run_t *runs, size_t count, failure_t *why) {
    static const figure_t shown[CURVES] = {FIGURE_STREAMS, FIGURE_STORAGE, FIGURE_DELAY};
    double times_s[METER_SLICES];
    for (int i = 0; i < METER_SLICES; i++)
        times_s[i] = runs->meter->start_s + (i + 0.5) * runs->meter->slice_s;
    double(*curves)[CURVES][METER_SLICES] = memory_zeroed(count, sizeof *curves);
    plot_line_t *lines = NEW_ARRAY(plot_line_t, CURVES * count);
    bool anyone_waits = false;
    for (size_t i = 0; i < count; i++) {
        trace_curves(runs[i].meter, curves[i]);
        anyone_waits |= runs[i].measured[FIGURE_DELAY].mean > 0;
        for (int curve = 0; curve < CURVES; curve++)
            lines[curve * count + i] = (plot_line_t){runs[i].name, times_s, curves[i][curve], METER_SLICES};
    }
    plot_t plots[CURVES];
    for (int curve = 0; curve < CURVES; curve++)
        plots[curve] = (plot_t){.x = {"simulated time", QUANTITY_SECONDS},
                                .y = {figure_names[shown[curve]].label, figure_names[shown[curve]].kind},
                                .lines = &lines[curve * count],
                                .line_count = count};
    bool saved = plot_save(path, plots, anyone_waits ? CURVES : CURVE_DELAY, why);
    free(lines);
    free(curves);
    return saved;
}
