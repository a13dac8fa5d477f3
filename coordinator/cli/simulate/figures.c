#include "coordinator/cli/simulate/figures.h"

#include "common/base/memory.h"
#include "common/config/sharing.h"
#include "common/config/stager_settings.h"
#include "common/model/blocking.h"
#include "common/model/cost.h"

#include <math.h>

enum { DAY_S = 86400 };

static const double most_terms = 5e6; /* titles times unequal edges, beyond which formulas take too long */
static const double most_sampled_titles = 20;

const figure_name_t figure_names[FIGURES] = {
    [FIGURE_DELAY] = {"delay_s", "start-up delay", QUANTITY_SECONDS},
    [FIGURE_BLOCKING] = {"blocking", "blocked", QUANTITY_FRACTION},
    [FIGURE_RENEGING] = {"reneging", "reneged", QUANTITY_FRACTION},
    [FIGURE_HITS] = {"hits", "hits at the edge", QUANTITY_FRACTION},
    [FIGURE_BATCH_SIZE] = {"batch_size", "batch size", QUANTITY_NUMBER},
    [FIGURE_STREAMS] = {"streams", "repository streams", QUANTITY_NUMBER},
    [FIGURE_RELAYS] = {"relays", "relays", QUANTITY_NUMBER},
    [FIGURE_BUFFER] = {"buffer_s", "playing time at edges", QUANTITY_SECONDS},
    [FIGURE_STORAGE] = {"storage_bytes", "storage at edges", QUANTITY_BYTES},
    [FIGURE_MOUNTS] = {"mounts_per_s", "mounts", QUANTITY_PER_S},
    [FIGURE_DRIVE_USE] = {"drive_use", "drives busy", QUANTITY_FRACTION},
    [FIGURE_TRAFFIC_COST] = {"traffic_cost_per_day", "traffic cost a day", QUANTITY_NUMBER},
    [FIGURE_STORAGE_COST] = {"storage_cost_per_day", "storage cost a day", QUANTITY_NUMBER},
    [FIGURE_COST] = {"cost_per_day", "cost a day", QUANTITY_NUMBER},
};

static double storage_price_per_day(const scenario_t *scenario) {
    return scenario->config->prices.storage_gb_month / 1e9 * DAY_S / COST_MONTH_S;
}

static estimate_t ratio(const meter_t *meter, meter_count_t count, meter_count_t per) {
    double weights[METER_COUNTS] = {0};
    weights[count] = 1;
    return meter_estimate(meter, weights, per);
}

void figures_measure(const scenario_t *scenario, const meter_t *meter, estimate_t measured[FIGURES]) {
    measured[FIGURE_DELAY] = ratio(meter, METER_DELAY_S, METER_SERVED);
    measured[FIGURE_BLOCKING] = ratio(meter, METER_BLOCKED, METER_REQUESTS);
    measured[FIGURE_RENEGING] = ratio(meter, METER_RENEGED, METER_REQUESTS);
    measured[FIGURE_HITS] = ratio(meter, METER_SHARED, METER_REQUESTS);
    measured[FIGURE_BATCH_SIZE] = ratio(meter, METER_SERVED, METER_CHANNELS);
    measured[FIGURE_STREAMS] = ratio(meter, METER_STREAM_S, METER_SECONDS);
    measured[FIGURE_RELAYS] = ratio(meter, METER_RELAY_S, METER_SECONDS);
    measured[FIGURE_BUFFER] = ratio(meter, METER_BUFFER_S2, METER_SECONDS);
    measured[FIGURE_STORAGE] = ratio(meter, METER_STORAGE_BYTE_S, METER_SECONDS);
    measured[FIGURE_MOUNTS] = ratio(meter, METER_MOUNTS, METER_SECONDS);
    measured[FIGURE_DRIVE_USE] = ratio(meter, METER_DRIVE_S, METER_SECONDS);
    if (scenario->policy->settings.kind != POLICY_BATCHING)
        measured[FIGURE_BATCH_SIZE] = (estimate_t){NAN, NAN};
    if (meter_total(meter, METER_DRIVE_S) == 0)
        measured[FIGURE_MOUNTS] = measured[FIGURE_DRIVE_USE] = (estimate_t){NAN, NAN};

    double prices[METER_COUNTS] = {[METER_STORAGE_BYTE_S] = storage_price_per_day(scenario)};
    measured[FIGURE_STORAGE_COST] = meter_estimate(meter, prices, METER_SECONDS);
    prices[METER_REPOSITORY_BYTES] = scenario->cluster.transfer_price * DAY_S;
    prices[METER_RELAYED_BYTES] = scenario->cluster.relay_price * DAY_S;
    measured[FIGURE_COST] = meter_estimate(meter, prices, METER_SECONDS);
    prices[METER_STORAGE_BYTE_S] = 0;
    measured[FIGURE_TRAFFIC_COST] = meter_estimate(meter, prices, METER_SECONDS);
}

/* Sums over titles; the first NAN spoils one. */
typedef struct {
    caching_use_t use;
    double served_per_s, delay, channels_per_s;
    bool fans_out; /* channels cost more bytes than their streams show */
} expectation_t;

static bool is_one_group(const policy_cluster_t *cluster) {
    for (uint32_t i = 1; i < cluster->edge_count; i++)
        if (cluster->groups[i] != cluster->groups[0])
            return false;
    return true;
}

/* CACHING_SCHEME_COUNT when there is no formula. */
static caching_scheme_t caching_scheme_of(const policy_settings_t *settings, bool one_group) {
    switch (settings->kind) {
    case POLICY_STREAM_THROUGH:
    case POLICY_LIFETIME:
        return settings->trim ? CACHING_LIFETIME_TRIMMED : CACHING_LIFETIME;
    case POLICY_REGENERATIVE:
        return settings->trim ? CACHING_REGENERATIVE_TRIMMED : CACHING_REGENERATIVE;
    case POLICY_PRECACHING:
        return settings->periodic ? CACHING_PRECACHING_PERIODIC : CACHING_PRECACHING_ON_DEMAND;
    case POLICY_LATCHING:
        if (settings->channels > 1)
            return CACHING_SCHEME_COUNT;
        return settings->periodic ? CACHING_LATCHING_PERIODIC : CACHING_LATCHING_ON_DEMAND;
    case POLICY_CHAINING:
        return one_group ? CACHING_CHAINING : CACHING_SCHEME_COUNT;
    default:
        return CACHING_SCHEME_COUNT;
    }
}

static bool expect_batching(const policy_settings_t *settings, const workload_t *workload,
                            const caching_demand_t *demand, expectation_t *sum) {
    static const batching_scheme_t schemes[BATCH_SCHEMES] = {[BATCH_FIXED] = BATCHING_FIXED,
                                                             [BATCH_FIXED_GATED] = BATCHING_FIXED_GATED,
                                                             [BATCH_AUTO_GATED] = BATCHING_AUTO_GATED,
                                                             [BATCH_SIZE] = BATCHING_SIZE,
                                                             [BATCH_ADAPTIVE] = BATCHING_ADAPTIVE};
    if (settings->scheme == BATCH_MOVING_AVERAGE || settings->scheme == BATCH_COMBINED)
        return false;
    batching_result_t result = batching_evaluate(&(batching_t){.scheme = schemes[settings->scheme],
                                                               .requests_per_s = demand->requests_per_s,
                                                               .length_s = demand->length_s,
                                                               .window_s = settings->window_s,
                                                               .longest_window_s = settings->max_window_s,
                                                               .size = settings->batch_size,
                                                               .reneging = workload->reneging});
    double served_per_s = demand->requests_per_s * (1 - result.loss_probability);
    sum->use.streams += result.streams;
    sum->served_per_s += served_per_s;
    sum->delay += served_per_s * result.mean_delay_s;
    sum->channels_per_s += result.streams / demand->length_s;
    return !result.sampled || (double)workload->title_count <= most_sampled_titles;
}

static int busiest_first(const void *left, const void *right) {
    double a = *(const double *)left, b = *(const double *)right;
    return (a < b) - (a > b);
}

static bool expect_titles(const scenario_t *scenario, caching_demand_t demand, expectation_t *sum) {
    const workload_t *workload = scenario->workload;
    bool one_group = is_one_group(&scenario->cluster);
    for (size_t i = 0; i < workload->title_count; i++) {
        const policy_settings_t *settings = policy_config_for(scenario->policy, workload->titles[i].id);
        demand.requests_per_s = workload->requests_per_s * workload->title_shares[i];
        demand.length_s = workload->titles[i].length_s;
        sum->fans_out |= settings->kind == POLICY_BATCHING || settings->kind == POLICY_PRECACHING ||
                         settings->kind == POLICY_LATCHING;
        if (demand.requests_per_s <= 0)
            continue;
        if (settings->kind == POLICY_BATCHING) {
            if (!expect_batching(settings, workload, &demand, sum))
                return false;
            continue;
        }
        caching_scheme_t scheme = caching_scheme_of(settings, one_group);
        if (scheme == CACHING_SCHEME_COUNT)
            return false;
        caching_use_t use =
            caching_use(scheme, &demand, settings->kind == POLICY_STREAM_THROUGH ? 0 : settings->window_s);
        sum->use.streams += use.streams;
        sum->use.relays += use.relays;
        sum->use.buffer_s += use.buffer_s;
        sum->served_per_s += demand.requests_per_s;
    }
    return true;
}

static bool expect(const scenario_t *scenario, expectation_t *sum) {
    const workload_t *workload = scenario->workload;
    if (!workload->title_shares || workload->shifts || workload->leaves_early)
        return false;
    size_t edges = workload->edge_count;
    double *shares = memory_copy(workload->edge_shares, edges * sizeof *shares);
    qsort(shares, edges, sizeof *shares, busiest_first);
    bool equal = shares[0] == shares[edges - 1];
    caching_demand_t demand = {.edges = edges, .edge_shares = equal ? NULL : shares};
    bool known = (equal || (double)edges * (double)workload->title_count <= most_terms) &&
                 expect_titles(scenario, demand, sum);
    free(shares);
    return known;
}

/* The system of Won and Srivastava: one library that stages whole titles, frees them after use and lets
 * nobody wait, with a stream for each viewer. */
static double expect_blocking(const scenario_t *scenario) {
    const config_t *config = scenario->config;
    const workload_t *workload = scenario->workload;
    if (config->repository_count != 1 || config->repositories->library_count != 1 ||
        !library_config_is_staged(config->repositories->libraries) ||
        scenario->policy->settings.kind != POLICY_STREAM_THROUGH)
        return NAN;
    stager_library_settings_t library;
    stager_settings_t stager = config_stager_settings(config, config->repositories, &library);
    if (library.operation != OPERATION_COMPLETE || library.retention != RETENTION_USE_AND_FREE ||
        library.max_wait_s > 0 || library.heads || stager.hot_share > 0)
        return NAN;
    const workload_title_t *title = workload->titles;
    blocking_problem_t problem = {.requests_per_s = workload->requests_per_s,
                                  .shares = workload->title_shares,
                                  .titles = workload->title_count,
                                  .drives = library.timing.drives,
                                  .slots = floor((double)stager.disk_bytes / title->bytes),
                                  .startup_s = timing_latency_s(&library.timing) +
                                               title->bytes / library.timing.bytes_per_s};
    return problem.slots >= 1 ? blocking_evaluate(&problem, title->length_s).probability : NAN;
}

void figures_expect(const scenario_t *scenario, double expected[FIGURES]) {
    for (int i = 0; i < FIGURES; i++)
        expected[i] = NAN;
    expectation_t sum = {0};
    if (!expect(scenario, &sum))
        return;
    const workload_t *workload = scenario->workload;
    const policy_cluster_t *cluster = &scenario->cluster;
    double bytes_per_s = workload->titles[0].bytes / workload->titles[0].length_s;
    expected[FIGURE_BLOCKING] = expect_blocking(scenario);
    if (!isnan(expected[FIGURE_BLOCKING]))
        return;
    expected[FIGURE_STREAMS] = sum.use.streams;
    expected[FIGURE_RELAYS] = sum.use.relays;
    expected[FIGURE_BUFFER] = sum.use.buffer_s;
    expected[FIGURE_STORAGE] = sum.use.buffer_s * bytes_per_s;
    expected[FIGURE_STORAGE_COST] = expected[FIGURE_STORAGE] * storage_price_per_day(scenario);
    if (cluster->multicast || !sum.fans_out)
        expected[FIGURE_TRAFFIC_COST] =
            (sum.use.streams * cluster->transfer_price + sum.use.relays * cluster->relay_price) *
            bytes_per_s * DAY_S;
    expected[FIGURE_COST] = expected[FIGURE_TRAFFIC_COST] + expected[FIGURE_STORAGE_COST];
    if (sum.channels_per_s > 0) {
        expected[FIGURE_BATCH_SIZE] = sum.served_per_s / sum.channels_per_s;
        expected[FIGURE_DELAY] = sum.delay / sum.served_per_s;
        expected[FIGURE_RENEGING] = fmax(1 - sum.served_per_s / workload->requests_per_s, 0);
    }
}
