/* The edges as dispatchers know them: each by an index, which it keeps while the repository runs.
 * Edges that are not in the cluster file are added as they appear. For the main thread. */
#pragma once

#include "common/base/map.h"
#include "common/node/node.h"
#include "common/policy/sharing/policy.h"

typedef struct {
    policy_cluster_t cluster;
    char **names;
    bus_peer_t **sessions; /* NULL while an edge is away */
    uint32_t *groups;
    map_t edge_numbers, group_numbers;
} roster_t;

/* Takes in the node's configuration and members; start from {0}. True if dispatchers must start again. */
bool roster_update(roster_t *self, node_t *node);
void roster_free(roster_t *self);

/* An edge that is new has a group of its own until the next update names one. */
uint32_t roster_index(roster_t *self, const char *name);
