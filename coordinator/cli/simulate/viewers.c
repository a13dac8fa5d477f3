/* Viewers, and the traffic of the fetches that serve them. How much a viewer will watch is known when it
 * comes, so a fetch is paid for at once, as far as its viewers will go. */
#include "coordinator/cli/simulate/archive.h"

#include "common/base/memory.h"

#include <math.h>

static const original_t *original_of(const copy_t *copy) {
    return &copy->engine->originals[copy->title];
}

static double watch_s(const viewer_t *self) {
    return fmin(self->request->watch_s, original_of(self->copy)->title.length_s);
}

static void dismiss(viewer_t *self, meter_count_t fate) {
    engine_t *engine = self->copy->engine;
    meter_add(engine->meter, fate, self->request->time_s, 1);
    TAILQ_REMOVE(&self->copy->waiting, self, link);
    engine_set_alarm(engine, &self->renege, INFINITY);
    free(self);
}

static double overlap_s(double from_s, double to_s, double low_s, double high_s) {
    return fmax(fmin(to_s, high_s) - fmax(from_s, low_s), 0);
}

/* Pays for the copy's newest fetch up to `reach_s`, but for what is cached. */
static void extend_flow(copy_t *copy, double reach_s) {
    engine_t *engine = copy->engine;
    const original_t *original = original_of(copy);
    double from_s = fmax(copy->flow.reach_s, copy->cached_s);
    copy->flow.reach_s = fmax(copy->flow.reach_s, reach_s);
    if (reach_s <= from_s)
        return;
    double relay_s = overlap_s(from_s, reach_s, 0, copy->flow.relay_to_s);
    double unicast_s = overlap_s(from_s, reach_s, copy->flow.relay_to_s, copy->flow.unicast_to_s);
    meter_add(engine->meter, METER_RELAY_S, engine->now_s, relay_s);
    meter_add(engine->meter, METER_RELAYED_BYTES, engine->now_s,
              relay_s / original->title.length_s * original->title.bytes);
    original_count_stream(original, unicast_s);
    original_count_bytes(original,
                         engine->scenario->cluster.multicast ? unicast_s : reach_s - from_s - relay_s);
}

static void start(viewer_t *self, const keeper_plan_t *plan) {
    copy_t *copy = self->copy;
    engine_t *engine = copy->engine;
    policy_title_t title = original_of(copy)->title;
    double arrived_s = self->request->time_s, length_s = watch_s(self);
    extend_flow(copy, plan->fill ? title.length_s : length_s);
    if (!plan->drop_rest && !(plan->span_count && plan->spans[0].from_s == 0 && plan->spans[0].to_s > 0))
        copy_add_reader(copy, fmin(length_s, plan->fill ? title.length_s : copy->cached_s));
    double leaves_s = engine->now_s + length_s;
    if (leaves_s >= copy->watched_until_s) {
        copy->watched_until_s = leaves_s;
        copy->desert_s = length_s < title.length_s ? leaves_s : INFINITY;
    }
    meter_add(engine->meter, METER_DELAY_S, arrived_s, engine->now_s - arrived_s);
    meter_add(engine->meter, METER_VIEWER_BYTES, arrived_s, length_s / title.length_s * title.bytes);
    dismiss(self, METER_SERVED);
}

void viewers_admit(copy_t *copy, const recall_t *recall) {
    keeper_plan_t plan;
    keeper_plan(copy->keeper, copy->engine->now_s, &plan);
    if (copy->recall == recall)
        copy->recall = NULL;
    for (viewer_t *viewer = TAILQ_FIRST(&copy->waiting), *next; viewer; viewer = next) {
        next = TAILQ_NEXT(viewer, link);
        if (viewer->has_source && viewer->recall == recall)
            start(viewer, &plan);
    }
    copy_cache(copy, plan.drop_rest ? copy->cached_s : fmax(copy->cached_s, copy->flow.reach_s));
}

/* Later viewers are not to count on a flow that will not come. */
static void give_up(copy_t *copy, const recall_t *recall) {
    if (copy->recall != recall)
        return;
    copy->recall = NULL;
    keeper_desert(copy->keeper, copy->engine->now_s);
}

void viewers_refuse(copy_t *copy, const recall_t *recall) {
    for (viewer_t *viewer = TAILQ_FIRST(&copy->waiting), *next; viewer; viewer = next) {
        next = TAILQ_NEXT(viewer, link);
        if (viewer->recall == recall)
            dismiss(viewer, METER_BLOCKED);
    }
    give_up(copy, recall);
    copy_settle(copy);
}

static bool is_awaited(const copy_t *copy, const recall_t *recall) {
    const viewer_t *viewer;
    TAILQ_FOREACH (viewer, &copy->waiting, link)
        if (viewer->recall == recall)
            return true;
    return false;
}

static void renege(engine_t *engine, alarm_t *alarm) {
    viewer_t *self = CONTAINER_OF(alarm, viewer_t, renege);
    copy_t *copy = self->copy;
    recall_t *recall = self->recall;
    if (!self->has_source)
        keeper_renege(copy->keeper, engine->now_s - self->request->time_s, engine->now_s);
    dismiss(self, METER_RENEGED);
    if (recall && !is_awaited(copy, recall)) {
        give_up(copy, recall);
        archive_cancel(recall);
    }
    copy_settle(copy);
    copy_close_if_idle(copy);
}

void viewer_arrive(engine_t *engine, const workload_request_t *request) {
    copy_t *copy = copy_get(engine, request->title, request->edge);
    viewer_t *self = NEW(viewer_t);
    *self = (viewer_t){.request = request, .copy = copy, .renege.ring = renege};
    TAILQ_INSERT_TAIL(&copy->waiting, self, link);
    meter_add(engine->meter, METER_REQUESTS, engine->now_s, 1);
    self->has_source = keeper_arrive(copy->keeper, engine->now_s);
    meter_add(engine->meter, METER_SHARED, engine->now_s, self->has_source);
    if (self->has_source && !copy->recall) {
        keeper_plan_t plan;
        keeper_plan(copy->keeper, engine->now_s, &plan);
        start(self, &plan);
        if (plan.fill && copy->cached_s < copy->flow.reach_s)
            copy_cache(copy, copy->flow.reach_s);
    } else {
        self->recall = self->has_source ? copy->recall : NULL;
        engine_set_alarm(engine, &self->renege, engine->now_s + request->patience_s);
    }
    copy_settle(copy);
}

/* How far the first peer can go: through its cache, or as far as its own viewers will. */
static double relay_reach_s(copy_t *copy, const policy_order_t *order, bool fill) {
    copy_t *peer = copy_find(copy->engine, copy->title, order->peers[0]);
    if (!peer)
        return 0;
    if (peer->cached_s < order->legs[0].to_s)
        return fmin(fmax(peer->cached_s, peer->flow.reach_s), order->legs[0].to_s);
    if (!fill)
        copy_add_reader(peer, order->legs[0].to_s);
    return order->legs[0].to_s;
}

void viewers_fetch(copy_t *copy, const policy_order_t *order) {
    engine_t *engine = copy->engine;
    double length_s = original_of(copy)->title.length_s;
    keeper_plan_t plan;
    keeper_plan(copy->keeper, engine->now_s, &plan);
    copy->flow.started_s = engine->now_s;
    copy->flow.reach_s = copy->flow.unicast_to_s = 0;
    copy->flow.relay_to_s = order->legs[0].source == SOURCE_RELAY ? relay_reach_s(copy, order, plan.fill) : 0;
    for (uint32_t i = 0; i < order->leg_count && order->legs[i].source != SOURCE_CHANNEL; i++)
        copy->flow.unicast_to_s = order->legs[i].to_s;
    if (order->kind == ORDER_PRECACHE) {
        if (!plan.drop_rest)
            copy_cache(copy, length_s);
        return;
    }
    bool needs_library = engine->archive && copy->flow.relay_to_s < length_s;
    copy->recall = needs_library ? archive_ask(engine->archive, copy, plan.fill) : NULL;
    viewer_t *viewer;
    TAILQ_FOREACH (viewer, &copy->waiting, link) {
        viewer->recall = viewer->has_source ? viewer->recall : copy->recall;
        viewer->has_source = true;
    }
    if (!copy->recall)
        viewers_admit(copy, NULL);
}

void viewers_close(copy_t *copy) {
    for (viewer_t *viewer; (viewer = TAILQ_FIRST(&copy->waiting));) {
        TAILQ_REMOVE(&copy->waiting, viewer, link);
        free(viewer);
    }
}
