#include "edge/fetch/stock.h"

#include "common/base/clock.h"
#include "common/base/log.h"
#include "common/base/memory.h"
#include "common/metrics/metrics.h"
#include "edge/fetch/notices.h"
#include "edge/fetch/pull.h"
#include "edge/fetch/records.h"
#include "edge/fetch/want.h"
#include "edge/relays/relays.h"
#include "edge/sharing/sharing.h"
#include "edge/sharing/views.h"
#include "edge/tally/tally.h"

METRIC_BY(fetched, METRIC_COUNTER, "coldreel_fetched_bytes_total",
          "Bytes that this edge received, by source: transfer, channel, patch or relay.", "source")
METRIC(relayed, METRIC_COUNTER, "coldreel_relayed_bytes_total", "Bytes received from other edges.")
METRIC(bad_blocks, METRIC_COUNTER, "coldreel_fetched_bad_blocks_total",
       "Blocks that failed their check on arrival, and were fetched again.")

typedef struct {
    fetcher_t *fetcher;
    version_t version;
    const origin_t *origin;
} put_t;

static metric_t *fetched_by(arrival_t arrival) {
    static const char *const names[ARRIVAL_KINDS] = {"transfer", "channel", "patch", "relay"};
    static metric_t *children[ARRIVAL_KINDS];
    if (!children[0])
        for (size_t i = 0; i < ARRIVAL_KINDS; i++)
            children[i] = metric_child(&fetched, names[i], NULL);
    return children[arrival];
}

stock_t *stock_find(fetcher_t *fetcher, const version_t *version) {
    return map_get(&fetcher->stocks, version, sizeof *version);
}

stock_t *stock_open(fetcher_t *fetcher, title_t *title) {
    stock_t *self = stock_find(fetcher, &title->version);
    if (!self) {
        self = NEW(stock_t);
        self->fetcher = fetcher;
        self->title = title_retain(title);
        self->blocks = store_title_open(fetcher->store, &title->version, title->size);
        self->block_count = block_count(title->size);
        self->played_s = -INFINITY;
        self->rank = NAN;
        TAILQ_INIT(&self->waiting);
        TAILQ_INIT(&self->viewers);
        TAILQ_INIT(&self->ghosts);
        TAILQ_INIT(&self->errands);
        map_put(&fetcher->stocks, &title->version, sizeof title->version, self);
    }
    self->used_s = clock_now_s();
    return self;
}

void stock_close(stock_t *self) {
    while (!TAILQ_EMPTY(&self->ghosts))
        want_detach(TAILQ_FIRST(&self->ghosts));
    while (!LIST_EMPTY(&self->pulls))
        pull_close(LIST_FIRST(&self->pulls));
    map_remove(&self->fetcher->stocks, &self->title->version, sizeof(version_t));
    map_remove(&self->fetcher->busy_stocks, &self->title->version, sizeof(version_t));
    store_title_release(&self->blocks);
    title_release(&self->title);
    free(self->standings);
    free(self);
}

static void record(stock_t *self) {
    self->recorded = true;
    records_save_title(self->fetcher->records, &(title_entry_t){self->title, self->slow, self->kept_until_s});
}

void stock_confirm(stock_t *self, title_t *title, bool slow) {
    title_retain(title);
    title_release(&self->title);
    self->title = title;
    self->slow = slow;
    self->obsolete = false;
    self->rank = NAN; /* its head may have moved */
    if (store_title_stored_bytes(self->blocks) > 0)
        record(self);
}

void stock_retire(stock_t *self) {
    self->obsolete = true;
    if (self->recorded) {
        records_delete_title(self->fetcher->records, &self->title->version);
        tally_set_stored(self->title, 0);
    }
    self->recorded = false;
    sharing_note_stock(self);
}

void stock_keep_until(stock_t *self, double wall_s) {
    if (self->kept_until_s == wall_s)
        return;
    self->kept_until_s = wall_s;
    if (self->recorded)
        record(self);
    sharing_note_stock(self);
}

bool stock_has_viewers(const stock_t *self) {
    return !TAILQ_EMPTY(&self->waiting) || !TAILQ_EMPTY(&self->viewers) || !TAILQ_EMPTY(&self->ghosts);
}

void stock_wake(stock_t *self) {
    if (!self->busy)
        map_put(&self->fetcher->busy_stocks, &self->title->version, sizeof(version_t), self);
    self->busy = true;
}

static void review_wants(want_list_t *wants, double now_s) {
    for (want_t *want = TAILQ_FIRST(wants), *next; want; want = next) {
        next = TAILQ_NEXT(want, link);
        want_review(want, now_s);
    }
}

static void post_notice(stock_t *self, double now_s) {
    double ready_in_s = -1;
    const char *reason = views_are_batching(self, now_s, &ready_in_s) ? "waiting for the next showing" : NULL;
    for (const want_t *want = TAILQ_FIRST(&self->viewers); want && !reason; want = TAILQ_NEXT(want, link))
        reason = want_delay(want, now_s, &ready_in_s);
    if (reason)
        notices_post(self->fetcher->notices, self->title->id, ready_in_s, reason);
    else if (self->noticed)
        notices_remove(self->fetcher->notices, self->title->id);
    self->noticed = reason != NULL;
}

void stock_review(stock_t *self) {
    double now_s = clock_now_s();
    pulls_begin_review(self, now_s);
    review_wants(&self->viewers, now_s);
    review_wants(&self->ghosts, now_s);
    review_wants(&self->errands, now_s);
    relays_advance(self);
    pulls_end_review(self, now_s);
    post_notice(self, now_s);
    self->used_s = now_s;
    if (!self->busy || !LIST_EMPTY(&self->pulls) || !LIST_EMPTY(&self->relays) || stock_has_viewers(self) ||
        !TAILQ_EMPTY(&self->errands))
        return;
    self->busy = false;
    map_remove(&self->fetcher->busy_stocks, &self->title->version, sizeof(version_t));
    sharing_note_stock(self);
}

static void on_bad_block(const put_t *put) {
    metric_add(&bad_blocks, 1);
    stock_t *self = stock_find(put->fetcher, &put->version);
    if (!self)
        return;
    log_warning("a bad block of %s came from %s", self->title->id,
                put->origin ? put->origin->name : "a channel");
    if (put->origin)
        pulls_abandon(self, put->origin, "it sent a bad block");
    stock_review(self);
}

static void on_put(void *context, bool good) {
    put_t *put = context;
    if (!good)
        on_bad_block(put);
    pulls_resume(put->fetcher);
    free(put);
}

void stock_put(stock_t *self, uint32_t index, blob_t *block, uint64_t checksum, arrival_t arrival,
               const origin_t *origin) {
    metric_add(fetched_by(arrival), (double)block->size);
    if (arrival == ARRIVAL_RELAY)
        metric_add(&relayed, (double)block->size);
    tally_add(self->title, arrival == ARRIVAL_RELAY ? TALLY_RELAY_BYTES : TALLY_TRANSFER_BYTES, block->size);
    if (!self->recorded && !self->obsolete)
        record(self);

    put_t *put = NEW(put_t);
    *put = (put_t){self->fetcher, self->title->version, origin};
    store_put(self->blocks, index, block, checksum, node_mailbox(self->fetcher->node), on_put, put);
    want_t *errand;
    TAILQ_FOREACH (errand, &self->errands, link)
        want_note_block(errand, index);
    relays_advance(self);
    if (arrival == ARRIVAL_RELAY || arrival == ARRIVAL_TRANSFER)
        sharing_note_source(self, origin);
    if (store_title_stored_bytes(self->blocks) == self->title->size)
        sharing_note_stock(self);
}

uint32_t stock_first_missing(const stock_t *self, uint32_t from) {
    return store_first_missing(self->blocks,
                               (block_range_t){MIN(from, self->block_count), self->block_count});
}

bool stock_is_whole(const stock_t *self) {
    return stock_first_missing(self, 0) == self->block_count;
}

bool stock_is_head_alone(const stock_t *self) {
    uint64_t head_bytes = 0;
    for (size_t i = 0; self->slow && i < self->title->head_count; i++)
        head_bytes += block_offset(self->title->head[i].end - self->title->head[i].first);
    return store_title_stored_bytes(self->blocks) <= head_bytes;
}

static standing_t *find_standing(const stock_t *self, const origin_t *origin) {
    for (size_t i = 0; i < self->standing_count; i++)
        if (self->standings[i].origin == origin)
            return &self->standings[i];
    return NULL;
}

holds_t stock_holds(const stock_t *self, const origin_t *origin) {
    const standing_t *standing = find_standing(self, origin);
    return standing ? standing->holds : HOLDS_MAYBE;
}

standing_t *stock_standing(stock_t *self, const origin_t *origin) {
    standing_t *standing = find_standing(self, origin);
    if (!standing) {
        standing = APPEND(self->standings, self->standing_count);
        standing->origin = origin;
    }
    return standing;
}

static bool may_ask(const stock_t *self, const origin_t *origin, bool for_errand, double now_s) {
    const standing_t *standing = find_standing(self, origin);
    return origin_is_up(origin) &&
           (!standing || (standing->holds != HOLDS_NO && standing->rests_until_s[for_errand] <= now_s));
}

/* Repositories known to hold it, then those that may, and in the last resort any edge of the group. Among
 * equals a draw by version and name spreads titles over them, while every edge makes the same choice. */
static uint64_t preference(const stock_t *self, const origin_t *origin) {
    uint64_t class = !origin->is_repository ? 1 : stock_holds(self, origin) == HOLDS_YES ? 3 : 2;
    return class << 32 |
           (uint32_t)block_checksum(&self->title->version, 0, origin->name, strlen(origin->name));
}

static origin_t *preferred(const stock_t *self, origin_t *best, origin_t *other) {
    return best && preference(self, best) >= preference(self, other) ? best : other;
}

origin_t *stock_choose_origin(const stock_t *self, bool for_errand, double now_s) {
    for (size_t i = 0; i < STOCK_MAX_UPSTREAMS && self->upstreams[i] && !for_errand; i++)
        if (may_ask(self, self->upstreams[i], false, now_s))
            return self->upstreams[i];
    const origins_t *origins = self->fetcher->origins;
    origin_t *best = NULL;
    for (uint32_t i = 0; i < origins->count; i++)
        if (may_ask(self, origins->all[i], for_errand, now_s) &&
            (origins->all[i]->is_repository || !for_errand))
            best = preferred(self, best, origins->all[i]);
    return best;
}

origin_t *stock_holder(const stock_t *self) {
    origin_t *best = NULL;
    for (size_t i = 0; i < self->standing_count; i++)
        if (self->standings[i].holds == HOLDS_YES && origin_is_up(self->standings[i].origin))
            best = preferred(self, best, self->fetcher->origins->all[self->standings[i].origin->index]);
    return best;
}

bool stock_is_gone(const stock_t *self) {
    const origins_t *origins = self->fetcher->origins;
    bool any = false;
    for (uint32_t i = 0; i < origins->count; i++) {
        if (!origin_is_repository(origins->all[i]))
            continue;
        if (stock_holds(self, origins->all[i]) != HOLDS_NO)
            return false;
        any = true;
    }
    return any;
}
