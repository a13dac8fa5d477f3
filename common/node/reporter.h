/* A node's link to the coordinator: it registers in each session, then reports twice a second. */
#pragma once

#include "common/node/node.h"

typedef struct reporter reporter_t;

reporter_t *reporter_open(node_t *node);
void reporter_close(reporter_t **self); /* sends the counters' last values */
void reporter_reload(reporter_t *self);

bus_peer_t *reporter_peer(const reporter_t *self);
void reporter_add(reporter_t *self, const char *section, double interval_s,
                  json_t *(*describe)(void *context), void *context);
