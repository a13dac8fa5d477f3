#include "edge/channels/feed.h"

#include "common/base/log.h"
#include "common/base/map.h"
#include "common/base/memory.h"
#include "common/base/ticker.h"
#include "common/metrics/metrics.h"
#include "common/multicast/multicast.h"
#include "proto/channel.pb-c.h"

METRIC_BY(received_bytes, METRIC_COUNTER, "coldreel_channel_received_bytes_total",
          "Bytes of titles that an edge has had from channels, by multicast or over its link.", "by")
METRIC(fallbacks, METRIC_COUNTER, "coldreel_multicast_fallbacks_total",
       "Times that an edge stopped hearing a channel's group, or never began to, and took it over TCP.")
METRIC(deaf, METRIC_GAUGE, "coldreel_multicast_deaf",
       "1 while an edge takes channels over TCP for want of multicast.")

/* Silence is counted in ticks, so that a pause of this process is not taken for it. A group that has been
 * heard gets longer: it falls silent while PGM repairs a loss, and overdue blocks come by unicast anyway. */
enum { TUNING_TICKS = 12, SILENT_TICKS = 25 };
static const double tick_s = 0.1;

typedef struct {
    multicast_group_t *listener;
    unsigned users;
} group_t;

/* One channel, for all the feeds that have joined it. It goes at the tick after they have left. */
typedef struct {
    feeds_t *owner;
    uint64_t id;
    bus_peer_t *repository; /* NULL once the channel has ended */
    title_t *title;
    group_t *group;
    Coldreel__Reception reception;
    uint32_t next_block;
    unsigned silent_ticks;
    feed_t **feeds;
    size_t feed_count;
} tuner_t;

struct feed {
    const feed_calls_t *calls; /* NULL once it has been left, or told of the end */
    void *context;
    bool is_left;
};

struct feeds {
    node_t *node;
    multicast_t *multicast;
    map_t tuners, groups;
    ticker_t *ticker;
    bool is_deaf;
};

static void set_reception(tuner_t *self, Coldreel__Reception reception, uint32_t end_missed) {
    Coldreel__ChannelJoin join = COLDREEL__CHANNEL_JOIN__INIT;
    join.channel = self->id;
    join.reception = self->reception = reception;
    join.first_missed = self->next_block;
    join.end_missed = end_missed;
    if (!bus_send(self->repository, &join.base, NULL))
        self->repository = NULL;
}

static void set_deaf(feeds_t *self, bool is_deaf) {
    if (is_deaf && !self->is_deaf)
        log_warning("no multicast is heard here; taking channels over TCP");
    else if (!is_deaf && self->is_deaf)
        log_info("multicast is heard again");
    self->is_deaf = is_deaf;
    metric_set(&deaf, is_deaf);
}

static tuner_t *find(const feeds_t *self, uint64_t id) {
    tuner_t *tuner = map_get(&self->tuners, &id, sizeof id);
    return tuner && tuner->repository ? tuner : NULL;
}

static void deliver(tuner_t *self, const Coldreel__ChannelBlock *message, blob_t *block, const char *by) {
    if (!block || message->index >= block_count(self->title->size) ||
        block->size != block_size(self->title->size, message->index))
        return;
    metric_add(metric_child(&received_bytes, by, NULL), (double)block->size);
    self->next_block = MAX(self->next_block, message->index + 1);
    for (size_t i = 0, count = self->feed_count; i < count; i++)
        if (self->feeds[i]->calls)
            self->feeds[i]->calls->block(self->feeds[i]->context, message->index, block, message->checksum);
}

static void on_heard(void *feeds, const void *heard, blob_t *payload) {
    const Coldreel__ChannelBlock *message = heard;
    tuner_t *self = find(feeds, message->channel);
    if (!self || !self->group)
        return;
    self->silent_ticks = 0;
    if (self->reception != COLDREEL__RECEPTION__RECEPTION_MULTICAST) {
        bool was_tuning = self->reception == COLDREEL__RECEPTION__RECEPTION_TUNING;
        set_reception(self, COLDREEL__RECEPTION__RECEPTION_MULTICAST, was_tuning ? message->index : 0);
        set_deaf(feeds, false);
    }
    deliver(self, message, payload, "multicast");
}

static void on_block(void *feeds, bus_peer_t *peer, const void *message, blob_t *payload) {
    tuner_t *self = find(feeds, ((const Coldreel__ChannelBlock *)message)->channel);
    if (self && self->repository == peer)
        deliver(self, message, payload, "link");
}

static void end(tuner_t *self) {
    self->repository = NULL;
    for (size_t i = 0, count = self->feed_count; i < count; i++) {
        const feed_calls_t *calls = self->feeds[i]->calls;
        self->feeds[i]->calls = NULL;
        if (calls)
            calls->ended(self->feeds[i]->context);
    }
}

static void on_end(void *feeds, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    tuner_t *self = find(feeds, ((const Coldreel__ChannelEnd *)message)->channel);
    if (self && self->repository == peer)
        end(self);
}

static void on_peer(void *feeds, bus_peer_t *peer, bool up) {
    if (up)
        return;
    MAP_FOREACH (entry, &((feeds_t *)feeds)->tuners)
        if (((tuner_t *)entry->value)->repository == peer)
            end(entry->value);
}

/* NULL unless this edge can listen there. */
static group_t *join_group(feeds_t *self, const char *address) {
    group_t *group = map_get_string(&self->groups, address);
    if (!group && self->multicast && address[0]) {
        multicast_group_t *listener =
            multicast_listen(self->multicast, address, &coldreel__channel_block__descriptor, on_heard, self);
        if (!listener)
            return NULL;
        group = NEW(group_t);
        group->listener = listener;
        map_put_string(&self->groups, address, group);
    }
    if (group)
        group->users++;
    return group;
}

static void close_tuner(tuner_t *self) {
    if (self->repository) {
        Coldreel__ChannelLeave leave = COLDREEL__CHANNEL_LEAVE__INIT;
        leave.channel = self->id;
        bus_send(self->repository, &leave.base, NULL);
    }
    if (self->group)
        self->group->users--;
    map_remove(&self->owner->tuners, &self->id, sizeof self->id);
    title_release(&self->title);
    free(self->feeds);
    free(self);
}

/* An edge that takes a channel over its link stays in the group, and goes back to it when it is heard. */
static void review(tuner_t *self) {
    unsigned limit = self->reception == COLDREEL__RECEPTION__RECEPTION_TUNING ? TUNING_TICKS : SILENT_TICKS;
    if (!self->repository) {
        end(self);
    } else if (self->reception != COLDREEL__RECEPTION__RECEPTION_LINK && ++self->silent_ticks > limit) {
        set_reception(self, COLDREEL__RECEPTION__RECEPTION_LINK, UINT32_MAX);
        metric_add(&fallbacks, 1);
        set_deaf(self->owner, true);
    }
    for (size_t i = self->feed_count; i-- > 0;) {
        if (self->feeds[i]->is_left) {
            free(self->feeds[i]);
            self->feeds[i] = self->feeds[--self->feed_count];
        }
    }
    if (!self->feed_count)
        close_tuner(self);
}

static void tick(void *feeds) {
    feeds_t *self = feeds;
    MAP_FOREACH (entry, &self->tuners)
        review(entry->value);
    MAP_FOREACH (entry, &self->groups) {
        group_t *group = entry->value;
        if (!group->users) {
            multicast_group_close(&group->listener);
            free(map_remove_string(&self->groups, entry->key));
        }
    }
    if (self->tuners.count)
        ticker_after(self->ticker, tick_s);
}

feeds_t *feeds_open(node_t *node) {
    feeds_t *self = NEW(feeds_t);
    self->node = node;
    self->multicast = multicast_open(node_loop(node), node_config(node), node_own_config(node));
    self->ticker = ticker_open(node_loop(node), tick, self);
    bus_handle(node_bus(node), &coldreel__channel_block__descriptor, on_block, self);
    bus_handle(node_bus(node), &coldreel__channel_end__descriptor, on_end, self);
    bus_watch(node_bus(node), on_peer, self);
    return self;
}

void feeds_close(feeds_t **pointer) {
    feeds_t *self = *pointer;
    tick(self);
    bus_forget(node_bus(self->node), self);
    map_clear(&self->tuners, NULL);
    map_clear(&self->groups, NULL);
    multicast_close(&self->multicast);
    ticker_close(&self->ticker);
    free(self);
    *pointer = NULL;
}

static tuner_t *open_tuner(feeds_t *owner, bus_peer_t *repository, const Coldreel__Channel *channel,
                           title_t *title) {
    tuner_t *self = NEW(tuner_t);
    *self = (tuner_t){.owner = owner,
                      .id = channel->id,
                      .repository = repository,
                      .title = title_retain(title),
                      .group = join_group(owner, channel->multicast),
                      .next_block = channel->next_block};
    map_put(&owner->tuners, &self->id, sizeof self->id, self);
    if (channel->multicast[0] && !self->group)
        set_deaf(owner, true);
    if (self->group && !owner->is_deaf)
        set_reception(self, COLDREEL__RECEPTION__RECEPTION_TUNING, 0);
    else
        set_reception(self, COLDREEL__RECEPTION__RECEPTION_LINK, UINT32_MAX);
    ticker_within(owner->ticker, tick_s);
    return self;
}

feed_t *feed_join(feeds_t *self, bus_peer_t *repository, const Coldreel__Channel *channel, title_t *title,
                  const feed_calls_t *calls, void *context) {
    tuner_t *tuner = map_get(&self->tuners, &channel->id, sizeof channel->id);
    if (!tuner)
        tuner = open_tuner(self, repository, channel, title);
    feed_t *feed = NEW(feed_t);
    *feed = (feed_t){.calls = calls, .context = context};
    return *APPEND(tuner->feeds, tuner->feed_count) = feed;
}

void feed_leave(feed_t **self) {
    if (*self)
        **self = (feed_t){.is_left = true};
    *self = NULL;
}
