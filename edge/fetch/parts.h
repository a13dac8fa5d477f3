/* The parts of a fetcher, as they see each other. Viewer loops may use `node`, `store`, `finder` and
 * `notices`, which never change; the rest is the main thread's. */
#pragma once

#include "common/base/map.h"
#include "common/base/ticker.h"
#include "edge/fetch/fetcher.h"

#define FETCH_TICK_S 0.25

struct fetcher {
    node_t *node;
    replica_t *replica;
    store_t *store;
    struct records *records;
    struct origins *origins;
    struct finder *finder;
    struct notices *notices;
    struct sharing *sharing;
    struct relays *relays;
    struct pins *pins;
    struct jobs *jobs;
    struct heads *heads;

    map_t stocks;      /* every stock_t, by version */
    map_t busy_stocks; /* those that need the tick */
    map_t pulls;       /* every pull_t, by id */
    uint64_t last_pull_id;
    uint32_t owed_blocks;      /* that pulls have given credit for */
    bool pulls_starved;        /* credit has been withheld for the disk's sake */
    double reviewed_s, woke_s; /* when pulls were last looked at, and when after a gap */
    size_t viewer_count;       /* of all stocks */

    ticker_t *tick, *sweep;
    double opened_s;
    bool ready;
};
