#include "edge/sharing/share.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "common/config/sharing.h"
#include "common/dispatch/dispatch_wire.h"
#include "edge/fetch/want.h"
#include "edge/sharing/orders.h"
#include "edge/sharing/retention.h"
#include "edge/sharing/tuning.h"
#include "edge/tally/tally.h"

/* A player may close one request some time before it opens the next. */
static const double desert_s = 2;

static void on_report(void *context, const policy_report_t *report) {
    share_t *self = context;
    if (self->dispatcher) {
        report_send(self->dispatcher->peer, self->stock->title, report);
        return;
    }
    /* After a restart the edge does not know who holds a title until somebody asks for it. */
    const origins_t *origins = self->stock->fetcher->origins;
    for (uint32_t i = 0; i < origins->count; i++) {
        origin_t *origin = origins->all[i];
        if (origin->is_repository && origin_is_up(origin) && stock_holds(self->stock, origin) == HOLDS_MAYBE)
            report_send(origin->peer, self->stock->title, report);
    }
}

static void on_fetch(void *context, const policy_order_t *order) {
    orders_follow(context, order);
}

static void on_flush(void *context, uint64_t channel) {
    tunings_leave_channel(context, channel);
}

static void on_rerank(void *context) {
    retention_rank(((share_t *)context)->stock);
}

static const keeper_actions_t actions = {on_report, on_fetch, on_flush, on_rerank};

static const policy_settings_t *settings_for(const stock_t *stock) {
    return policy_config_for(&node_config(stock->fetcher->node)->policy, stock->title->id);
}

void share_measure(share_t *self, double now_s) {
    const stock_t *stock = self->stock;
    uint32_t missing = stock_first_missing(stock, 0);
    double held_s = self->length_s;
    if (missing < stock->block_count)
        held_s = fmin(title_time_at(stock->title, block_offset(missing)), nextafter(self->length_s, 0));
    if (stock->obsolete)
        held_s = 0;
    if (held_s != self->held_s)
        keeper_hold(self->keeper, self->held_s = held_s, now_s);
}

void share_release(share_t *self, want_t *want) {
    want_end_waiting(want);
    if (!self->released)
        self->released = want;
}

void share_arrive(share_t *self, want_t *want, double now_s) {
    self->viewed = true;
    if (keeper_arrive(self->keeper, now_s))
        share_release(self, want);
}

static void open_keeper(share_t *self, double now_s) {
    const title_t *title = self->stock->title;
    self->settings = *settings_for(self->stock);
    self->length_s = title->duration_s;
    self->held_s = 0;
    self->described = false;
    self->keeper =
        keeper_open(self->owner->room, &self->settings,
                    (policy_title_t){title->duration_s, (double)MAX(title->size, 1)}, &actions, self);
    share_measure(self, now_s);
    for (want_t *want = TAILQ_FIRST(&self->stock->waiting), *next; want && want->role == WANT_WAITING;
         want = next) {
        next = TAILQ_NEXT(want, link);
        share_arrive(self, want, now_s);
    }
}

static void close_keeper(share_t *self, double now_s) {
    const want_t *want;
    TAILQ_FOREACH (want, &self->stock->waiting, link)
        keeper_renege(self->keeper, now_s - want->hope_s, now_s);
    keeper_close(&self->keeper);
}

/* With no repository to answer, viewers go on at once, with whatever is stored. */
static void order_alone(share_t *self, double now_s) {
    policy_order_t order = {.kind = ORDER_PLAY, .leg_count = 1};
    order.legs[0] = (leg_t){.source = SOURCE_TRANSFER, .to_s = self->length_s};
    keeper_order(self->keeper, &order, now_s);
}

static void describe(share_t *self) {
    const char *keeping = self->stock->passing ? "kept only in passing" : "kept whole";
    char *why = self->source ? string_format("%s; %s", self->source, keeping) : string_copy(keeping);
    tally_set_plan(self->stock->title, policy_names[self->settings.kind], why,
                   self->upstream ? self->upstream->name : "");
    free(why);
    self->described = true;
}

/* Dropping looks at every viewer, so it is left to the timer. */
static void apply(share_t *self, bool may_drop) {
    double now_s = clock_now_s();
    stock_t *stock = self->stock;
    if (!self->dispatcher && !TAILQ_EMPTY(&stock->waiting))
        order_alone(self, now_s);
    bool was_passing = stock->passing;
    bool is_moving = retention_apply(self, may_drop, now_s) || self->viewed;
    double delay_s = fmin(keeper_deadline_s(self->keeper) - now_s, is_moving ? FETCH_TICK_S : INFINITY);
    if (isfinite(delay_s))
        ticker_within(self->timer, delay_s);
    if (!stock->obsolete && (!self->described || stock->passing != was_passing))
        describe(self);
    for (; self->released; self->released = TAILQ_NEXT(self->released, link))
        want_review(self->released, now_s);
}

void share_apply(share_t *self) {
    apply(self, false);
}

static void on_timer(void *context) {
    share_t *self = context;
    double now_s = clock_now_s();
    if (stock_has_viewers(self->stock))
        self->left_s = now_s;
    if (self->viewed && now_s - self->left_s > desert_s) {
        self->viewed = false;
        tunings_leave_viewed(self);
        share_measure(self, now_s);
        keeper_desert(self->keeper, now_s);
    }
    if (now_s >= keeper_deadline_s(self->keeper))
        keeper_tick(self->keeper, now_s);
    apply(self, true);
}

void sharing_note_source(stock_t *stock, const origin_t *origin) {
    share_t *self = stock->share;
    const origin_t *upstream = origin->is_repository ? NULL : origin;
    if (!self || self->upstream == upstream)
        return;
    self->upstream = upstream;
    self->source =
        upstream ? "relayed, since its first source failed" : "transferred, since no edge could relay it";
    describe(self);
}

bool sharing_is_seeking(const stock_t *stock, double now_s) {
    return stock->share && now_s < stock->share->seeking_until_s;
}

share_t *share_of(stock_t *stock) {
    if (stock->share)
        return stock->share;
    share_t *self = stock->share = NEW(share_t);
    self->owner = stock->fetcher->sharing;
    self->stock = stock;
    self->dispatcher = stock_holder(stock);
    self->timer = ticker_open(node_loop(stock->fetcher->node), on_timer, self);
    LIST_INSERT_HEAD(&self->owner->shares, self, link);
    open_keeper(self, clock_now_s());
    return self;
}

static void share_close(share_t *self) {
    tunings_leave_all(self);
    retention_let_go(self);
    keeper_close(&self->keeper);
    ticker_close(&self->timer);
    LIST_REMOVE(self, link);
    self->stock->share = NULL;
    free(self);
}

bool sharing_release(stock_t *stock) {
    share_t *self = stock->share;
    if (self && (self->viewed || !LIST_EMPTY(&self->tunings) ||
                 !(stock->obsolete || keeper_is_idle(self->keeper, clock_now_s()))))
        return false;
    if (self) {
        share_close(self);
        retention_rank(stock);
    }
    return true;
}

static void choose_dispatcher(share_t *self, bool is_new_session, double now_s) {
    origin_t *holder = stock_holder(self->stock);
    bool has_changed = holder != self->dispatcher;
    self->dispatcher = holder;
    if ((holder && has_changed) || is_new_session)
        keeper_reconnect(self->keeper, now_s);
}

void sharing_note_stock(stock_t *stock) {
    if (stock->recorded)
        tally_set_stored(stock->title, store_title_stored_bytes(stock->blocks));
    if (!stock->share && (stock->obsolete || stock_is_head_alone(stock))) {
        retention_rank(stock);
        return;
    }
    double now_s = clock_now_s();
    share_t *self = share_of(stock);
    if (self->length_s != stock->title->duration_s) {
        close_keeper(self, now_s);
        open_keeper(self, now_s);
    }
    choose_dispatcher(self, false, now_s);
    share_measure(self, now_s);
    share_apply(self);
}

void sharing_purge(stock_t *stock) {
    double now_s = clock_now_s();
    stock_keep_until(stock, 0);
    share_t *self = stock->share;
    if (self)
        retention_let_go(self);
    store_drop(stock->blocks, (block_range_t){0, UINT32_MAX});
    if (self) {
        share_measure(self, now_s);
        close_keeper(self, now_s);
        open_keeper(self, now_s);
        share_apply(self);
    }
}

void sharing_note_origin(sharing_t *self, const origin_t *origin, bool up) {
    double now_s = clock_now_s();
    share_t *share;
    LIST_FOREACH (share, &self->shares, link) {
        if (!origin->is_repository || stock_holds(share->stock, origin) == HOLDS_NO)
            continue;
        choose_dispatcher(share, up && !stock_holder(share->stock), now_s);
        share_apply(share);
    }
}

static void open_room(sharing_t *self) {
    self->cluster = config_sharing(node_config(self->fetcher->node));
    self->room_bytes = node_own_config(self->fetcher->node)->disk_bytes;
    self->room = room_open(self->cluster, (double)self->room_bytes);
}

static void close_room(sharing_t *self) {
    room_close(&self->room);
    config_sharing_free(&self->cluster);
}

static bool room_has_changed(const sharing_t *self) {
    policy_cluster_t *next = config_sharing(node_config(self->fetcher->node));
    const policy_cluster_t *last = self->cluster;
    bool same = next->paced == last->paced && next->multicast == last->multicast &&
                next->transfer_price == last->transfer_price && next->relay_price == last->relay_price &&
                next->storage_price == last->storage_price;
    config_sharing_free(&next);
    return !same || self->room_bytes != node_own_config(self->fetcher->node)->disk_bytes;
}

/* Viewers who are playing keep their sources; only the keepers start afresh. */
void sharing_reload(sharing_t *self) {
    double now_s = clock_now_s();
    bool all = room_has_changed(self);
    share_t *share;
    LIST_FOREACH (share, &self->shares, link)
        if (all || !policy_settings_equal(&share->settings, settings_for(share->stock)))
            close_keeper(share, now_s);
    if (all) {
        close_room(self);
        open_room(self);
    }
    LIST_FOREACH (share, &self->shares, link) {
        if (share->keeper)
            continue;
        open_keeper(share, now_s);
        share_apply(share);
    }
}

sharing_t *sharing_open(fetcher_t *fetcher) {
    sharing_t *self = NEW(sharing_t);
    self->fetcher = fetcher;
    self->feeds = feeds_open(fetcher->node);
    open_room(self);
    orders_listen(self);
    return self;
}

void sharing_close(sharing_t **self) {
    sharing_t *sharing = *self;
    bus_forget(node_bus(sharing->fetcher->node), sharing);
    while (!LIST_EMPTY(&sharing->shares))
        share_close(LIST_FIRST(&sharing->shares));
    feeds_close(&sharing->feeds);
    close_room(sharing);
    free(sharing);
    *self = NULL;
}
