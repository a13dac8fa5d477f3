#include "edge/sharing/retention.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "edge/fetch/want.h"
#include "edge/jobs/pins.h"
#include "edge/relays/relays.h"

/* Below every keeper's rank, and below blocks whose title is not known, which rank 0. */
static const double obsolete_rank = -2, unviewed_rank = -1;

typedef struct {
    const stock_t *stock;
    block_range_t *items;
    size_t count;
} ranges_t;

static bool is_being_prefetched(const stock_t *stock) {
    const want_t *errand;
    TAILQ_FOREACH (errand, &stock->errands, link)
        if (errand->purpose == COLDREEL__PURPOSE__PURPOSE_PREFETCH)
            return true;
    return false;
}

static bool is_pinned(const stock_t *stock) {
    return !stock->obsolete &&
           (pins_cover(stock->fetcher->pins, stock->title->id) || is_being_prefetched(stock));
}

static void set_rank(stock_t *stock, double rank, double head_rank) {
    if (stock->obsolete)
        rank = head_rank = obsolete_rank;
    else if (is_pinned(stock))
        rank = head_rank = STORE_RANK_PINNED;
    else if (stock->kept_until_s)
        rank = head_rank = stock->kept_until_s; /* seconds since 1970, far above any keeper's rank */
    size_t head_count = stock->slow ? stock->title->head_count : 0;
    if (rank != stock->rank || head_rank != stock->head_rank)
        store_rank(stock->blocks, rank, head_rank, stock->title->head, head_count);
    stock->rank = rank;
    stock->head_rank = head_rank;
}

void retention_rank(stock_t *stock) {
    keeper_plan_t plan = {.rank = unviewed_rank, .head_rank = unviewed_rank};
    if (stock->share && stock->share->keeper)
        keeper_plan(stock->share->keeper, clock_now_s(), &plan);
    set_rank(stock, plan.rank, plan.head_rank);
}

/* A keeper's window follows the picture on the screen. A paced viewer has been sent its buffer beyond
 * that, so the window's blocks lie as much further on. */
static block_range_t blocks_of(const stock_t *stock, keeper_span_t span) {
    const pacing_config_t *pacing = &node_config(stock->fetcher->node)->pacing;
    double lead_s = pacing->enabled ? pacing->buffer_s : 0;
    double from_s = span.from_s > 0 && stock->title->kind == TITLE_FILE ? span.from_s + lead_s : span.from_s;
    uint32_t first = block_at(title_offset_at(stock->title, from_s));
    return (block_range_t){first,
                           MAX(block_count(title_offset_at(stock->title, span.to_s + lead_s)), first + 1)};
}

static void hold_spans(share_t *share, const keeper_plan_t *plan) {
    for (size_t i = 0; i < KEEPER_MAX_SPANS; i++) {
        if (i >= plan->span_count)
            store_hold_close(&share->holds[i]);
        else if (share->holds[i])
            store_hold_move(share->holds[i], blocks_of(share->stock, plan->spans[i]));
        else
            share->holds[i] = store_hold_open(share->stock->blocks, blocks_of(share->stock, plan->spans[i]));
    }
}

void retention_let_go(share_t *share) {
    hold_spans(share, &(keeper_plan_t){0});
}

/* Keeps a range, and whatever has been fetched ahead of it. */
static void keep_from(ranges_t *kept, block_range_t range) {
    range.end = MAX(range.end, stock_first_missing(kept->stock, range.end));
    *APPEND(kept->items, kept->count) = range;
}

static void keep_from_block(void *kept, uint32_t block) {
    keep_from(kept, (block_range_t){block, block});
}

static void keep_ahead_of(ranges_t *kept, const want_list_t *wants) {
    const want_t *want;
    TAILQ_FOREACH (want, wants, link)
        keep_from_block(kept, want_block(want));
}

static int by_first(const void *a, const void *b) {
    uint32_t x = ((const block_range_t *)a)->first, y = ((const block_range_t *)b)->first;
    return (x > y) - (x < y);
}

static void drop_rest(stock_t *stock, const keeper_plan_t *plan) {
    ranges_t kept = {.stock = stock};
    *APPEND(kept.items, kept.count) = (block_range_t){UINT32_MAX, UINT32_MAX};
    for (size_t i = 0; i < plan->span_count; i++)
        keep_from(&kept, blocks_of(stock, plan->spans[i]));
    keep_ahead_of(&kept, &stock->viewers);
    keep_ahead_of(&kept, &stock->ghosts);
    relays_visit(stock, keep_from_block, &kept);
    for (size_t i = 0; stock->slow && i < stock->title->head_count; i++)
        *APPEND(kept.items, kept.count) = stock->title->head[i];

    qsort(kept.items, kept.count, sizeof *kept.items, by_first);
    uint32_t from = 0;
    for (size_t i = 0; i < kept.count; i++) {
        if (kept.items[i].first > from)
            store_drop(stock->blocks, (block_range_t){from, kept.items[i].first});
        from = MAX(from, kept.items[i].end);
    }
    free(kept.items);
}

bool retention_apply(share_t *share, bool may_drop, double now_s) {
    stock_t *stock = share->stock;
    keeper_plan_t plan;
    keeper_plan(share->keeper, now_s, &plan);
    set_rank(stock, plan.rank, plan.head_rank);
    stock->passing = !plan.fill;
    hold_spans(share, &plan);
    bool drops = plan.drop_rest && !stock->kept_until_s && !is_pinned(stock);
    if (drops && may_drop)
        drop_rest(stock, &plan);
    return plan.span_count > 0 || (drops && (stock->busy || !may_drop));
}
