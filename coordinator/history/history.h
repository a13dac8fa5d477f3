/* Feeds the archive: the members' totals, their points over time and the edges' tallies of titles.
 * For the main thread. */
#pragma once

#include "common/catalogue/replica.h"
#include "coordinator/registry/registry.h"

typedef struct history history_t;

history_t *history_open(node_t *node, archive_t *archive, registry_t *registry, replica_t *replica);
void history_close(history_t **self);

/* A new input for the functions of usage.h. */
json_t *history_usage_input(const history_t *self);

/* Turns `faded_views` into a rate. */
double history_views_per_s(const history_t *self, double faded_views);
