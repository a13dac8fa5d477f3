/* An edge's HTTP side: titles, pages and health, on one thread and loop a core. For the main thread.
 * Pacing and signing follow node_config(), so a reload needs no call. */
#pragma once

#include "common/catalogue/replica.h"
#include "common/node/node.h"
#include "edge/fetch/reader.h"

typedef struct viewers viewers_t;

/* Binds the node's `http` address. Each loop opens and closes its fetch port on its own thread. */
viewers_t *viewers_open(node_t *node, fetcher_t *fetcher, replica_t *replica, failure_t *why);

/* Refuses new viewers and hurries the rest. True once none is left; call it until then. */
bool viewers_drain(viewers_t *self);

/* Cuts every viewer and joins the threads, so the main loop stands still while the ports close.
 * Call it before closing the fetcher, the replica and the store. */
void viewers_close(viewers_t **self);
