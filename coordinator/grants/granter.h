/* Gives each edge its staging bandwidth, deals that out to the repositories in grants, and adds the time
 * in outage and the time held back to the edge's ledger. For the main thread. */
#pragma once

#include "common/policy/grants/bandwidth.h"
#include "coordinator/grants/estimates.h"
#include "coordinator/registry/registry.h"

typedef struct granter granter_t;

granter_t *granter_open(node_t *node, registry_t *registry);
void granter_close(granter_t **self);

estimates_t *granter_estimates(granter_t *self);
bandwidth_t granter_bandwidth(granter_t *self, member_t *edge);

/* The mean delay that a recall may have if views, hits included, are to meet the start-up goal. */
double granter_miss_delay_s(granter_t *self);
