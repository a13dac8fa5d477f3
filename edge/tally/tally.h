/* What each title did at this edge since the last report. The coordinator's figures by title, and its
 * knowledge of who holds what, come from here. Any thread may count; each call takes a short lock. */
#pragma once

#include "common/node/node.h"
#include "common/title/title.h"

typedef enum {
    TALLY_VIEWS,
    TALLY_VIEWER_BYTES,
    TALLY_TRANSFER_BYTES, /* received from a repository, by any means */
    TALLY_RELAY_BYTES,    /* received from another edge */
    TALLY_KINDS,
} tally_kind_t;

void tally_open(node_t *node); /* on the main thread; calls before it, or after tally_close, do nothing */
void tally_close(void);

void tally_add(const title_t *title, tally_kind_t kind, uint64_t amount);

/* How much of the title the store has now: call it when a fetch ends and when blocks are lost.
 * The coordinator forgets what an earlier run held, so call it for what is found at start-up too. */
void tally_set_stored(const title_t *title, uint64_t bytes);

/* The plan that a view was given. `upstream` is the edge that it relays from, or "". */
void tally_set_plan(const title_t *title, const char *policy, const char *why, const char *upstream);
