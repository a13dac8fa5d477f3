/* Edges that share libraries: the design procedure in section 4 of Chan and Tobagi, "Modeling and
 * Dimensioning Hierarchical Storage Systems for Low-Delay Video Services". */
#pragma once

#include "common/model/outage.h"
#include "common/model/storage.h"

typedef struct {
    storage_problem_t storage; /* its rate is that of all edges; its drives are each library's */
    size_t edges, libraries;
    const double *edge_shares;    /* nu: of the requests, summing to one; NULL for equal edges */
    const double *library_shares; /* eta: of each edge's misses, summing to one; NULL for equal libraries */
    double outage_goal;
} distributed_problem_t;

typedef struct {
    double requests_per_s;
    storage_slots_t disk;
    double storage_bytes;
    double staging_bytes_per_s, outage_probability;
    double error_bytes_per_s; /* as in outage_distribution_t */
    double disk_bytes_per_s;
    double partitioned_bytes_per_s; /* the staging bandwidth with a fixed part for each library */
} distributed_edge_t;

typedef struct {
    double misses_per_s;
    storage_library_t shared;
    double partitioned_bytes_per_s; /* with a fixed part for each edge */
} distributed_library_t;

typedef struct {
    distributed_edge_t *edges;
    distributed_library_t *libraries;
    double misses_per_s, miss_probability, mean_delay_s;
} distributed_design_t;

/* Fails, in words, for an impossible goal or an overloaded library. Free `design` either way. */
bool distributed_design(const distributed_problem_t *problem, distributed_design_t *design, failure_t *why);
void distributed_design_free(distributed_design_t *self);

/* The coefficients for one edge of a finished design, each drive being a source. The caller frees them. */
outage_distribution_t distributed_staging(const distributed_problem_t *problem,
                                          const distributed_design_t *design, size_t edge);
