/* A node's figures, added up over all its runs and all the coordinator's. Each only ever rises; a level,
 * such as the number of viewers, is kept as its integral over time. */
#pragma once

#include "common/base/map.h"
#include "common/policy/grants/average.h"

#include <jansson.h>
#include <stdbool.h>

/* Stored by position: add new ones at the end. */
typedef enum {
    FIGURE_LIBRARY_READ_BYTES,
    FIGURE_MOUNTS,
    FIGURE_REPOSITORY_SENT_BYTES,
    FIGURE_RELAYED_BYTES,
    FIGURE_VIEWER_BYTES,
    FIGURE_VIEWS,
    FIGURE_STALLS,
    FIGURE_STARTS,
    FIGURE_STARTUP_S,
    FIGURE_RELAY_IN_BYTES,
    FIGURE_TRANSFER_IN_BYTES,
    FIGURE_VIEWER_S,
    FIGURE_STORED_BYTE_S,
    FIGURE_CATALOGUE_BYTE_S, /* what an edge would have stored had it stored everything */
    FIGURE_LIMITED_S,        /* the time for which an edge had a staging bandwidth */
    FIGURE_OUTAGE_S,
    FIGURE_PREDICTED_OUTAGE_S,
    FIGURE_HELD_S,
    FIGURE_BANDWIDTH_BYTES,
    FIGURE_RECALLED_BYTES,
    FIGURE_COUNT,
} figure_t;

typedef enum { LEVEL_VIEWERS, LEVEL_STORED_BYTES, LEVEL_CAPACITY_BYTES, LEVEL_STREAMS, LEVEL_COUNT } level_t;

typedef struct {
    double of[FIGURE_COUNT];
} figures_t;

typedef struct {
    figures_t totals;
    figures_t this_run; /* what the node's own counters last read */
    double levels[LEVEL_COUNT];
    average_t recent[FIGURE_COUNT]; /* each figure's rate */
    map_t samples;
} ledger_t;

void ledger_start(ledger_t *self, double now_s);
void ledger_free(ledger_t *self);

void ledger_begin_run(ledger_t *self); /* the node's counters start again from zero */
void ledger_end_session(ledger_t *self);

/* A report is its samples and then one ledger_settle. `catching_up` is for a session's first, whose
 * news may be of any age. */
void ledger_take_sample(ledger_t *self, const char *name, const char *labels, double value);
void ledger_settle(ledger_t *self, bool catching_up);

void ledger_add(ledger_t *self, figure_t figure, double amount); /* for those that no node counts */
void ledger_fade(ledger_t *self, double window_s, double now_s);

void figures_add(figures_t *self, const figures_t *other, double times);
json_t *figures_pack(const figures_t *self);
figures_t figures_unpack(const json_t *array); /* zero where it has none */
