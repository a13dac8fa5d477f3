#include "common/model/cost.h"

#include <math.h>

/* Eq. 4.26. */
static double batched_streams(double requests_per_s, double length_s, double wait_s) {
    return requests_per_s * length_s / (1 + requests_per_s * wait_s);
}

/* The busiest edges store the title and the others share batches. For equal edges this is eq. 4.28. */
static caching_plan_t store_or_batch(const cost_problem_t *problem, const caching_demand_t *demand) {
    caching_plan_t best = {.cost = INFINITY};
    size_t step = demand->edge_shares ? 1 : demand->edges;
    double batched_share = 1;
    for (size_t storing = 0; storing <= demand->edges; storing += step) {
        double rate = storing == demand->edges ? 0 : demand->requests_per_s * batched_share;
        caching_use_t use = {.streams = batched_streams(rate, demand->length_s, problem->wait_s),
                             .buffer_s = (double)storing * demand->length_s};
        double cost = caching_cost(use, problem->prices);
        if (cost < best.cost)
            best = (caching_plan_t){storing ? INFINITY : 0, storing, use, cost};
        if (demand->edge_shares && storing < demand->edges)
            batched_share = fmax(0, batched_share - demand->edge_shares[storing]);
    }
    return best;
}

static caching_plan_t plan_title(const cost_problem_t *problem, cost_system_t system, size_t rank) {
    const cost_title_t *title = &problem->titles[rank];
    caching_demand_t demand = {title->requests_per_s, title->length_s, problem->edges, problem->edge_shares};
    caching_plan_t through = {.use.streams = demand.requests_per_s * demand.length_s};
    caching_plan_t stored = {.window_s = INFINITY, .use.buffer_s = (double)demand.edges * demand.length_s};
    switch (system) {
    case COST_ALL_LOCAL:
        return stored;
    case COST_BATCHING:
        through.use.streams = batched_streams(demand.requests_per_s, demand.length_s, problem->wait_s);
        return through;
    case COST_TOP_FIFTH:
        return rank < (problem->title_count + 2) / 5 ? stored : through;
    case COST_OPTIMAL:
        return caching_best(CACHING_LIFETIME, &demand, problem->prices);
    case COST_COMBINED:
        return store_or_batch(problem, &demand);
    case COST_PRECACHING:
        return caching_best(CACHING_PRECACHING_ON_DEMAND, &demand, problem->prices);
    case COST_LATCHING:
        return caching_best(CACHING_LATCHING_ON_DEMAND, &demand, problem->prices);
    case COST_CHAINING:
        return caching_best(CACHING_CHAINING, &demand, problem->prices);
    default:
        return through;
    }
}

cost_t cost_of_system(const cost_problem_t *problem, cost_system_t system) {
    cost_t total = {0};
    caching_plan_t plan = {0};
    for (size_t rank = 0; rank < problem->title_count; rank++) {
        const cost_title_t *title = &problem->titles[rank];
        if (rank == 0 || system == COST_TOP_FIFTH || title->requests_per_s != title[-1].requests_per_s ||
            title->length_s != title[-1].length_s)
            plan = plan_title(problem, system, rank);
        total.transfer_per_s += title->channel_price_per_s * plan.use.streams;
        total.relay_per_s += title->channel_price_per_s * problem->prices.relay_ratio * plan.use.relays;
        total.storage_per_s += title->channel_price_per_s * problem->prices.gamma_per_s * plan.use.buffer_s;
        total.streams += plan.use.streams;
        total.stored_titles += isinf(plan.window_s) != 0;
    }
    total.per_s = total.transfer_per_s + total.relay_per_s + total.storage_per_s;
    return total;
}

const char *cost_system_name(cost_system_t system) {
    static const char *const names[COST_SYSTEM_COUNT] = {
        "vod",      "all_local",  "batching", "top_fifth", "optimal",
        "combined", "precaching", "latching", "chaining",
    };
    return names[system];
}

caching_prices_t cost_prices(double transfer_gb, double relay_gb, double storage_gb_month) {
    return (caching_prices_t){storage_gb_month / COST_MONTH_S / transfer_gb, relay_gb / transfer_gb};
}

double cost_channel_price_per_s(double transfer_gb, double stream_bytes_per_s) {
    return transfer_gb * stream_bytes_per_s / 1e9;
}
