#include "edge/fetch/schedule.h"

#include "common/base/memory.h"
#include "edge/fetch/pull.h"
#include "edge/sharing/sharing.h"
#include "edge/sharing/tuning.h"

enum {
    FIRST_AHEAD_BLOCKS = 4, /* grows with what has been read, so that a jump to an index wastes little */
    FOLDER_FIRST_AHEAD_BLOCKS = 8,
    UNPACED_AHEAD_BLOCKS = 64,
    PASSING_AHEAD_BLOCKS = 16,
    LEAST_AHEAD_BLOCKS = 2,
};

static uint32_t end_block(const want_t *want) {
    return want->reads_on ? want->stock->block_count : block_count(want->end);
}

static uint32_t paced_ahead_blocks(const want_t *want) {
    const config_t *config = node_config(want->fetcher->node);
    const title_t *title = want->stock->title;
    uint64_t offset = want->offset;
    double at_s = title_time_at(title, offset), ahead_s = config->read_ahead_s;
    if (want->stock->passing)
        ahead_s = fmin(ahead_s, config->pacing.buffer_s);
    else
        ahead_s = fmax(ahead_s, at_s - title_time_at(title, want->run_first));
    return block_count(MAX(title_offset_at(title, at_s + ahead_s), offset)) - block_at(offset);
}

/* What a title takes in passing is evicted from titles that were meant to stay. */
static uint32_t unpaced_ahead_blocks(const stock_t *stock) {
    return stock->passing ? MIN(stock->block_count / 8, PASSING_AHEAD_BLOCKS) : UNPACED_AHEAD_BLOCKS;
}

/* What viewers hold between them must leave most of the disk free to be evicted. */
static uint32_t fair_ahead_blocks(const fetcher_t *fetcher) {
    store_usage_t usage = store_usage(fetcher->store);
    if (usage.spilled_bytes > 0)
        return FIRST_AHEAD_BLOCKS;
    uint64_t room_bytes = usage.capacity_bytes - MIN(usage.pinned_bytes, usage.capacity_bytes);
    return (uint32_t)MIN(room_bytes / BLOCK_BYTES / 4 / MAX(fetcher->viewer_count, 1), UINT32_MAX / 2);
}

static uint32_t limit_of(const want_t *want, uint32_t from) {
    if (want->role == WANT_ERRAND)
        return end_block(want);
    uint32_t ahead = want->paced ? paced_ahead_blocks(want) : unpaced_ahead_blocks(want->stock);
    uint32_t first = want->title->kind == TITLE_FILE ? FIRST_AHEAD_BLOCKS : FOLDER_FIRST_AHEAD_BLOCKS;
    ahead = MIN(ahead, first + 2 * (from - MIN(from, block_at(want->run_first))));
    ahead = MIN(ahead, fair_ahead_blocks(want->fetcher));
    return MIN(from + MAX(ahead, LEAST_AHEAD_BLOCKS), end_block(want));
}

/* When the viewer will need a block. */
static double need_s(const want_t *want, uint32_t block, double now_s) {
    if (want->role == WANT_ERRAND)
        return INFINITY;
    const title_t *title = want->stock->title;
    double dry_s = want->state == WANT_HELD ? now_s : fmax(want->dry_s, now_s);
    return dry_s + fmax(0, title_time_at(title, block_offset(block)) - title_time_at(title, want->offset));
}

/* As tunings_bring. A folder's player does not say what it has in hand, so it is taken to have the usual
 * buffer. */
static uint32_t left_to_channel(const want_t *want, uint32_t block, double now_s) {
    double in_hand_s =
        want->title->kind == TITLE_FILE ? 0 : node_config(want->fetcher->node)->pacing.buffer_s;
    return want->paced ? tunings_bring(want->stock, block, need_s(want, block, now_s) + in_hand_s, now_s) : 0;
}

/* Nobody waits behind a pull that ranks below them at the repository. */
static bool suits(const pull_t *pull, const want_t *want) {
    if (pull->purpose == COLDREEL__PURPOSE__PURPOSE_HEAD)
        return want->purpose == pull->purpose;
    if (want->role == WANT_ERRAND)
        return true;
    bool is_queued = pull->answered && !pull->admitted && !pull->continues;
    return !purpose_is_errand(pull->purpose) && !(want->admitted && is_queued);
}

static pull_t *suitable_pull_at(const want_t *want, uint32_t block) {
    pull_t *pull;
    while ((pull = pull_at(want->stock, block)) && !suits(pull, want))
        pull_close(pull);
    return pull;
}

static bool open_pull(const want_t *want, block_range_t range, uint32_t target, double now_s) {
    origin_t *origin = stock_choose_origin(want->stock, want->role == WANT_ERRAND, now_s);
    pull_request_t request = {
        .range = range,
        .target = target,
        .purpose = want->role == WANT_ERRAND ? want->purpose : tunings_purpose(want->stock, range.first),
        .continues = want->admitted,
        .dry_s = need_s(want, range.first, now_s)};
    return origin && pull_open(want->stock, origin, &request);
}

/* Sees to the missing `block` and some after it. Gives the first that it has not seen to, which is `block`
 * when there is nowhere to ask. */
static uint32_t bring(const want_t *want, uint32_t block, uint32_t limit, double now_s) {
    pull_t *pull = suitable_pull_at(want, block);
    if (pull && want->role == WANT_VIEWER && block == want_block(want) && block > pull->granted) {
        pull_cut(pull, block); /* a seek does not wait for the blocks before it */
        pull = NULL;
    }
    if (pull && block < pull->target) {
        pull_use(pull, 0, need_s(want, pull->cursor, now_s), now_s);
        return MAX(pull->target, block + 1);
    }
    uint32_t brought = left_to_channel(want, block, now_s);
    if (brought)
        return block + brought;
    uint32_t end = block + 1;
    for (uint32_t gap_end = pulls_gap_end(want->stock, block, limit); end < gap_end; end++)
        if (left_to_channel(want, end, now_s))
            break;
    if (pull) {
        pull_use(pull, end, need_s(want, pull->cursor, now_s), now_s);
        return MAX(pull->target, block + 1);
    }
    return open_pull(want, (block_range_t){block, end_block(want)}, end, now_s) ? end : block;
}

/* Keeps the pull that has run ahead of the want. For a slow title it opens one with no credit, since
 * the recall must begin long before the stored part runs out. */
static void look_further(const want_t *want, uint32_t from, double now_s) {
    stock_t *stock = want->stock;
    uint32_t end = want->starts ? stock->block_count : end_block(want);
    uint32_t block = stock_first_missing(stock, from);
    if (block >= end)
        return;
    pull_t *pull = suitable_pull_at(want, block);
    if (pull)
        pull_use(pull, 0, need_s(want, pull->cursor, now_s), now_s);
    else if (stock->slow &&
             (want->state == WANT_HELD || (want->paced && !left_to_channel(want, block, now_s))))
        open_pull(want, (block_range_t){block, end}, block, now_s);
}

static void hold(want_t *want, block_range_t range) {
    if (want->role == WANT_ERRAND)
        return;
    if (want->hold)
        store_hold_move(want->hold, range);
    else
        want->hold = store_hold_open(want->stock->blocks, range);
}

bool schedule_want(want_t *want, double now_s) {
    uint32_t from = want_block(want);
    if (from >= end_block(want))
        return true;
    uint32_t limit = limit_of(want, from);
    hold(want, (block_range_t){from, limit});
    if (want->role != WANT_ERRAND && sharing_is_seeking(want->stock, now_s))
        return true;
    for (uint32_t block = from; block < limit;) {
        block = store_first_missing(want->stock->blocks, (block_range_t){block, limit});
        uint32_t next = block < limit ? bring(want, block, limit, now_s) : limit;
        if (next == block && block < limit)
            return block != from;
        block = next;
    }
    look_further(want, limit, now_s);
    return true;
}
