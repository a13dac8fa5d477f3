/* A count of views that fades, kept for several lengths of memory at once. Start from {0}.
 *
 * A long memory tells cold titles apart and a short one follows a change of taste. Which serves an edge
 * better is measured (room.h), not configured. */
#pragma once

#include "common/policy/sharing/policy.h"

typedef struct {
    float views[DEMAND_MEMORIES];
    double stamp_s;
} demand_t;

/* The time in which a view fades to 1/e: 10 days for memory 0, and a quarter of that for each next. */
double demand_memory_s(uint32_t memory);

/* The share of a view that each memory has left after `elapsed_s`. */
void demand_fading(double elapsed_s, double shares[DEMAND_MEMORIES]);

void demand_add(demand_t *self, double views, double now_s);
double demand_views(const demand_t *self, uint32_t memory, double now_s);
bool demand_is_forgotten(const demand_t *self, double now_s);
