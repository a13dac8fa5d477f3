#include "common/base/clock.h"
#include "common/base/json.h"
#include "coordinator/api/figures.h"
#include "coordinator/api/routes.h"

#include <math.h>

enum { MOST_TERMS = 48 };
static const double least_tail = 1e-5;

/* Leaves off the far tail. Where the terms are many, each run of neighbours is shown at its highest. */
static json_t *describe_distribution(const outage_distribution_t *staging) {
    size_t count = 0;
    for (double tail = 1; count < staging->count && tail > least_tail; count++)
        tail -= staging->terms[count].probability;
    double width = count > MOST_TERMS ? staging->terms[count - 1].bytes_per_s / MOST_TERMS : 0,
           probability = 0;
    json_t *terms = json_array();
    for (size_t i = 0; i < count; i++) {
        double rate = staging->terms[i].bytes_per_s;
        probability += staging->terms[i].probability;
        if (width > 0 && i + 1 < count &&
            ceil(staging->terms[i + 1].bytes_per_s / width) == ceil(rate / width))
            continue;
        json_array_append_new(terms, json_pack("{s:o, s:o}", "bytes_per_s", json_finite(rate), "probability",
                                               json_finite(probability)));
        probability = 0;
    }
    return terms;
}

static json_t *describe_edge(coordinator_t *coordinator, member_t *edge, double miss_delay_s) {
    estimates_t *estimates = granter_estimates(coordinator->granter);
    double now_s = clock_now_s();
    edge_use_t use = estimates_for_edge(estimates, edge, miss_delay_s, now_s);
    bandwidth_t bandwidth = granter_bandwidth(coordinator->granter, edge);
    bool limited = bandwidth.basis != BASIS_NONE;
    outage_distribution_t staging = estimates_staging(estimates, edge, now_s);
    json_t *prediction =
        use.bytes_per_s > 0
            ? json_pack("{s:o, s:o, s:o, s:o, s:o}", "outage", json_finite(bandwidth.predicted_outage),
                        "needed_bytes_per_s", json_finite(bandwidth.needed_bytes_per_s),
                        "partitioned_bytes_per_s", json_finite(use.partitioned_bytes_per_s),
                        "saved_bytes_per_s",
                        json_finite(use.partitioned_bytes_per_s - bandwidth.needed_bytes_per_s),
                        "distribution", describe_distribution(&staging))
            : json_null();
    outage_distribution_free(&staging);
    return json_pack("{s:s, s:s, s:o, s:o, s:o, s:o, s:o, s:o}", "name", edge->name, "basis",
                     bandwidth_basis_name(bandwidth.basis), "bandwidth_bytes_per_s",
                     json_finite(limited ? bandwidth.bytes_per_s : NAN), "recalling_bytes_per_s",
                     json_finite(estimates_recalling_bytes_per_s(estimates, edge)),
                     "mean_recalling_bytes_per_s", json_finite(use.bytes_per_s), "recalls_per_s",
                     json_finite(use.recalls_per_s), "prediction", prediction, "totals",
                     figures_describe_outage(&edge->ledger.totals));
}

static json_t *describe_library(coordinator_t *coordinator, library_use_t *library, double miss_delay_s) {
    estimates_t *estimates = granter_estimates(coordinator->granter);
    double now_s = clock_now_s(), partitioned = 0;
    const reading_t *all = estimates_reading(estimates, library, NULL, now_s);
    double mean = average_mean(&all->bytes_per_s), most = library_use_bytes_per_s(library);
    json_t *shares = json_object();
    MEMBER_FOREACH (edge, coordinator->registry) {
        if (!member_is(edge, ROLE_EDGE))
            continue;
        const reading_t *reading = estimates_reading(estimates, library, edge, now_s);
        partitioned += reading_partition_bytes_per_s(reading, miss_delay_s);
        if (mean > 0 && average_mean(&reading->bytes_per_s) > 0)
            json_object_set_new(shares, edge->name, json_finite(average_mean(&reading->bytes_per_s) / mean));
    }
    return json_pack("{s:s, s:o, s:o, s:o, s:o, s:o, s:o}", "repository", library->repository->name, "name",
                     json_text(library->name), "bytes_per_s", json_finite(most), "use",
                     json_finite(mean / most), "recalls_per_s",
                     json_finite(average_mean(&all->recalls_per_s)), "partitioned_bytes_per_s",
                     json_finite(partitioned), "shares", shares);
}

void answer_outage(call_t *call) {
    coordinator_t *coordinator = call->coordinator;
    const config_t *config = call_config(call);
    estimates_t *estimates = granter_estimates(coordinator->granter);
    double miss_delay_s = granter_miss_delay_s(coordinator->granter);
    json_t *edges = json_array(), *libraries = json_array();
    MEMBER_FOREACH (edge, coordinator->registry)
        if (member_is(edge, ROLE_EDGE))
            json_array_append_new(edges, describe_edge(coordinator, edge, miss_delay_s));
    for (size_t i = 0; i < estimates->count; i++)
        if (estimates->libraries[i].drive_bytes_per_s > 0)
            json_array_append_new(libraries,
                                  describe_library(coordinator, &estimates->libraries[i], miss_delay_s));
    figures_t totals = registry_totals(coordinator->registry);
    call_answer(call, 200,
                json_pack("{s:s, s:f, s:f, s:o, s:o, s:o}", "mode",
                          config->grants.mode == GRANTS_POOLED ? "pooled" : "partitioned", "goal",
                          config->goals.outage, "window_s", config->grants.window_s, "totals",
                          figures_describe_outage(&totals), "edges", edges, "libraries", libraries));
}

void answer_libraries(call_t *call) {
    json_t *repositories = json_array();
    MEMBER_FOREACH (member, call->coordinator->registry) {
        if (!member_is(member, ROLE_REPOSITORY))
            continue;
        json_t *libraries = json_object_get(member->sections, "libraries");
        json_array_append_new(repositories,
                              json_pack("{s:s, s:b, s:O?, s:o}", "name", member->name, "live",
                                        member_is_live(member), "disk",
                                        json_object_get(member->sections, "disk"), "libraries",
                                        json_is_array(libraries) ? json_incref(libraries) : json_array()));
    }
    call_answer(call, 200, json_pack("{s:o}", "repositories", repositories));
}
