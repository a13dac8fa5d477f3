/* Which edge a viewer is sent to. A pure function. */
#pragma once

#include <stddef.h>

enum { NEARNESS_ELSEWHERE = -2, NEARNESS_ANYWHERE = -1 };

typedef struct {
    const char *name;
    /* The length of its longest subnet that holds the viewer; else ELSEWHERE if it has subnets, and
     * ANYWHERE if it has none. */
    int nearness;
    double viewers;
    double arriving;     /* sent there, but not yet among its viewers */
    double stored_bytes; /* of the title */
} candidate_t;

/* Among the nearest edges, leaving out those that are much busier than the rest: the one that has most of
 * the title, then the one with the fewest viewers. Equals are told apart by a hash of the title, so that
 * viewers who come together share a fetch. `count` is at least 1. */
const candidate_t *choice_of_edge(const candidate_t *candidates, size_t count, const char *title);
