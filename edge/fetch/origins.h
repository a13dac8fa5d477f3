/* The nodes that this edge takes blocks from: every repository, and the other edges of its group.
 * For the main thread. */
#pragma once

#include "common/node/node.h"

/* An origin lasts, and keeps its index, until the origins close. */
typedef struct {
    uint32_t index;
    char *name, *address;
    bool is_repository;
    bus_peer_t *peer;    /* NULL once it is no longer a member */
    double heard_s;      /* its last word on any fetch */
    double round_trip_s; /* the least of this session; see origin_round_trip_s */
    bool listed;         /* its whole list of titles has been seen since this edge started */
    bool tardy;          /* it let a lookup time out, and has answered none since */
} origin_t;

typedef void origins_watcher_fn(void *context, origin_t *origin, bool up);

typedef struct origins {
    node_t *node;
    origin_t **all;
    uint32_t count;
    origins_watcher_fn *watcher;
    void *context;
} origins_t;

origins_t *origins_open(node_t *node, origins_watcher_fn *watcher, void *context);
void origins_close(origins_t **self);

origin_t *origins_find(const origins_t *self, const char *name);            /* or NULL */
origin_t *origins_find_peer(const origins_t *self, const bus_peer_t *peer); /* or NULL */

bool origin_is_up(const origin_t *self);

/* The least seen, since a link that is full of blocks is no longer than it was. */
double origin_round_trip_s(origin_t *self);

static inline bool origin_is_repository(const origin_t *self) {
    return self->is_repository && self->peer;
}
