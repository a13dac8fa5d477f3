/* One of an edge's loops for viewers. All of it belongs to the loop's thread, unless said otherwise. */
#pragma once

#include "common/base/heap.h"
#include "common/base/ticker.h"
#include "common/catalogue/replica.h"
#include "common/node/node.h"
#include "edge/fetch/reader.h"

typedef struct {
    node_t *node;
    replica_t *replica;
    uv_loop_t uv;
    mailbox_t *mailbox; /* for any thread */
    http_server_t *server;
    fetch_port_t *port;
    heap_t resting;             /* paced bodies, by the time of their next send */
    ticker_t *pacer;            /* wakes the first of them */
    atomic_uint titles_in_hand; /* requests for titles not yet answered in full; any thread may read it */
    bool draining;
} viewer_loop_t;
