#include "repository/channels/channels.h"

#include "common/base/map.h"
#include "common/base/memory.h"
#include "common/metrics/metrics.h"

#include <sodium.h>

METRIC(started, METRIC_COUNTER, "coldreel_channels_total", "Channels started.")
METRIC(aborted, METRIC_COUNTER, "coldreel_channels_aborted_total",
       "Channels that were ended early, because no viewer came or all had left.")

enum { MAX_REPORTED = 200 };

struct channels {
    channel_studio_t studio;
    map_t live;
};

static channel_t *find(const channels_t *self, uint64_t id) {
    return map_get(&self->live, &id, sizeof id);
}

static void close_channel(void *channel) {
    channel_close(&(channel_t *){channel});
}

static void on_over(void *channels, uint64_t id) {
    close_channel(map_remove(&((channels_t *)channels)->live, &id, sizeof id));
}

/* Ids are random, since other repositories and earlier runs have used the same groups. */
uint64_t channels_start(channels_t *self, title_t *title, double end_s) {
    uint64_t id = 0;
    while (!id || find(self, id))
        randombytes_buf(&id, sizeof id);
    map_put(&self->live, &id, sizeof id, channel_open(&self->studio, id, title, end_s));
    metric_add(&started, 1);
    return id;
}

void channels_set_end(channels_t *self, uint64_t id, double end_s) {
    channel_t *channel = find(self, id);
    if (channel && end_s > 0) {
        channel_set_end(channel, end_s);
    } else if (channel) {
        metric_add(&aborted, 1);
        on_over(self, id);
    }
}

void channels_invite(channels_t *self, Coldreel__Channel *description) {
    channel_t *channel = find(self, description->id);
    if (channel)
        channel_invite(channel, description);
}

static void on_join(void *channels, bus_peer_t *edge, const void *message, blob_t *payload) {
    (void)payload;
    const Coldreel__ChannelJoin *join = message;
    channel_t *channel = find(channels, join->channel);
    if (channel)
        channel_join(channel, edge, join);
    else
        channel_send_end(edge, join->channel);
}

static void on_leave(void *channels, bus_peer_t *edge, const void *message, blob_t *payload) {
    (void)payload;
    channel_t *channel = find(channels, ((const Coldreel__ChannelLeave *)message)->channel);
    if (channel)
        channel_leave(channel, edge);
}

static void on_peer(void *channels, bus_peer_t *peer, bool up) {
    if (up)
        return;
    MAP_FOREACH (entry, &((channels_t *)channels)->live)
        channel_leave(entry->value, peer);
}

static json_t *describe(void *channels) {
    json_t *list = json_array();
    MAP_FOREACH (entry, &((channels_t *)channels)->live)
        if (json_array_size(list) < MAX_REPORTED)
            json_array_append_new(list, channel_report(entry->value));
    return list;
}

channels_t *channels_open(node_t *node, stage_t *stage) {
    channels_t *self = NEW(channels_t);
    self->studio = (channel_studio_t){node, stage, groups_open(node), on_over, self};
    bus_handle(node_bus(node), &coldreel__channel_join__descriptor, on_join, self);
    bus_handle(node_bus(node), &coldreel__channel_leave__descriptor, on_leave, self);
    bus_watch(node_bus(node), on_peer, self);
    node_add_report(node, "channels", 1, describe, self);
    return self;
}

void channels_close(channels_t **self) {
    bus_forget(node_bus((*self)->studio.node), *self);
    map_clear(&(*self)->live, close_channel);
    groups_close(&(*self)->studio.groups);
    free(*self);
    *self = NULL;
}
