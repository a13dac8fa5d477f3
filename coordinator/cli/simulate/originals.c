/* The repositories' side: a dispatcher for each title, and what its channels cost. */
#include "coordinator/cli/simulate/engine.h"

#include "common/base/memory.h"
#include "common/config/sharing.h"

typedef struct {
    double started_s, end_s;
} channel_t;

void original_count_stream(const original_t *self, double length_s) {
    meter_add(self->engine->meter, METER_STREAM_S, self->engine->now_s, length_s);
    meter_add_playing(self->engine->meter, self->engine->now_s, length_s);
}

void original_count_bytes(const original_t *self, double length_s) {
    meter_add(self->engine->meter, METER_REPOSITORY_BYTES, self->engine->now_s,
              length_s / self->title.length_s * self->title.bytes);
}

/* Without multicast, each edge's copy of a channel is counted where the edge joins it. */
static void move_end(const original_t *self, channel_t *channel, double end_s) {
    meter_t *meter = self->engine->meter;
    double more_s = end_s - channel->end_s;
    meter_add(meter, METER_STREAM_S, channel->started_s, more_s);
    meter_add_playing(meter, channel->started_s + channel->end_s, more_s);
    if (self->engine->scenario->cluster.multicast)
        meter_add(meter, METER_REPOSITORY_BYTES, channel->started_s,
                  more_s / self->title.length_s * self->title.bytes);
    channel->end_s = end_s;
}

static void forget_old_channels(engine_t *engine) {
    MAP_FOREACH (entry, &engine->channels) {
        channel_t *channel = entry->value;
        if (channel->started_s + channel->end_s >= engine->now_s)
            return;
        free(map_remove(&engine->channels, entry->key, entry->key_size));
    }
}

static uint64_t open_channel(void *context, double end_s) {
    original_t *self = context;
    engine_t *engine = self->engine;
    forget_old_channels(engine);
    channel_t *channel = NEW(channel_t);
    channel->started_s = engine->now_s;
    move_end(self, channel, end_s);
    meter_add(engine->meter, METER_CHANNELS, engine->now_s, 1);
    uint64_t id = ++engine->channels_opened;
    map_put(&engine->channels, &id, sizeof id, channel);
    return id;
}

static void end_channel(void *context, uint64_t id, double end_s) {
    original_t *self = context;
    channel_t *channel = map_get(&self->engine->channels, &id, sizeof id);
    if (channel)
        move_end(self, channel, MAX(end_s, self->engine->now_s - channel->started_s));
}

static void send_order(void *context, uint32_t edge, const policy_order_t *order) {
    original_t *self = context;
    engine_post(self->engine, MESSAGE_ORDER, (uint32_t)(self - self->engine->originals), edge)->order =
        *order;
}

static void ring(engine_t *engine, alarm_t *alarm) {
    original_t *self = CONTAINER_OF(alarm, original_t, alarm);
    dispatcher_tick(self->dispatcher, engine->now_s);
    engine_set_alarm(engine, alarm, dispatcher_deadline_s(self->dispatcher));
}

void original_hear(original_t *self, uint32_t edge, const policy_report_t *report) {
    static const dispatcher_actions_t actions = {open_channel, end_channel, send_order};
    engine_t *engine = self->engine;
    if (!self->dispatcher)
        self->dispatcher =
            dispatcher_open(self->settings, &engine->scenario->cluster, self->title, &actions, self);
    dispatcher_report(self->dispatcher, edge, report, engine->now_s);
    engine_set_alarm(engine, &self->alarm, dispatcher_deadline_s(self->dispatcher));
}

void originals_open(engine_t *engine) {
    const workload_t *workload = engine->scenario->workload;
    engine->originals = NEW_ARRAY(original_t, workload->title_count);
    for (size_t i = 0; i < workload->title_count; i++) {
        const workload_title_t *title = &workload->titles[i];
        engine->originals[i] =
            (original_t){.engine = engine,
                         .settings = policy_config_for(engine->scenario->policy, title->id),
                         .title = {title->length_s, title->bytes},
                         .alarm.ring = ring};
    }
}

void originals_close(engine_t *engine) {
    for (size_t i = 0; i < engine->scenario->workload->title_count; i++)
        dispatcher_close(&engine->originals[i].dispatcher);
    free(engine->originals);
    map_clear(&engine->channels, free);
}
