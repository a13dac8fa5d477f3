/* The running cost of a whole catalogue under each way to deliver it: Table 4.2 of Chan and Tobagi,
 * "Scalable Services for Video-on-Demand", and the sharing schemes. Money is in any one currency. */
#pragma once

#include "common/model/caching.h"

typedef enum {
    COST_VOD,        /* a stream from the repository for each viewer */
    COST_ALL_LOCAL,  /* every title at every edge */
    COST_BATCHING,   /* auto-gated, from the repository */
    COST_TOP_FIFTH,  /* the most popular fifth of the titles at every edge */
    COST_OPTIMAL,    /* each title stored where that is cheaper than streaming it */
    COST_COMBINED,   /* the same, with the rest batched */
    COST_PRECACHING, /* on demand; this and the next two with each title's best window */
    COST_LATCHING,   /* on demand */
    COST_CHAINING,
    COST_SYSTEM_COUNT,
} cost_system_t;

enum { COST_MONTH_S = 30 * 24 * 3600 };

typedef struct {
    double requests_per_s; /* at all edges together */
    double length_s;
    double channel_price_per_s; /* of one stream of this title */
} cost_title_t;

typedef struct {
    const cost_title_t *titles; /* most popular first */
    size_t title_count;
    size_t edges;
    const double *edge_shares; /* busiest first, summing to one; NULL for equal edges */
    caching_prices_t prices;
    double wait_s; /* the batching window */
} cost_problem_t;

typedef struct {
    double per_s; /* the sum of the next three */
    double transfer_per_s, relay_per_s, storage_per_s;
    double streams;       /* from the repository */
    size_t stored_titles; /* held whole, at the busiest edge at least */
} cost_t;

cost_t cost_of_system(const cost_problem_t *problem, cost_system_t system);

/* "vod", "all_local", ...: the key in JSON. */
const char *cost_system_name(cost_system_t system);

/* From prices for a GB moved, relayed and kept for a month. `transfer_gb` is above zero. */
caching_prices_t cost_prices(double transfer_gb, double relay_gb, double storage_gb_month);
double cost_channel_price_per_s(double transfer_gb, double stream_bytes_per_s);
