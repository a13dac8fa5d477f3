#include "common/policy/sharing/rules.h"

#include "common/base/memory.h"

#include <math.h>

static const double answer_s = 2;      /* how long viewers wait on a silent dispatcher */
static const double price_news = 1.2;  /* a change of price, as a ratio, that is worth a report */
static const double rank_floor = 1000; /* lifts the logarithm of any count of views above 0 */
static const double head_gain = 3;     /* a head is worth e^3 times the rest of its title, byte for byte */

static keep_t keep_now(const keeper_t *self, double now_s) {
    return policy_rules(self->settings.kind)->keep(self, now_s);
}

static double bytes_of(const keeper_t *self, double playing_s) {
    return playing_s / self->title.length_s * self->title.bytes;
}

static double held_s(const keeper_t *self, keep_t keep) {
    if (!keep.cache)
        return 0;
    return self->filling ? self->title.length_s : self->stored_s;
}

static double spare_bytes(const keeper_t *self) {
    return MAX(self->room->capacity_bytes - self->room->promised_bytes, 0);
}

/* As much more window as is wanted, or as the disk has room for. */
static double affordable_s(const keeper_t *self, double wanted_s) {
    double spare_s = spare_bytes(self) / bytes_of(self, 1);
    double most_s = self->title.length_s - windows_widest_s(&self->windows, self->title.length_s);
    return MIN(wanted_s, most_s) <= spare_s ? wanted_s : spare_s;
}

static void flush(keeper_t *self) {
    if (!self->unclaimed)
        return;
    if (self->windows.count && isnan(self->windows.items[self->windows.count - 1].latest_s))
        self->windows.count--;
    self->actions->flush(self->context, self->unclaimed);
    self->unclaimed = 0;
}

static void advance(keeper_t *self, double now_s) {
    if (now_s >= self->flush_s)
        flush(self);
    windows_advance(&self->windows, self->title.length_s, now_s);
}

static void account(keeper_t *self, keep_t keep, double now_s) {
    double promised = bytes_of(self, windows_widest_s(&self->windows, self->title.length_s));
    double held = bytes_of(self, held_s(self, keep));
    self->room->promised_bytes += promised - self->promised_bytes;
    self->room->held_bytes += held - self->held_bytes;
    self->promised_bytes = promised;
    self->held_bytes = held;
    self->deadline_s =
        MIN(windows_next_change_s(&self->windows, self->title.length_s, now_s), self->give_up_s);
    if (self->unclaimed)
        self->deadline_s = MIN(self->deadline_s, self->flush_s);
    if (held > 0 && keep.expires_s > now_s)
        self->deadline_s = MIN(self->deadline_s, keep.expires_s);
}

/* Ends every call: squares the keeper with its room, and reports if there is anything to tell. */
static void conclude(keeper_t *self, policy_report_t report, double now_s) {
    keep_t keep = keep_now(self, now_s);
    account(self, keep, now_s);
    if (!policy_rules(self->settings.kind)->ask && !report.deserted)
        return;
    const window_t *open = self->unclaimed ? NULL : windows_find_open(&self->windows, now_s);
    double until_s = open ? open->back_s : -INFINITY, price = self->room->storage_price;
    report.held_s = held_s(self, keep);
    bool news = report.held_s != self->told.held_s || (open && until_s != self->told.window_until_s) ||
                (report.held_s > 0 &&
                 MAX(price, self->told.storage_price) > price_news * MIN(price, self->told.storage_price));
    if (!news && !report.views && !report.asks && !report.reneges && !report.deserted)
        return;
    report.window_s = open ? until_s - now_s : 0;
    report.spare_bytes = spare_bytes(self);
    report.storage_price = price;
    report.edge_views = self->room->all.views[self->room->memory];
    report.memory = self->room->memory;
    self->told.held_s = report.held_s;
    self->told.window_until_s = until_s;
    self->told.storage_price = price;
    self->actions->report(self->context, &report);
}

static void open_window(keeper_t *self, keep_t keep, double joined_s, double latest_s, double now_s) {
    double width_s = keep.regenerate ? joined_s + keep.window_s : MAX(joined_s, keep.window_s);
    double ahead_s = affordable_s(self, width_s) - joined_s;
    if (keep.fill || (joined_s <= 0 && ahead_s <= 0))
        return;
    windows_add(&self->windows, (window_t){.front_s = now_s - joined_s,
                                           .back_s = now_s + MAX(ahead_s, 0),
                                           .latest_s = latest_s,
                                           .joined_s = joined_s,
                                           .trim = keep.trim});
}

static void play(keeper_t *self, const policy_order_t *order, double now_s) {
    const leg_t *last = &order->legs[order->leg_count - 1];
    keep_t keep = keep_now(self, now_s);
    open_window(self, keep, last->source == SOURCE_CHANNEL ? last->from_s : 0, now_s, now_s);
    self->listening |= last->source == SOURCE_CHANNEL;
    self->filling = keep.fill && self->stored_s < self->title.length_s;
    self->waiting = 0;
    self->give_up_s = INFINITY;
    self->start_s = NAN;
    self->actions->fetch(self->context, order);
}

static void play_by_transfer(keeper_t *self, double now_s) {
    policy_order_t order = {.kind = ORDER_PLAY, .leg_count = 1};
    order.legs[0] = (leg_t){.source = SOURCE_TRANSFER, .to_s = self->title.length_s};
    play(self, &order, now_s);
}

static void precache(keeper_t *self, const policy_order_t *order, double now_s) {
    if (self->waiting)
        return; /* the offer crossed its ask, and the answer will put it on the channel */
    flush(self);
    keep_t keep = keep_now(self, now_s);
    if (keep.cache) {
        double free_bytes = spare_bytes(self) - self->room->held_bytes;
        if (self->filling || self->stored_s >= self->title.length_s || free_bytes < self->title.bytes)
            return;
        self->flush_s = now_s + self->title.length_s;
    } else {
        size_t before = self->windows.count;
        open_window(self, keep, 0, NAN, now_s);
        if (self->windows.count == before)
            return;
        self->flush_s = self->windows.items[before].back_s;
    }
    self->unclaimed = order->legs[0].channel;
    self->actions->fetch(self->context, order);
}

keeper_t *keeper_open(room_t *room, const policy_settings_t *settings, policy_title_t title,
                      const keeper_actions_t *actions, void *context) {
    keeper_t *self = NEW(keeper_t);
    *self = (keeper_t){.room = room,
                       .settings = *settings,
                       .title = title,
                       .actions = actions,
                       .context = context,
                       .deadline_s = INFINITY,
                       .give_up_s = INFINITY,
                       .start_s = NAN};
    room_enter(room, self);
    return self;
}

void keeper_close(keeper_t **self) {
    if (!*self)
        return;
    room_leave((*self)->room, *self);
    windows_free(&(*self)->windows);
    free(*self);
    *self = NULL;
}

static bool share(keeper_t *self, policy_report_t *report, double now_s) {
    keep_t keep = keep_now(self, now_s);
    window_t *open = windows_find_open(&self->windows, now_s);
    if (open) {
        open->latest_s = now_s;
        if (keep.regenerate && now_s + keep.window_s > open->back_s)
            open->back_s += affordable_s(self, now_s + keep.window_s - open->back_s);
    }
    report->claim = self->unclaimed;
    self->listening |= self->unclaimed != 0;
    self->filling |= self->unclaimed && keep.cache;
    self->unclaimed = 0;
    return open || report->claim || held_s(self, keep) >= self->title.length_s;
}

bool keeper_arrive(keeper_t *self, double now_s) {
    advance(self, now_s);
    room_count_view(self->room, self, now_s);
    policy_report_t report = {.views = 1};
    bool shares = share(self, &report, now_s);
    if (!shares && !policy_rules(self->settings.kind)->ask) {
        play_by_transfer(self, now_s);
    } else if (!shares) {
        report.asks = self->waiting == 0 || self->settings.kind == POLICY_BATCHING;
        if (self->waiting++ == 0)
            self->give_up_s = now_s + answer_s;
    }
    conclude(self, report, now_s);
    return shares;
}

void keeper_renege(keeper_t *self, double waited_s, double now_s) {
    if (!self->waiting)
        return;
    advance(self, now_s);
    if (--self->waiting == 0) {
        self->give_up_s = INFINITY;
        self->start_s = NAN;
    }
    conclude(self, (policy_report_t){.reneges = 1, .waited_s = fmax(waited_s, 0)}, now_s);
}

void keeper_desert(keeper_t *self, double now_s) {
    advance(self, now_s);
    if (self->stored_s < self->title.length_s && !self->unclaimed)
        windows_free(&self->windows);
    windows_drop_closed(&self->windows, now_s);
    policy_report_t report = {.deserted = self->listening || self->told.window_until_s > now_s};
    self->filling = self->listening = false;
    conclude(self, report, now_s);
}

void keeper_hold(keeper_t *self, double stored_s, double now_s) {
    advance(self, now_s);
    stored_s = MIN(stored_s, self->title.length_s);
    if (stored_s <= self->stored_s || stored_s == self->title.length_s)
        self->filling = false;
    self->stored_s = stored_s;
    conclude(self, (policy_report_t){0}, now_s);
}

void keeper_order(keeper_t *self, const policy_order_t *order, double now_s) {
    advance(self, now_s);
    if (order->kind != ORDER_PRECACHE) {
        self->duplicate = order->duplicate;
        self->group_views = order->group_views;
        self->advised_s = now_s;
    }
    window_t *open = windows_find_open(&self->windows, now_s);
    if (order->follower && open)
        open->latest_s = now_s;

    policy_report_t report = {0};
    if (order->kind == ORDER_PRECACHE) {
        precache(self, order, now_s);
    } else if (order->kind == ORDER_PLAY && self->waiting) {
        play(self, order, now_s);
    } else if (order->kind == ORDER_PLAY) {
        report.deserted = !self->listening;
    } else if (order->kind == ORDER_WAIT && self->waiting) {
        self->give_up_s = INFINITY;
        self->start_s = order->start_in_s < 0 ? INFINITY : now_s + order->start_in_s;
    } else if (order->kind == ORDER_WAIT) {
        report.reneges = 1; /* its viewer left, or went with a batch that crossed its ask */
    }
    conclude(self, report, now_s);
}

void keeper_reconnect(keeper_t *self, double now_s) {
    advance(self, now_s);
    self->told.held_s = 0;
    self->told.window_until_s = -INFINITY;
    if (self->waiting)
        self->give_up_s = now_s + answer_s;
    conclude(self, (policy_report_t){.asks = self->waiting}, now_s);
}

double keeper_deadline_s(const keeper_t *self) {
    return self->deadline_s;
}

void keeper_tick(keeper_t *self, double now_s) {
    advance(self, now_s);
    if (now_s >= self->give_up_s)
        play_by_transfer(self, now_s);
    conclude(self, (policy_report_t){0}, now_s);
}

/* Every count of views fades at one rate, so its logarithm plus the fading so far keeps its order. */
static double rank_of(const keeper_t *self, double now_s) {
    double memory_s = demand_memory_s(self->room->memory), at_s = self->demand.stamp_s, views = 1;
    if (self->settings.kind == POLICY_AUTO) {
        const policy_cluster_t *cluster = self->room->cluster;
        at_s = MAX(at_s, self->advised_s);
        views = cluster->transfer_price > 0 ? auto_worth(self, 1, at_s).price / cluster->transfer_price
                                            : demand_views(&self->demand, self->room->memory, at_s);
    }
    return rank_floor + log(MAX(views, 1e-9)) + MIN(at_s, now_s) / memory_s;
}

void keeper_plan(const keeper_t *self, double now_s, keeper_plan_t *plan) {
    keep_t keep = keep_now(self, now_s);
    plan->span_count = windows_spans(&self->windows, self->title.length_s, now_s, plan->spans);
    plan->drop_rest = !keep.cache;
    plan->fill = keep.fill;
    plan->rank = rank_of(self, now_s);
    plan->head_rank = plan->rank + (self->settings.kind == POLICY_AUTO ? head_gain : 0);
}

double keeper_windows_s(const keeper_t *self, double now_s) {
    return windows_width_s(&self->windows, self->title.length_s, now_s);
}

bool keeper_is_batching(const keeper_t *self, double now_s, double *start_in_s) {
    *start_in_s = isfinite(self->start_s) ? MAX(self->start_s - now_s, 0) : -1;
    return !isnan(self->start_s);
}

bool keeper_is_idle(const keeper_t *self, double now_s) {
    return !self->waiting && !self->windows.count && !self->unclaimed && !self->held_bytes &&
           (self->settings.kind != POLICY_AUTO || demand_is_forgotten(&self->demand, now_s));
}
