/* What one title takes in streams and buffer under each caching scheme, and the window that costs least.
 * Equation numbers are those of Chan and Tobagi, "Scalable Services for Video-on-Demand". */
#pragma once

#include <stddef.h>

typedef enum {
    CACHING_LIFETIME,
    CACHING_LIFETIME_TRIMMED,
    CACHING_REGENERATIVE,
    CACHING_REGENERATIVE_TRIMMED,
    CACHING_PRECACHING_PERIODIC,
    CACHING_PRECACHING_ON_DEMAND,
    CACHING_LATCHING_PERIODIC,
    CACHING_LATCHING_ON_DEMAND, /* one channel besides the patch: R = 1 */
    CACHING_CHAINING,           /* each edge caches regeneratively */
    CACHING_SCHEME_COUNT,
} caching_scheme_t;

/* With this many equal edges every request comes from a new one, as the report assumes for on-demand
 * latching and chaining. With fewer, requests at one edge share a patch and a buffer. */
enum { CACHING_MANY_EDGES = 1000000000 };

typedef struct {
    double requests_per_s; /* for this title, at all edges together */
    double length_s;
    size_t edges;
    const double *edge_shares; /* busiest first, summing to one; NULL for equal edges */
} caching_demand_t;

/* Means over time, for all edges together. */
typedef struct {
    double streams;  /* from the repository: channels, patches and what is streamed through */
    double relays;   /* streams from edge to edge */
    double buffer_s; /* seconds of the title held */
} caching_use_t;

/* Prices as multiples of that of one stream from the repository. */
typedef struct {
    double gamma_per_s; /* of holding one second of the title */
    double relay_ratio; /* of a relay */
} caching_prices_t;

typedef struct {
    double window_s;      /* 0 is stream-through; INFINITY is stored whole */
    size_t caching_edges; /* the busiest so many take part; the others stream through */
    caching_use_t use;
    double cost; /* in streams */
} caching_plan_t;

/* With every edge taking part. `window_s` may be 0 or INFINITY. */
caching_use_t caching_use(caching_scheme_t scheme, const caching_demand_t *demand, double window_s);

/* Eq. 4.2, in streams. */
double caching_cost(caching_use_t use, caching_prices_t prices);

/* The cheapest choice of edges for this window. */
caching_plan_t caching_choose_edges(caching_scheme_t scheme, const caching_demand_t *demand,
                                    caching_prices_t prices, double window_s);

/* The cheapest window and choice of edges: about 80 evaluations, each linear in the unequal edges. */
caching_plan_t caching_best(caching_scheme_t scheme, const caching_demand_t *demand, caching_prices_t prices);

/* The fewest streams that on-demand latching takes among many edges, however many channels each joins. */
double caching_latching_least_streams(const caching_demand_t *demand, double window_s);
