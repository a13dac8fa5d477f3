#include "coordinator/cli/simulate/archive.h"

#include "common/base/memory.h"

#include <math.h>

enum { PROGRESS_REQUESTS = 1 << 13 };

void engine_set_alarm(engine_t *self, alarm_t *alarm, double at_s) {
    if (isinf(at_s))
        heap_remove(&self->alarms, &alarm->node);
    else if (!heap_node_is_queued(&alarm->node) || alarm->node.key != at_s)
        heap_set(&self->alarms, &alarm->node, MAX(at_s, self->now_s), (double)self->alarms_set++);
}

message_t *engine_post(engine_t *self, int kind, uint32_t title, uint32_t edge) {
    if (self->message_count == self->message_capacity) {
        self->message_capacity = 2 * self->message_capacity + 16;
        self->messages = memory_resize(self->messages, self->message_capacity, sizeof(message_t));
    }
    message_t *message = &self->messages[self->message_count++];
    message->kind = kind;
    message->title = title;
    message->edge = edge;
    return message;
}

static void deliver(engine_t *self, const message_t *message) {
    if (message->kind == MESSAGE_REPORT) {
        original_hear(&self->originals[message->title], message->edge, &message->report);
        return;
    }
    copy_t *copy = copy_get(self, message->title, message->edge);
    if (message->kind == MESSAGE_FETCH) {
        copy->pending--;
        viewers_fetch(copy, &message->order);
    } else {
        keeper_order(copy->keeper, &message->order, self->now_s);
        copy_settle(copy);
    }
    copy_close_if_idle(copy);
}

static void deliver_all(engine_t *self) {
    for (size_t i = 0; i < self->message_count; i++) {
        message_t message = self->messages[i];
        deliver(self, &message);
    }
    self->message_count = 0;
}

static void move_ramp(engine_t *self, ramp_t *ramp, meter_count_t count, double now_s) {
    meter_add_level(self->meter, count, ramp->at_s, now_s, ramp->level, ramp->slope);
    *ramp = (ramp_t){now_s, ramp_at(*ramp, now_s), ramp->slope};
}

static void move_clock(engine_t *self, double now_s) {
    move_ramp(self, &self->buffer_s, METER_BUFFER_S2, now_s);
    move_ramp(self, &self->storage_bytes, METER_STORAGE_BYTE_S, now_s);
    self->now_s = now_s;
}

static void run_until(engine_t *self, double end_s) {
    for (heap_node_t *first; (first = heap_first(&self->alarms)) && first->key <= end_s;) {
        alarm_t *alarm = CONTAINER_OF(heap_pop(&self->alarms), alarm_t, node);
        move_clock(self, alarm->node.key);
        alarm->ring(self, alarm);
        deliver_all(self);
    }
    move_clock(self, end_s);
}

/* Viewers who still wait, and channels that may yet be aborted, belong to the measured time. */
static double run_out_s(const engine_t *self) {
    double longest_s = 0;
    for (size_t i = 0; i < self->scenario->workload->title_count; i++) {
        const original_t *original = &self->originals[i];
        double wait_s = original->settings->kind == POLICY_BATCHING ? original->settings->max_window_s : 0;
        longest_s = MAX(longest_s, original->title.length_s + wait_s);
    }
    return longest_s + archive_longest_wait_s(self->archive);
}

meter_t *simulation_run(const scenario_t *scenario, simulation_progress_fn *progress, void *context) {
    const workload_t *workload = scenario->workload;
    engine_t self = {.scenario = scenario, .meter = meter_new(scenario->warm_up_s, workload->duration_s)};
    self.edges = NEW_ARRAY(edge_t, scenario->cluster.edge_count);
    for (uint32_t i = 0; i < scenario->cluster.edge_count; i++) {
        self.edges[i].capacity_bytes = scenario->disk_bytes[i];
        self.edges[i].room = room_open(&scenario->cluster, scenario->disk_bytes[i]);
    }
    originals_open(&self);
    self.archive = archive_open(&self);

    for (size_t i = 0; i < workload->request_count; i++) {
        if (progress && i % PROGRESS_REQUESTS == 0)
            progress(context, (double)i / (double)workload->request_count);
        run_until(&self, workload->requests[i].time_s);
        viewer_arrive(&self, &workload->requests[i]);
        deliver_all(&self);
    }
    run_until(&self, workload->duration_s + run_out_s(&self));

    heap_free(&self.alarms);
    archive_close(&self.archive);
    copies_close(&self);
    originals_close(&self);
    for (uint32_t i = 0; i < scenario->cluster.edge_count; i++) {
        room_close(&self.edges[i].room);
        heap_free(&self.edges[i].cached);
    }
    free(self.edges);
    free(self.messages);
    return self.meter;
}
