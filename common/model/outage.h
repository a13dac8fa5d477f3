/* The bandwidth at which libraries stage to one edge at a random moment: the generating function of
 * eq. 25 in Chan and Tobagi, "Modeling and Dimensioning Hierarchical Storage Systems for Low-Delay Video
 * Services". The edge is in outage while that exceeds the bandwidth that it has. */
#pragma once

#include <stddef.h>

/* As an input: a library, or one of its drives, and the chance that it is staging to this edge (its use
 * times the edge's share of it). As a result: one coefficient and its exponent. */
typedef struct {
    double probability;
    double bytes_per_s;
} outage_term_t;

/* Exact while there are at most 4,096 distinct sums, as with twelve unequal libraries or thousands of
 * equal ones. Beyond that each rate is rounded up to a grid: bandwidths are never understated, and but
 * for a probability of OUTAGE_NEGLECTED they are overstated by at most `error_bytes_per_s`. */
typedef struct {
    outage_term_t *terms; /* by rising bandwidth, the first at zero; probabilities sum to one */
    size_t count;
    double error_bytes_per_s;
} outage_distribution_t;

#define OUTAGE_NEGLECTED 1e-8

/* About a millisecond for 200 unequal sources. Probabilities are clamped to [0, 1]. */
outage_distribution_t outage_distribution(const outage_term_t *sources, size_t count);
void outage_distribution_free(outage_distribution_t *self);

/* The chance that staging exceeds `bytes_per_s`. */
double outage_probability(const outage_distribution_t *self, double bytes_per_s);

/* The least bandwidth with an outage of at most `goal`. An edge that stages at all gets at least its
 * slowest source's rate, even if it is idle so often that none would meet the goal. */
double outage_bandwidth(const outage_distribution_t *self, double goal);

/* Eq. 14: what a library must set aside for one edge alone, to give its misses this mean delay. */
double outage_partition_bytes_per_s(double misses_per_s, double title_bytes, double miss_delay_s);
