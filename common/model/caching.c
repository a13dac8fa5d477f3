#include "common/model/caching.h"

#include "common/model/poisson.h"
#include "common/model/solve.h"

#include <math.h>

/* Sums over the edges that take part. Every scheme's use follows from them, so trying the busiest one,
 * two, three... edges takes one pass. */
typedef struct {
    caching_scheme_t scheme;
    double length_s, window_s;
    double edges, rate;
    double asking;     /* edges with a request in a given window */
    double quiet_rate; /* each edge's rate, times its chance of no request in a window */
    double patch_s;    /* each edge's mean patch in a window */
    double patch_rate; /* the same, times its rate */
    caching_use_t alone;
} group_t;

/* E[t; t < span] for the time t of the first request. */
static double first_request_s(double rate, double span_s) {
    double mean = rate * span_s;
    if (mean < 1e-4)
        return span_s * mean * (0.5 - mean / 3);
    return (poisson_any(mean) - mean * exp(-mean)) / rate;
}

/* From the request that opens a window to the last one in it. */
static double group_span_s(double rate, double window_s) {
    return window_s * poisson_any(rate * window_s) - first_request_s(rate, window_s);
}

/* The time integral of a buffer that fills for a window and is then dropped: W^2 / 2 for W <= T. */
static double unused_buffer_s2(double length_s, double window_s) {
    double filled_s = fmin(length_s, window_s);
    return filled_s * (window_s - filled_s / 2);
}

static double mean_patch_s(double rate, double length_s, double window_s) {
    if (window_s <= length_s)
        return first_request_s(rate, window_s);
    return first_request_s(rate, length_s) +
           length_s * exp(-rate * length_s) * poisson_any(rate * (window_s - length_s));
}

/* Eq. 4.3, 4.15: windows opened a second. */
static double window_rate(double rate, double window_s) {
    return rate / (1 + rate * window_s);
}

static caching_use_t one_edge(caching_scheme_t scheme, double rate, double length_s, double window_s) {
    double windows = window_rate(rate, window_s), quiet = exp(-rate * window_s), held_s2;
    switch (scheme) {
    case CACHING_LIFETIME: /* eq. 4.3, 4.4 */
        return (caching_use_t){.streams = windows * length_s, .buffer_s = windows * length_s * window_s};
    case CACHING_LIFETIME_TRIMMED: /* eq. 4.5 and 4.6 as one */
        held_s2 = length_s * group_span_s(rate, window_s) + mean_patch_s(rate, length_s, window_s) / rate;
        return (caching_use_t){.streams = windows * length_s, .buffer_s = windows * held_s2};
    case CACHING_REGENERATIVE_TRIMMED: /* eq. 4.11 */
        held_s2 = length_s * first_request_s(rate, window_s) + quiet * unused_buffer_s2(length_s, window_s);
        return (caching_use_t){.streams = rate * quiet * length_s, .buffer_s = rate * held_s2};
    default: /* eq. 4.10; and 4.9 mended: a stream starts after each gap longer than the window */
        return (caching_use_t){.streams = rate * quiet * length_s,
                               .buffer_s = length_s * poisson_any(rate * window_s)};
    }
}

static void group_add(group_t *self, double rate, double edges) {
    self->edges += edges;
    self->rate += edges * rate;
    if (rate <= 0 || self->window_s <= 0 || isinf(self->window_s))
        return;
    if (self->scheme <= CACHING_REGENERATIVE_TRIMMED || self->scheme == CACHING_CHAINING) {
        caching_use_t use = one_edge(self->scheme, rate, self->length_s, self->window_s);
        self->alone.streams += edges * use.streams;
        self->alone.buffer_s += edges * use.buffer_s;
        return;
    }
    double asking = poisson_any(rate * self->window_s);
    self->asking += edges * asking;
    self->quiet_rate += edges * rate * (1 - asking);
    if (self->scheme >= CACHING_LATCHING_PERIODIC) {
        double patch_s = mean_patch_s(rate, self->length_s, self->window_s);
        self->patch_s += edges * patch_s;
        self->patch_rate += edges * rate * patch_s;
    }
}

/* Eq. 4.13 and 4.14 for pre-caching, 4.18 and 4.19 for latching. */
static caching_use_t periodic_use(const group_t *self) {
    double length_s = self->length_s, window_s = self->window_s, wanted = poisson_any(self->rate * window_s);
    caching_use_t use = {.streams = (wanted * length_s + (1 - wanted) * fmin(length_s, window_s)) / window_s,
                         .buffer_s = self->asking * length_s};
    if (self->scheme == CACHING_LATCHING_PERIODIC)
        use.streams += self->patch_s / window_s;
    else
        use.buffer_s += (self->edges - self->asking) * unused_buffer_s2(length_s, window_s) / window_s;
    return use;
}

/* Eq. 4.15 to 4.17 for pre-caching. For latching, eq. 4.21 with one patch for each edge that asks,
 * other than the one that opened the window. */
static caching_use_t on_demand_use(const group_t *self) {
    if (self->rate <= 0)
        return (caching_use_t){0};
    double length_s = self->length_s, window_s = self->window_s, windows = window_rate(self->rate, window_s);
    double keeping = self->asking + self->quiet_rate / self->rate;
    caching_use_t use = {.streams = windows * length_s, .buffer_s = windows * keeping * length_s * window_s};
    if (self->scheme == CACHING_LATCHING_ON_DEMAND)
        use.streams += windows * fmax(0, self->patch_s - self->patch_rate / self->rate);
    else
        use.buffer_s += windows * fmax(0, self->edges - keeping) * unused_buffer_s2(length_s, window_s);
    return use;
}

/* What the edges would have streamed alone is relayed, but for the stream that starts each chain. */
static caching_use_t chained_use(const group_t *self) {
    double streams = self->rate * self->length_s * exp(-self->rate * self->window_s);
    return (caching_use_t){streams, fmax(0, self->alone.streams - streams), self->alone.buffer_s};
}

static caching_use_t group_use(const group_t *self) {
    if (self->window_s <= 0 || self->edges <= 0)
        return (caching_use_t){.streams = self->rate * self->length_s};
    if (isinf(self->window_s))
        return (caching_use_t){.buffer_s = self->edges * self->length_s};
    switch (self->scheme) {
    case CACHING_PRECACHING_PERIODIC:
    case CACHING_LATCHING_PERIODIC:
        return periodic_use(self);
    case CACHING_PRECACHING_ON_DEMAND:
    case CACHING_LATCHING_ON_DEMAND:
        return on_demand_use(self);
    case CACHING_CHAINING:
        return chained_use(self);
    default:
        return self->alone;
    }
}

/* Adds the next busiest edge, or all of them where they are equal. False when none is left. */
static bool group_grow(group_t *self, const caching_demand_t *demand) {
    size_t taken = (size_t)self->edges;
    if (taken >= demand->edges)
        return false;
    if (demand->edge_shares)
        group_add(self, demand->requests_per_s * demand->edge_shares[taken], 1);
    else
        group_add(self, demand->requests_per_s / (double)demand->edges, (double)demand->edges);
    return true;
}

caching_use_t caching_use(caching_scheme_t scheme, const caching_demand_t *demand, double window_s) {
    group_t group = {.scheme = scheme, .length_s = demand->length_s, .window_s = window_s};
    while (group_grow(&group, demand))
        continue;
    return group_use(&group);
}

double caching_cost(caching_use_t use, caching_prices_t prices) {
    return use.streams + prices.relay_ratio * use.relays + prices.gamma_per_s * use.buffer_s;
}

caching_plan_t caching_choose_edges(caching_scheme_t scheme, const caching_demand_t *demand,
                                    caching_prices_t prices, double window_s) {
    double through = demand->requests_per_s * demand->length_s;
    caching_plan_t best = {.use.streams = through, .cost = through};
    group_t group = {.scheme = scheme, .length_s = demand->length_s, .window_s = window_s};
    while (window_s > 0 && group_grow(&group, demand)) {
        caching_use_t use = group_use(&group);
        if ((size_t)group.edges < demand->edges)
            use.streams += fmax(0, through - group.rate * demand->length_s);
        double cost = caching_cost(use, prices);
        if (cost < best.cost)
            best = (caching_plan_t){window_s, (size_t)group.edges, use, cost};
    }
    return best;
}

typedef struct {
    caching_scheme_t scheme;
    const caching_demand_t *demand;
    caching_prices_t prices;
} search_t;

static double cost_at(double window_s, const void *context) {
    const search_t *search = context;
    return caching_choose_edges(search->scheme, search->demand, search->prices, window_s).cost;
}

caching_plan_t caching_best(caching_scheme_t scheme, const caching_demand_t *demand,
                            caching_prices_t prices) {
    caching_plan_t whole = caching_choose_edges(scheme, demand, prices, INFINITY);
    /* Eq. 4.27: without trimming or sharing, cost is linear in the buffer, so it is all or nothing. */
    if (scheme == CACHING_LIFETIME || scheme == CACHING_REGENERATIVE || whole.cost <= 0)
        return whole;
    /* A buffer that all edges shared would be eq. 4.27's, so sharing cannot pay below gamma either. */
    if (scheme >= CACHING_PRECACHING_PERIODIC && demand->requests_per_s <= prices.gamma_per_s)
        return whole;
    search_t search = {scheme, demand, prices};
    double shortest_s = 1e-3 * fmin(demand->length_s, 1 / demand->requests_per_s);
    double longest_s = 2 * demand->length_s;
    if (prices.gamma_per_s > 0)
        longest_s = fmax(longest_s, fmin(2 / prices.gamma_per_s, 40 / demand->requests_per_s));
    double window_s = solve_minimum(cost_at, &search, shortest_s, longest_s);
    caching_plan_t part = caching_choose_edges(scheme, demand, prices, window_s);
    return part.cost < whole.cost * (1 - 1e-9) ? part : whole;
}

/* In place of eq. 4.23 to 4.25: each patch lasts at least the gap before its request, and a window's
 * gaps add up to its span. */
double caching_latching_least_streams(const caching_demand_t *demand, double window_s) {
    double rate = demand->requests_per_s;
    return window_rate(rate, window_s) *
           (demand->length_s + group_span_s(rate, fmin(window_s, demand->length_s)));
}
