#include "common/policy/grants/bandwidth.h"

#include "common/policy/grants/shares.h"

#include <math.h>

/* A fast library that is seldom used can meet the goal on less than the mean, and the backlog would then
 * grow for ever. */
static const double least_over_mean = 1.25;

static double needed_bytes_per_s(const outage_distribution_t *staging, double goal) {
    double mean = 0, most = 0;
    for (size_t i = 0; i < staging->count; i++) {
        mean += staging->terms[i].probability * staging->terms[i].bytes_per_s;
        most = staging->terms[i].bytes_per_s;
    }
    return fmax(outage_bandwidth(staging, goal), fmin(least_over_mean * mean, most));
}

bandwidth_t bandwidth_choose(const outage_distribution_t *staging, const bandwidth_facts_t *facts) {
    double needed = needed_bytes_per_s(staging, facts->outage_goal);
    bandwidth_t chosen = {BASIS_MODEL, needed > 0 ? needed : facts->fastest_read_bytes_per_s, needed, 0};
    if (facts->limit_bytes_per_s > 0) {
        chosen.basis = BASIS_LIMIT;
        chosen.bytes_per_s = facts->limit_bytes_per_s;
    } else if (chosen.bytes_per_s == 0) {
        chosen.basis = BASIS_NONE;
    } else if (share_for_playing(facts->playing_bytes_per_s) > chosen.bytes_per_s) {
        chosen.basis = BASIS_PLAYING;
        chosen.bytes_per_s = share_for_playing(facts->playing_bytes_per_s);
    }
    chosen.predicted_outage = outage_probability(staging, chosen.bytes_per_s);
    return chosen;
}

const char *bandwidth_basis_name(bandwidth_basis_t basis) {
    static const char *const names[] = {"none", "limit", "model", "playing"};
    return names[basis];
}
