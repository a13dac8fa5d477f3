#include "edge/fetch/pull.h"

#include "common/base/clock.h"
#include "common/base/log.h"
#include "common/base/memory.h"
#include "common/metrics/metrics.h"
#include "common/title/title_wire.h"
#include "edge/fetch/finder.h"

#include <stdio.h>

enum {
    MIN_WINDOW_BLOCKS = 4,
    MAX_WINDOW_BLOCKS = 128,
    ALL_WINDOWS_BLOCKS = 512, /* past this, each pull asks for one block at a time */
    MAX_WRITING_BYTES = 32 << 20,
};

/* An unused pull stays open this long, since a player that closes one request often opens the next. */
static const double linger_s = 0.3;
static const double repository_silence_s = 3, edge_silence_s = 1.25, repository_rest_s = 1, edge_rest_s = 5;
static const double stood_still_s = 4 * FETCH_TICK_S, far_s = 1e6;

METRIC(fetches, METRIC_GAUGE, "coldreel_fetches", "Unicast fetches that this edge has open.")
METRIC(failovers, METRIC_COUNTER, "coldreel_fetch_failures_total",
       "Fetches given up because their source died, fell silent or failed.")

static double dry_in_s(const pull_t *self, double now_s) {
    return fmin(fmax(self->dry_s - now_s, 0), far_s);
}

/* Moves `granted` as far as it may go now, and gives the blocks that it moved by. */
static uint32_t grant(pull_t *self, double now_s) {
    fetcher_t *fetcher = self->stock->fetcher;
    uint32_t window = fetcher->owed_blocks < ALL_WINDOWS_BLOCKS ? (uint32_t)self->window_blocks : 1;
    uint32_t until = MIN(self->target, self->cursor + window);
    if (until <= self->granted || (until < self->target && until - self->granted < window / 4))
        return 0;
    if (store_usage(fetcher->store).writing_bytes > MAX_WRITING_BYTES) {
        fetcher->pulls_starved = true;
        return 0;
    }
    uint32_t present = store_first_present(self->stock->blocks, (block_range_t){self->granted, until});
    if (present < until)
        pull_cut(self, present);
    if (self->granted == self->cursor)
        self->owed_s = now_s;
    uint32_t blocks = present - self->granted;
    self->granted = present;
    fetcher->owed_blocks += blocks;
    return blocks;
}

static void send_credit(pull_t *self, uint32_t blocks, double now_s) {
    Coldreel__FetchCredit credit = COLDREEL__FETCH_CREDIT__INIT;
    credit.id = self->id;
    credit.credit_bytes = block_offset(blocks);
    credit.dry_in_s = dry_in_s(self, now_s);
    bus_send(self->origin->peer, &credit.base, NULL);
    self->told_s = now_s;
}

static void top_up(pull_t *self, double now_s) {
    uint32_t blocks = grant(self, now_s);
    if (blocks)
        send_credit(self, blocks, now_s);
}

pull_t *pull_open(stock_t *stock, origin_t *origin, const pull_request_t *request) {
    double now_s = clock_now_s();
    pull_t *self = NEW(pull_t);
    *self = (pull_t){.stock = stock,
                     .origin = origin,
                     .id = ++stock->fetcher->last_pull_id,
                     .serial = stock->serial,
                     .purpose = request->purpose,
                     .target = request->target,
                     .window_blocks = MIN_WINDOW_BLOCKS,
                     .continues = request->continues,
                     .wanted = true,
                     .dry_s = request->dry_s};
    self->cursor = self->granted = request->range.first;
    self->end = self->asked_end = request->range.end;
    self->opened_s = self->used_s = self->told_s = self->owed_s = now_s;
    LIST_INSERT_HEAD(&stock->pulls, self, link);
    map_put(&stock->fetcher->pulls, &self->id, sizeof self->id, self);
    metric_add(&fetches, 1);

    Coldreel__Fetch fetch = COLDREEL__FETCH__INIT;
    fetch.id = self->id;
    fetch.title = stock->title->id;
    fetch.version = version_to_wire(&stock->title->version);
    fetch.first_block = request->range.first;
    fetch.end_block = request->range.end;
    fetch.credit_bytes = block_offset(grant(self, now_s));
    fetch.purpose = request->purpose;
    fetch.dry_in_s = dry_in_s(self, now_s);
    fetch.admitted = request->continues;
    fetch.serial = self->serial;
    bus_send(origin->peer, &fetch.base, NULL);
    return self;
}

void pull_close(pull_t *self) {
    if (self->cursor < self->asked_end && origin_is_up(self->origin)) {
        Coldreel__FetchCancel cancel = COLDREEL__FETCH_CANCEL__INIT;
        cancel.id = self->id;
        bus_send(self->origin->peer, &cancel.base, NULL);
    }
    self->stock->fetcher->owed_blocks -= self->granted - self->cursor;
    LIST_REMOVE(self, link);
    map_remove(&self->stock->fetcher->pulls, &self->id, sizeof self->id);
    metric_add(&fetches, -1);
    free(self->wait_reason);
    free(self);
}

pull_t *pull_at(const stock_t *stock, uint32_t block) {
    pull_t *pull, *before = NULL;
    LIST_FOREACH (pull, &stock->pulls, link) {
        if (pull->cursor <= block && block < pull->target)
            return pull;
        if (pull->target == block && block < pull->end)
            before = pull;
    }
    return before;
}

uint32_t pulls_gap_end(const stock_t *stock, uint32_t from, uint32_t limit) {
    const pull_t *pull;
    LIST_FOREACH (pull, &stock->pulls, link)
        if (pull->cursor > from && pull->cursor < pull->target)
            limit = MIN(limit, pull->cursor);
    return store_first_present(stock->blocks, (block_range_t){from, limit});
}

void pull_use(pull_t *self, uint32_t target, double dry_s, double now_s) {
    self->dry_s = self->wanted ? fmin(self->dry_s, dry_s) : dry_s;
    self->wanted = true;
    self->used_s = now_s;
    self->target = MAX(self->target, MIN(target, self->end));
    top_up(self, now_s);
}

void pull_stretch(pull_t *self, uint32_t target, double dry_s, double now_s) {
    if (!self->wanted)
        return;
    if (target > self->target)
        self->target = pulls_gap_end(self->stock, self->target, MIN(target, self->end));
    self->dry_s = fmin(self->dry_s, dry_s);
    top_up(self, now_s);
}

void pull_cut(pull_t *self, uint32_t end) {
    self->end = end;
    self->target = MIN(self->target, end);
}

static void rest(stock_t *stock, const origin_t *origin, bool for_errand, double now_s) {
    stock_standing(stock, origin)->rests_until_s[for_errand] =
        now_s + (origin->is_repository ? repository_rest_s : edge_rest_s);
}

static void refuse(const pull_t *self, int status, double retry_after_s, const char *reason, double now_s) {
    stock_t *stock = self->stock;
    rest(stock, self->origin, purpose_is_errand(self->purpose), now_s);
    if (!self->origin->is_repository)
        return;
    stock->refusal = (refusal_t){.status = status, .retry_after_s = retry_after_s};
    snprintf(stock->refusal.reason, sizeof stock->refusal.reason, "%s", reason);
    stock->refused_until_s = now_s + repository_rest_s;
}

static void fail(pull_t *self, const char *reason, double now_s) {
    log_info("giving up the fetch of %s from %s: %s", self->stock->title->id, self->origin->name, reason);
    metric_add(&failovers, 1);
    rest(self->stock, self->origin, purpose_is_errand(self->purpose), now_s);
    pull_close(self);
}

/* A link may be slow, or busy with other fetches: silence counts only when there is somewhere else to go. */
static bool is_silent(pull_t *self, double now_s) {
    origin_t *origin = self->origin;
    if (self->cursor == self->granted)
        return false;
    double allowed_s = origin->is_repository ? repository_silence_s : edge_silence_s;
    if (now_s - fmax(self->owed_s, origin->heard_s) < allowed_s + 2 * origin_round_trip_s(origin))
        return false;
    bool for_errand = purpose_is_errand(self->purpose);
    rest(self->stock, origin, for_errand, now_s);
    const origin_t *other = stock_choose_origin(self->stock, for_errand, now_s);
    stock_standing(self->stock, origin)->rests_until_s[for_errand] = 0;
    return other && (other->is_repository || !origin->is_repository);
}

/* The viewer is about to run dry, and the edge upstream is itself getting nothing. */
static bool is_stuck_upstream(const pull_t *self, double now_s) {
    return !self->origin->is_repository && self->cursor < self->granted && self->continues &&
           self->dry_s < now_s && now_s - self->owed_s > 2 * repository_silence_s;
}

/* After the edge itself has stood still, what others said meanwhile is yet to be read. */
static bool has_kept_up(fetcher_t *fetcher, double now_s) {
    if (now_s - fetcher->reviewed_s > stood_still_s)
        fetcher->woke_s = now_s;
    fetcher->reviewed_s = now_s;
    return now_s - fetcher->woke_s > edge_silence_s;
}

void pulls_begin_review(stock_t *stock, double now_s) {
    bool was_listening = has_kept_up(stock->fetcher, now_s);
    for (pull_t *pull = LIST_FIRST(&stock->pulls), *next; pull; pull = next) {
        next = LIST_NEXT(pull, link);
        pull->wanted = false;
        if (pull->cursor >= pull->end)
            pull_close(pull);
        else if (was_listening && (is_silent(pull, now_s) || is_stuck_upstream(pull, now_s)))
            fail(pull, "it has sent nothing for too long", now_s);
    }
}

void pulls_end_review(stock_t *stock, double now_s) {
    for (pull_t *pull = LIST_FIRST(&stock->pulls), *next; pull; pull = next) {
        next = LIST_NEXT(pull, link);
        if (!pull->wanted && now_s - pull->used_s > linger_s)
            pull_close(pull);
        else if (!pull->wanted)
            pull->target = pull->granted;
        else if (now_s - pull->told_s >= 1 && (stock->slow || pull->cursor < pull->granted))
            send_credit(pull, 0, now_s);
    }
}

/* A window grows by a block for each that comes, and falls back to what the measured rate needs. */
void pulls_tick(stock_t *stock) {
    pull_t *pull;
    LIST_FOREACH (pull, &stock->pulls, link) {
        double needed = pull->tick_blocks * (1 + 2 * origin_round_trip_s(pull->origin) / FETCH_TICK_S);
        pull->window_blocks =
            fmin(fmax(fmax(pull->window_blocks * 0.75, needed), MIN_WINDOW_BLOCKS), MAX_WINDOW_BLOCKS);
        pull->tick_blocks = 0;
    }
}

void pulls_abandon(stock_t *stock, const origin_t *origin, const char *reason) {
    double now_s = clock_now_s();
    for (pull_t *pull = LIST_FIRST(&stock->pulls), *next; pull; pull = next) {
        next = LIST_NEXT(pull, link);
        if (pull->origin == origin && reason)
            fail(pull, reason, now_s);
        else if (pull->origin == origin)
            pull_close(pull);
    }
    if (reason)
        rest(stock, origin, false, now_s);
}

void pulls_resume(fetcher_t *fetcher) {
    if (!fetcher->pulls_starved || store_usage(fetcher->store).writing_bytes > MAX_WRITING_BYTES / 2)
        return;
    fetcher->pulls_starved = false;
    double now_s = clock_now_s();
    MAP_FOREACH (entry, &fetcher->pulls)
        top_up(entry->value, now_s);
}

static pull_t *heard(fetcher_t *fetcher, const bus_peer_t *peer, uint64_t id) {
    pull_t *self = map_get(&fetcher->pulls, &id, sizeof id);
    if (!self || self->origin->peer != peer)
        return NULL;
    self->heard_s = self->origin->heard_s = clock_now_s();
    self->answered = true;
    free(self->wait_reason);
    self->wait_reason = NULL;
    return self;
}

static arrival_t arrival_of(const pull_t *self) {
    if (!self->origin->is_repository)
        return ARRIVAL_RELAY;
    bool patches = self->purpose == COLDREEL__PURPOSE__PURPOSE_PATCH ||
                   self->purpose == COLDREEL__PURPOSE__PURPOSE_REPAIR;
    return patches ? ARRIVAL_PATCH : ARRIVAL_TRANSFER;
}

static void on_block(void *fetcher, bus_peer_t *peer, const void *message, blob_t *payload) {
    const Coldreel__Block *block = message;
    pull_t *self = heard(fetcher, peer, block->id);
    if (!self)
        return;
    stock_t *stock = self->stock;
    if (!payload || block->index != self->cursor || self->cursor >= self->granted) {
        fail(self, "it sent a block that was not asked for", self->heard_s);
        stock_review(stock);
        return;
    }
    bool newly_admitted = !self->admitted;
    self->admitted = true;
    self->cursor++;
    self->tick_blocks++;
    self->window_blocks = fmin(self->window_blocks + 1, MAX_WINDOW_BLOCKS);
    self->owed_s = self->heard_s;
    self->dry_s += title_time_at(stock->title, block_offset(self->cursor)) -
                   title_time_at(stock->title, block_offset(block->index));
    stock->fetcher->owed_blocks--;
    stock_put(stock, block->index, payload, block->checksum, arrival_of(self), self->origin);
    top_up(self, self->heard_s);
    if (self->cursor >= self->end || (newly_admitted && stock->slow))
        stock_review(stock);
}

static void on_wait(void *fetcher, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    const Coldreel__FetchWait *wait = message;
    pull_t *self = heard(fetcher, peer, wait->id);
    if (!self)
        return;
    self->wait_reason = string_format("%.150s", wait->reason);
    self->ready_s = wait->ready_in_s >= 0 ? self->heard_s + fmin(wait->ready_in_s, far_s) : NAN;
    if (self->admitted == wait->admitted)
        return;
    self->admitted = wait->admitted;
    stock_review(self->stock);
}

static void on_end(void *fetcher, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    const Coldreel__FetchEnd *end = message;
    pull_t *self = heard(fetcher, peer, end->id);
    if (!self)
        return;
    stock_t *stock = self->stock;
    self->asked_end = self->cursor; /* nothing is left to cancel */
    if (end->result == COLDREEL__FETCH_RESULT__FETCH_RESULT_GONE && self->origin->is_repository) {
        stock_standing(stock, self->origin)->holds = HOLDS_NO;
        pull_close(self);
        finder_doubt(stock->fetcher->finder, stock->title->id);
    } else if (end->result == COLDREEL__FETCH_RESULT__FETCH_RESULT_FAILED) {
        refuse(self, 502, 0, end->reason, self->heard_s);
        fail(self, end->reason, self->heard_s);
    } else {
        refuse(self, 503, fmin(fmax(end->retry_after_s, 1), far_s), end->reason, self->heard_s);
        pull_close(self);
    }
    stock_review(stock);
}

void pulls_listen(fetcher_t *fetcher) {
    bus_t *bus = node_bus(fetcher->node);
    bus_handle(bus, &coldreel__block__descriptor, on_block, fetcher);
    bus_handle(bus, &coldreel__fetch_wait__descriptor, on_wait, fetcher);
    bus_handle(bus, &coldreel__fetch_end__descriptor, on_end, fetcher);
}
