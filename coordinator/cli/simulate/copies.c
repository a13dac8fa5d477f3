/* The edges' side: a keeper for each title at each edge, and the disk that they share. As in the store,
 * windows are held, and room is made from the end of the title of the least rank. */
#include "coordinator/cli/simulate/engine.h"

#include "common/base/memory.h"

#include <math.h>

static const double slack_bytes = 1024; /* sums of ramps drift */

static policy_title_t title_of(const copy_t *self) {
    return self->engine->originals[self->title].title;
}

static void on_report(void *context, const policy_report_t *report) {
    copy_t *self = context;
    engine_post(self->engine, MESSAGE_REPORT, self->title, self->edge)->report = *report;
}

static void on_fetch(void *context, const policy_order_t *order) {
    copy_t *self = context;
    self->pending++;
    engine_post(self->engine, MESSAGE_FETCH, self->title, self->edge)->order = *order;
}

static void on_flush(void *context, uint64_t channel) {
    (void)channel;
    copy_t *self = context;
    engine_t *engine = self->engine;
    if (!engine->scenario->cluster.multicast)
        original_count_bytes(&engine->originals[self->title],
                             MIN(engine->now_s - self->flow.started_s, title_of(self).length_s));
}

/* Gives whether the keeper wants the cached part dropped. */
static bool rank(copy_t *self) {
    heap_t *cached = &self->engine->edges[self->edge].cached;
    if (self->cached_s <= 0) {
        heap_remove(cached, &self->rank);
        return false;
    }
    keeper_plan_t plan;
    keeper_plan(self->keeper, self->engine->now_s, &plan);
    heap_set(cached, &self->rank, plan.rank, self->flow.started_s);
    return plan.drop_rest;
}

static void on_rerank(void *context) {
    rank(context);
}

static void shift_ramp(ramp_t *ramp, double now_s, double level, double slope) {
    *ramp = (ramp_t){now_s, ramp_at(*ramp, now_s) + level, ramp->slope + slope};
}

static void measure(copy_t *self) {
    engine_t *engine = self->engine;
    policy_title_t title = title_of(self);
    double now_s = engine->now_s, until_s = keeper_deadline_s(self->keeper);
    ramp_t held_s = {now_s, MIN(self->cached_s + keeper_windows_s(self->keeper, now_s), title.length_s), 0};
    if (isfinite(until_s) && until_s > now_s) {
        double then_s = MIN(self->cached_s + keeper_windows_s(self->keeper, until_s), title.length_s);
        held_s.slope = (then_s - held_s.level) / (until_s - now_s);
    }
    double level = held_s.level - ramp_at(self->held_s, now_s), slope = held_s.slope - self->held_s.slope;
    double bytes_per_s = title.bytes / title.length_s;
    shift_ramp(&engine->buffer_s, now_s, level, slope);
    shift_ramp(&engine->storage_bytes, now_s, level * bytes_per_s, slope * bytes_per_s);
    shift_ramp(&engine->edges[self->edge].used_bytes, now_s, level * bytes_per_s, slope * bytes_per_s);
    self->held_s = held_s;
    engine_set_alarm(engine, &self->alarm, MIN(until_s, self->desert_s));
}

static void fetch_again(copy_t *self, double kept_s) {
    const original_t *original = &self->engine->originals[self->title];
    for (reader_t *reader = self->readers; reader < self->readers + self->reader_count; reader++) {
        double lost_s = reader->to_s - MAX(kept_s, self->engine->now_s - reader->started_s);
        reader->to_s = MIN(reader->to_s, kept_s);
        if (lost_s > 0) {
            original_count_stream(original, lost_s);
            original_count_bytes(original, lost_s);
        }
    }
}

static void cut(copy_t *self, double kept_s) {
    fetch_again(self, kept_s);
    self->cached_s = kept_s;
    keeper_hold(self->keeper, kept_s, self->engine->now_s);
    rank(self);
    measure(self);
}

static void make_room(edge_t *edge, double now_s) {
    for (heap_node_t *least; (least = heap_first(&edge->cached));) {
        double over_bytes = ramp_at(edge->used_bytes, now_s) - edge->capacity_bytes;
        if (over_bytes <= slack_bytes)
            return;
        copy_t *copy = CONTAINER_OF(least, copy_t, rank);
        policy_title_t title = title_of(copy);
        double window_s = MAX(copy->cached_s + keeper_windows_s(copy->keeper, now_s) - title.length_s, 0);
        cut(copy, MAX(copy->cached_s - window_s - over_bytes / title.bytes * title.length_s, 0));
    }
}

void copy_settle(copy_t *self) {
    if (rank(self))
        cut(self, 0);
    else
        measure(self);
    make_room(&self->engine->edges[self->edge], self->engine->now_s);
}

/* The keeper hears of what has been cached only once the disk has had its say. */
void copy_cache(copy_t *self, double cached_s) {
    double before_s = self->cached_s;
    self->cached_s = cached_s;
    copy_settle(self);
    if (self->cached_s == cached_s && cached_s != before_s)
        keeper_hold(self->keeper, cached_s, self->engine->now_s);
    measure(self);
}

void copy_add_reader(copy_t *self, double to_s) {
    double now_s = self->engine->now_s;
    if (to_s <= 0 || !self->engine->scenario->cluster.paced)
        return;
    /* Sweeping when the array is about to grow keeps the cost of an addition constant. */
    if ((self->reader_count & (self->reader_count - 1)) == 0) {
        size_t kept = 0;
        for (size_t i = 0; i < self->reader_count; i++)
            if (now_s < self->readers[i].started_s + self->readers[i].to_s)
                self->readers[kept++] = self->readers[i];
        self->reader_count = kept;
    }
    *APPEND(self->readers, self->reader_count) = (reader_t){now_s, to_s};
}

static void ring(engine_t *engine, alarm_t *alarm) {
    copy_t *self = CONTAINER_OF(alarm, copy_t, alarm);
    if (engine->now_s >= self->desert_s) {
        self->desert_s = INFINITY;
        keeper_desert(self->keeper, engine->now_s);
    } else {
        keeper_tick(self->keeper, engine->now_s);
    }
    copy_settle(self);
    copy_close_if_idle(self);
}

copy_t *copy_find(const engine_t *engine, uint32_t title, uint32_t edge) {
    const uint32_t key[] = {title, edge};
    return map_get(&engine->copies, key, sizeof key);
}

copy_t *copy_get(engine_t *engine, uint32_t title, uint32_t edge) {
    static const keeper_actions_t actions = {on_report, on_fetch, on_flush, on_rerank};
    copy_t *self = copy_find(engine, title, edge);
    if (self)
        return self;
    self = NEW(copy_t);
    *self =
        (copy_t){.engine = engine, .title = title, .edge = edge, .alarm.ring = ring, .desert_s = INFINITY};
    TAILQ_INIT(&self->waiting);
    const original_t *original = &engine->originals[title];
    self->keeper = keeper_open(engine->edges[edge].room, original->settings, original->title, &actions, self);
    const uint32_t key[] = {title, edge};
    map_put(&engine->copies, key, sizeof key, self);
    return self;
}

static void copy_free(void *copy) {
    copy_t *self = copy;
    viewers_close(self);
    keeper_close(&self->keeper);
    free(self->readers);
    free(self);
}

void copy_close_if_idle(copy_t *self) {
    engine_t *engine = self->engine;
    if (self->pending || self->cached_s > 0 || !TAILQ_EMPTY(&self->waiting) ||
        heap_node_is_queued(&self->alarm.node) || !keeper_is_idle(self->keeper, engine->now_s))
        return;
    const uint32_t key[] = {self->title, self->edge};
    copy_free(map_remove(&engine->copies, key, sizeof key));
}

void copies_close(engine_t *engine) {
    map_clear(&engine->copies, copy_free);
}
