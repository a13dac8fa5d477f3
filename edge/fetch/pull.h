/* The asking end of a Fetch: consecutive blocks of a stock from one origin. For the main thread.
 *
 * Wants set how far a pull should go. It gives credit towards that a little at a time, so that a seek is
 * never queued behind much, and none while the disk is behind. */
#pragma once

#include "edge/fetch/stock.h"
#include "proto/fetch.pb-c.h"

typedef struct pull {
    stock_t *stock;
    origin_t *origin;
    uint64_t id, serial;
    Coldreel__Purpose purpose;
    LIST_ENTRY(pull) link;

    /* cursor <= granted <= target <= end <= asked_end */
    uint32_t cursor;  /* the next block to come */
    uint32_t granted; /* credit reaches to here */
    uint32_t target;  /* wanted up to here; no other pull is opened before it */
    uint32_t end, asked_end;
    double window_blocks; /* that may be on their way */
    uint32_t tick_blocks; /* received since the last tick */

    bool continues; /* it was asked for a view that is playing */
    bool admitted, answered, wanted;
    double dry_s; /* when the neediest viewer needs the block at the cursor */
    double opened_s, used_s, told_s, heard_s, owed_s;

    char *wait_reason; /* of the FetchWait since the last block, or NULL */
    double ready_s;    /* its estimate, or NAN */
} pull_t;

typedef struct {
    block_range_t range;
    uint32_t target;
    Coldreel__Purpose purpose;
    bool continues;
    double dry_s;
} pull_request_t;

void pulls_listen(fetcher_t *fetcher);

pull_t *pull_open(stock_t *stock, origin_t *origin, const pull_request_t *request);
void pull_close(pull_t *self);

/* The pull that is to bring `block`, or else one that has stopped just before it; or NULL. */
pull_t *pull_at(const stock_t *stock, uint32_t block);

/* Where blocks from `from` on stop being missing and left to nobody; at most `limit`. */
uint32_t pulls_gap_end(const stock_t *stock, uint32_t from, uint32_t limit);

/* Keeps it open, and takes it at least to `target`. */
void pull_use(pull_t *self, uint32_t target, double dry_s, double now_s);

/* Takes it further for another edge's sake, which is not enough to keep it open. */
void pull_stretch(pull_t *self, uint32_t target, double dry_s, double now_s);

/* Leaves the blocks from `end` on to another. */
void pull_cut(pull_t *self, uint32_t end);

/* A pull that no want uses between these two stops, and is closed a moment later. */
void pulls_begin_review(stock_t *stock, double now_s);
void pulls_end_review(stock_t *stock, double now_s);

void pulls_tick(stock_t *stock);

/* Closes a stock's pulls from `origin`. With a `reason`, the origin is at fault and rests for a while. */
void pulls_abandon(stock_t *stock, const origin_t *origin, const char *reason);

/* Gives the credit that was withheld, if the disk has caught up. */
void pulls_resume(fetcher_t *fetcher);

static inline bool purpose_is_errand(Coldreel__Purpose purpose) {
    return purpose == COLDREEL__PURPOSE__PURPOSE_PREFETCH || purpose == COLDREEL__PURPOSE__PURPOSE_HEAD;
}
