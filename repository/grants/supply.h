/* Tells the coordinator which libraries a repository has, and for whom they are reading. Main thread. */
#pragma once

#include "common/base/map.h"
#include "common/node/node.h"

typedef struct {
    node_t *node;
    map_t readings;
} supply_t;

void supply_note(supply_t *self, const char *library, const char *edge, double bytes_per_s, bool begun);
void supply_announce(const supply_t *self); /* all of it, for a new session */
void supply_free(supply_t *self);
