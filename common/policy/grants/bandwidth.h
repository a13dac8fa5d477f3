/* An edge's staging bandwidth, from the distribution of what libraries stage to it. */
#pragma once

#include "common/model/outage.h"

typedef enum {
    BASIS_NONE,    /* no library has a rate and the edge has no limit: nothing is enforced */
    BASIS_LIMIT,   /* the edge's own */
    BASIS_MODEL,   /* the least that meets the outage goal */
    BASIS_PLAYING, /* more than that, since the titles being staged could not play on it */
} bandwidth_basis_t;

typedef struct {
    double limit_bytes_per_s; /* 0 for none */
    double outage_goal;
    double fastest_read_bytes_per_s; /* in the cluster, for an edge that has staged nothing yet */
    double playing_bytes_per_s;
} bandwidth_facts_t;

typedef struct {
    bandwidth_basis_t basis;
    double bytes_per_s;
    double needed_bytes_per_s; /* by the model, whatever the basis */
    double predicted_outage;
} bandwidth_t;

bandwidth_t bandwidth_choose(const outage_distribution_t *staging, const bandwidth_facts_t *facts);
const char *bandwidth_basis_name(bandwidth_basis_t basis);
