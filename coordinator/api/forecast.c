#include "coordinator/api/forecast.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/model/cost.h"
#include "common/model/distributed.h"
#include "common/model/popularity.h"

#include <math.h>
#include <string.h>

const forecast_input_t forecast_inputs[] = {
    {"rate", "views_per_s", QUANTITY_PER_S, 1e-9, 1e3},
    {"titles", "titles", QUANTITY_COUNT, 1, 1e6},
    {"zipf", "zipf", QUANTITY_NUMBER, 0, 3},
    {"size", "title_bytes", QUANTITY_BYTES, 1, 1e13},
    {"length", "length_s", QUANTITY_SECONDS, 1e-3, 86400},
    {"edges", "edges", QUANTITY_COUNT, 1, 4096},
    {"disk", "disk_bytes", QUANTITY_BYTES, 0, 1e18},
    {"libraries", "libraries", QUANTITY_COUNT, 1, 256},
    {"drives", "drives", QUANTITY_COUNT, 1, 1024},
    {"drive_rate", "drive_bytes_per_s", QUANTITY_BYTES_PER_S, 1, 1e12},
    {"exchange", "exchange_s", QUANTITY_SECONDS, 0, 86400},
    {"delay", "startup_delay_s", QUANTITY_SECONDS, 1e-3, 86400},
    {"outage", "outage", QUANTITY_FRACTION, 1e-6, 1},
    {"transfer_gb", "transfer_gb", QUANTITY_NUMBER, 0, 1e9},
    {"relay_gb", "relay_gb", QUANTITY_NUMBER, 0, 1e9},
    {"storage_gb_month", "storage_gb_month", QUANTITY_NUMBER, 0, 1e9},
    {0},
};

enum { HOUR_S = 3600, LEAST_VIEWS_TO_FIT = 3, LEAST_TITLES_TO_FIT = 5 };
static const double rank_growth = 1.05;

/* A line through log views against log rank, weighted by views, which is the inverse of their variance. */
double forecast_fit_zipf(const json_t *views) {
    double weight = 0, x = 0, y = 0, xx = 0, xy = 0, count;
    size_t rank = 0;
    while ((count = json_number_value(json_array_get(views, rank))) >= LEAST_VIEWS_TO_FIT) {
        double log_rank = log((double)++rank);
        weight += count;
        x += count * log_rank;
        y += count * log(count);
        xx += count * log_rank * log_rank;
        xy += count * log_rank * log(count);
    }
    return rank < LEAST_TITLES_TO_FIT ? NAN : fmin(3, fmax(0, (x * y - weight * xy) / (weight * xx - x * x)));
}

/* Titles of nearly the same rank are given their mean rate, so that the model works each run out once. */
static cost_title_t *cost_titles(const storage_problem_t *storage, double length_s,
                                 double channel_price_per_s) {
    cost_title_t *titles = NEW_ARRAY(cost_title_t, storage->titles);
    for (size_t first = 0, end; first < storage->titles; first = end) {
        end = MIN(storage->titles, (size_t)((double)first * rank_growth) + 1);
        double share = 0;
        for (size_t i = first; i < end; i++)
            share += storage->shares[i] / (double)(end - first);
        for (size_t i = first; i < end; i++)
            titles[i] = (cost_title_t){share * storage->requests_per_s, length_s, channel_price_per_s};
    }
    return titles;
}

static json_t *describe_costs(const json_t *inputs, const distributed_problem_t *cluster) {
    const storage_problem_t *storage = &cluster->storage;
    double transfer_gb = json_number_at(inputs, "transfer_gb");
    if (transfer_gb <= 0)
        return json_null();
    cost_title_t *titles = cost_titles(storage, json_number_at(inputs, "length_s"),
                                       cost_channel_price_per_s(transfer_gb, storage->stream_bytes_per_s));
    cost_problem_t problem = {
        .titles = titles,
        .title_count = storage->titles,
        .edges = cluster->edges,
        .prices = cost_prices(transfer_gb, json_number_at(inputs, "relay_gb"),
                              json_number_at(inputs, "storage_gb_month")),
        .wait_s = storage->delay_s,
    };
    json_t *costs = json_object();
    for (cost_system_t system = 0; system < COST_SYSTEM_COUNT; system++)
        json_object_set_new(costs, cost_system_name(system),
                            json_finite(HOUR_S * cost_of_system(&problem, system).per_s));
    free(titles);
    return costs;
}

static json_t *describe_library(const distributed_problem_t *problem, failure_t *why) {
    distributed_design_t design;
    json_t *out = json_null();
    if (distributed_design(problem, &design, why)) {
        const storage_library_t *library = &design.libraries[0].shared;
        const distributed_edge_t *edge = &design.edges[0];
        double part_misses_per_s = design.misses_per_s / (double)(problem->edges * problem->libraries);
        double partitioned = (double)problem->libraries *
                             outage_partition_bytes_per_s(part_misses_per_s, problem->storage.title_bytes,
                                                          problem->storage.delay_s / design.miss_probability);
        out = json_pack("{s:o, s:o, s:b, s:o, s:o, s:o}", "use", json_finite(library->use), "startup_delay_s",
                        json_finite(design.mean_delay_s), "meets_goal", library->meets_goal,
                        "staging_bytes_per_s", json_finite(edge->staging_bytes_per_s), "outage",
                        json_finite(edge->outage_probability), "partitioned_bytes_per_s",
                        json_finite(partitioned));
    }
    distributed_design_free(&design);
    return out;
}

static json_t *describe_drives_needed(const distributed_problem_t *problem, double miss_probability,
                                      failure_t *why) {
    storage_problem_t sized = problem->storage;
    sized.drives = 0;
    storage_library_t library;
    double misses_per_s = sized.requests_per_s * miss_probability / (double)problem->libraries;
    return storage_library(&sized, misses_per_s, miss_probability, &library, why)
               ? json_integer(llround(library.drives))
               : json_null();
}

static json_t *describe_prediction(const json_t *inputs, const distributed_problem_t *problem,
                                   failure_t *why) {
    const storage_problem_t *storage = &problem->storage;
    storage_slots_t disk = storage_slots(storage, storage->requests_per_s / (double)problem->edges);
    bool has_drives = storage->drive_bytes_per_s > 0;
    if (!has_drives)
        failure_write(why, "no library has a rate, so none is a limit; give a drive rate to try one");
    json_t *needed = has_drives ? describe_drives_needed(problem, disk.miss_probability, why) : json_null();
    return json_pack("{s:o, s:o, s:o, s:o, s:o}", "miss_probability", json_finite(disk.miss_probability),
                     "edge_storage_bytes",
                     json_finite(fmin(disk.slots, (double)storage->titles) * storage->title_bytes),
                     "cost_per_hour", describe_costs(inputs, problem), "drives_needed", needed, "library",
                     has_drives ? describe_library(problem, why) : json_null());
}

static distributed_problem_t read_problem(const json_t *inputs) {
    distributed_problem_t problem = {
        .edges = (size_t)json_number_at(inputs, "edges"),
        .libraries = (size_t)fmax(1, json_number_at(inputs, "libraries")),
        .outage_goal = json_number_at(inputs, "outage"),
    };
    storage_problem_t *storage = &problem.storage;
    *storage = (storage_problem_t){
        .requests_per_s = json_number_at(inputs, "views_per_s"),
        .titles = (size_t)json_number_at(inputs, "titles"),
        .length_s = json_number_at(inputs, "length_s"),
        .title_bytes = json_number_at(inputs, "title_bytes"),
        .staging =
            strcmp(json_text_at(inputs, "staging"), "complete") == 0 ? STORAGE_COMPLETE : STORAGE_STREAM,
        .delay_s = json_number_at(inputs, "startup_delay_s"),
        .drives = fmax(1, json_number_at(inputs, "drives")),
        .drive_bytes_per_s = json_number_at(inputs, "drive_bytes_per_s"),
        .exchange_s = json_number_at(inputs, "exchange_s"),
    };
    storage->stream_bytes_per_s = storage->title_bytes / storage->length_s;
    return problem;
}

/* The model gives an edge a slot for each title being watched, and what is left of its disk is spare. Where
 * those would not fit, it is told that titles stay only for as long as does fit. */
static void fit_disk(distributed_problem_t *problem, double disk_bytes, failure_t *why) {
    storage_problem_t *storage = &problem->storage;
    double titles = (double)storage->titles, views_per_s = storage->requests_per_s / (double)problem->edges;
    double slots = fmin(disk_bytes / storage->title_bytes, titles), watched = views_per_s * storage->length_s;
    storage->spare = fmax(1, slots - watched);
    if (disk_bytes == 0 || slots == titles || watched + 1 <= slots)
        return;
    storage->length_s = fmax(slots - 1, 1e-3) / views_per_s;
    failure_write(why, "an edge needs %s for the titles being watched, which is more than its disk",
                  quantity_format(fmin(watched + 1, titles) * storage->title_bytes, QUANTITY_BYTES).text);
}

json_t *forecast_describe(const json_t *inputs) {
    static const char *const needed[][2] = {
        {"views_per_s", "no demand has been measured yet; give a rate"},
        {"titles", "there are no titles yet; give their number"},
        {"title_bytes", "give the size of a title"},
        {"length_s", "give the length of a title"},
        {"edges", "there are no edges yet; give their number"},
    };
    for (size_t i = 0; i < COUNT_OF(needed); i++)
        if (json_number_at(inputs, needed[i][0]) <= 0)
            return json_pack("{s:n, s:s}", "prediction", "why", needed[i][1]);

    distributed_problem_t problem = read_problem(inputs);
    double *shares = NEW_ARRAY(double, problem.storage.titles);
    popularity_zipf(shares, problem.storage.titles, json_number_at(inputs, "zipf"));
    problem.storage.shares = shares;
    failure_t why = {""};
    fit_disk(&problem, json_number_at(inputs, "disk_bytes"), &why);
    json_t *prediction = describe_prediction(inputs, &problem, &why);
    free(shares);
    return json_pack("{s:o, s:o}", "prediction", prediction, "why", json_text(why.text[0] ? why.text : NULL));
}
