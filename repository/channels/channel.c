#include "repository/channels/channel.h"

#include "common/base/clock.h"
#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/base/ticker.h"
#include "common/metrics/metrics.h"
#include "repository/transfers/streams.h"

#include <math.h>

METRIC_BY(sent_bytes, METRIC_COUNTER, "coldreel_channel_sent_bytes_total",
          "Bytes of titles that channels have sent, by multicast or over an edge's link.", "by")

enum {
    HAND_BLOCKS = 32, /* those read ahead, and those just sent, for edges that join a moment late */
    AHEAD_BLOCKS = 4,
    LINK_QUEUE_BYTES = 32 << 20, /* an edge that is further behind is left to repair the gap */
};
static const double gather_s = 0.3;  /* that the first block waits for edges to tune in */
static const double arrival_s = 1.5; /* that an invited edge may take to join */
static const double kept_s = 2, farewell_s = 0.5;
static const double beacon_s = 0.2, tuning_beacon_s = 0.02;
static const double min_lead_s = 1, max_lead_share = 0.02;

typedef struct {
    bus_peer_t *edge;
    Coldreel__Reception reception;
} listener_t;

typedef struct {
    blob_t *block;
    uint64_t checksum;
    double sent_s;
} held_block_t;

struct channel {
    const channel_studio_t *studio;
    uint64_t id;
    title_t *title;
    group_t *group;
    ticker_t *ticker;
    stage_reader_t *reader;
    double began_s, lead_s, end_s;
    double invited_s, beaconed_s, sent_s;
    uint32_t kept, next, read, wanted; /* block indexes, in rising order */
    uint32_t end;
    bool has_failed;
    held_block_t hand[HAND_BLOCKS]; /* blocks `kept` to `read`, each at its index modulo the size */
    listener_t *listeners;
    size_t listener_count, invitations;
};

static void play(void *channel);

static double due_s(const channel_t *self, uint32_t index) {
    return self->began_s + title_time_at(self->title, block_offset(index)) - self->lead_s;
}

/* The number of blocks that are due at that age. */
static uint32_t blocks_due(const channel_t *self, double age_s) {
    uint32_t count = block_count(self->title->size);
    if (age_s + self->lead_s >= self->title->duration_s)
        return count;
    return MIN(block_at(title_offset_at(self->title, age_s + self->lead_s)) + 1, count);
}

static size_t count_listeners(const channel_t *self, Coldreel__Reception reception) {
    size_t count = 0;
    for (size_t i = 0; i < self->listener_count; i++)
        count += self->listeners[i].reception == reception;
    return count;
}

static Coldreel__ChannelBlock block_message(const channel_t *self, uint32_t index, uint64_t checksum) {
    Coldreel__ChannelBlock message = COLDREEL__CHANNEL_BLOCK__INIT;
    message.channel = self->id;
    message.index = index;
    message.checksum = checksum;
    return message;
}

/* To the group if `edge` is NULL. */
static void send_block(channel_t *self, uint32_t index, bus_peer_t *edge) {
    const held_block_t *held = &self->hand[index % HAND_BLOCKS];
    Coldreel__ChannelBlock message = block_message(self, index, held->checksum);
    if (edge ? bus_peer_queued_bytes(edge) < LINK_QUEUE_BYTES && bus_send(edge, &message.base, held->block)
             : group_send(self->group, &message.base, held->block)) {
        streams_count_sent(held->block->size);
        metric_add(metric_child(&sent_bytes, edge ? "link" : "multicast", NULL), (double)held->block->size);
    }
}

static void let_go_until(channel_t *self, uint32_t index) {
    for (; self->kept < index; self->kept++)
        blob_release(&self->hand[self->kept % HAND_BLOCKS].block);
}

static void on_block(void *channel, uint32_t index, blob_t *block, uint64_t checksum) {
    channel_t *self = channel;
    let_go_until(self, index + 1 - MIN(index + 1, HAND_BLOCKS));
    self->hand[index % HAND_BLOCKS] = (held_block_t){blob_retain(block), checksum, INFINITY};
    self->read = index + 1;
    play(self);
}

/* Edges learn the cause when they ask for the rest by unicast. */
static void on_end(void *channel, Coldreel__FetchResult result, double retry_after_s, const char *reason) {
    (void)retry_after_s, (void)reason;
    channel_t *self = channel;
    self->has_failed = result != COLDREEL__FETCH_RESULT__FETCH_RESULT_DONE;
    play(self);
}

static const stage_reader_calls_t reader_calls = {.block = on_block, .end = on_end};

static void read_ahead(channel_t *self, double now_s) {
    uint32_t wanted = MIN(self->next + AHEAD_BLOCKS, self->end);
    if (wanted <= self->wanted)
        return;
    double dry_in_s = due_s(self, self->read) + self->lead_s - now_s;
    if (!self->reader) {
        stage_demand_t demand = {.edge = "", .dry_in_s = dry_in_s, .admitted = self->next > 0};
        block_range_t rest = {self->read, block_count(self->title->size)};
        self->reader =
            stage_reader_open(self->studio->stage, self->title, rest, &demand, &reader_calls, self);
    }
    stage_reader_set_dry(self->reader, dry_in_s);
    stage_reader_want(self->reader, wanted - self->wanted);
    self->wanted = wanted;
}

static bool expects_edges(const channel_t *self, double now_s) {
    return now_s < self->invited_s + arrival_s &&
           (self->invitations || count_listeners(self, COLDREEL__RECEPTION__RECEPTION_TUNING));
}

static void skip_what_is_due(channel_t *self, double now_s) {
    stage_reader_close(&self->reader);
    let_go_until(self, self->read);
    self->next = MAX(self->next, MIN(blocks_due(self, now_s - self->began_s), self->end));
    self->kept = self->read = self->wanted = self->next;
}

/* Gives the time at which it can send more, unless that is up to the stage or to an edge. */
static double send_what_is_due(channel_t *self, double now_s) {
    size_t by_multicast = count_listeners(self, COLDREEL__RECEPTION__RECEPTION_MULTICAST);
    if (!by_multicast && !count_listeners(self, COLDREEL__RECEPTION__RECEPTION_LINK))
        return INFINITY;
    if (self->group && expects_edges(self, now_s) && now_s < self->began_s + gather_s && self->next == 0)
        return self->began_s + gather_s;
    for (; self->next < MIN(self->read, self->end); self->next++) {
        double at_s = fmax(due_s(self, self->next), by_multicast ? now_s + group_delay_s(self->group) : 0);
        if (at_s > now_s)
            return at_s;
        if (by_multicast)
            send_block(self, self->next, NULL);
        for (size_t i = 0; i < self->listener_count; i++)
            if (self->listeners[i].reception == COLDREEL__RECEPTION__RECEPTION_LINK)
                send_block(self, self->next, self->listeners[i].edge);
        self->hand[self->next % HAND_BLOCKS].sent_s = self->sent_s = now_s;
    }
    return INFINITY;
}

/* Beacons tell edges that they hear the group, and tell PGM of a loss at the end of a block.
 * Gives the time of the next. */
static double send_beacon(channel_t *self, double now_s) {
    if (!self->group)
        return INFINITY;
    double interval_s = expects_edges(self, now_s) ? tuning_beacon_s : beacon_s;
    if (now_s >= self->beaconed_s + interval_s) {
        Coldreel__ChannelBlock beacon = block_message(self, self->next, 0);
        group_send(self->group, &beacon.base, NULL);
        self->beaconed_s = now_s;
    }
    return self->beaconed_s + interval_s;
}

/* It lasts until its end in playing time, since until then its dispatcher may move that end. */
static void play(void *channel) {
    channel_t *self = channel;
    double now_s = clock_now_s(), wake_s = fmin(now_s + beacon_s, send_beacon(self, now_s));
    if (self->listener_count || expects_edges(self, now_s)) {
        wake_s = fmin(wake_s, send_what_is_due(self, now_s));
        read_ahead(self, now_s);
    } else {
        skip_what_is_due(self, now_s);
    }
    while (self->kept < self->next && self->hand[self->kept % HAND_BLOCKS].sent_s + kept_s < now_s)
        let_go_until(self, self->kept + 1);

    double over_s = fmax(self->began_s + self->end_s, self->group ? self->sent_s + farewell_s : 0);
    if (self->has_failed || (self->next >= self->end && now_s >= over_s))
        self->studio->over(self->studio->context, self->id);
    else
        ticker_after(self->ticker, (self->next >= self->end ? fmin(wake_s, over_s) : wake_s) - now_s);
}

/* The lead fills a viewer's buffer. Every patch is longer by it, so a short title gets less. */
channel_t *channel_open(const channel_studio_t *studio, uint64_t id, title_t *title, double end_s) {
    channel_t *self = NEW(channel_t);
    double buffer_s = node_config(studio->node)->pacing.buffer_s;
    *self = (channel_t){.studio = studio,
                        .id = id,
                        .title = title_retain(title),
                        .group = groups_take(studio->groups, title_bytes_per_s(title)),
                        .ticker = ticker_open(node_loop(studio->node), play, self),
                        .began_s = clock_now_s(),
                        .lead_s = fmax(min_lead_s, fmin(buffer_s + 1, max_lead_share * title->duration_s))};
    channel_set_end(self, end_s);
    streams_begin(STREAM_CHANNEL);
    return self;
}

void channel_send_end(bus_peer_t *edge, uint64_t id) {
    Coldreel__ChannelEnd end = COLDREEL__CHANNEL_END__INIT;
    end.channel = id;
    bus_send(edge, &end.base, NULL);
}

void channel_close(channel_t **pointer) {
    channel_t *self = *pointer;
    for (size_t i = 0; i < self->listener_count; i++)
        channel_send_end(self->listeners[i].edge, self->id);
    streams_end(STREAM_CHANNEL);
    stage_reader_close(&self->reader);
    let_go_until(self, self->read);
    ticker_close(&self->ticker);
    group_give_back(&self->group, title_bytes_per_s(self->title));
    title_release(&self->title);
    free(self->listeners);
    free(self);
    *pointer = NULL;
}

void channel_set_end(channel_t *self, double end_s) {
    self->end_s = end_s;
    self->end = blocks_due(self, end_s);
    ticker_within(self->ticker, 0);
}

void channel_invite(channel_t *self, Coldreel__Channel *description) {
    double now_s = clock_now_s();
    if (!expects_edges(self, now_s))
        self->invitations = 0;
    self->invitations++;
    self->invited_s = now_s;
    description->next_block = MIN(self->next, self->end);
    description->end_block = self->end;
    description->age_s = now_s - self->began_s;
    description->lead_s = self->lead_s;
    if (self->group)
        description->multicast = (char *)group_address(self->group);
    ticker_within(self->ticker, 0);
}

static listener_t *find_listener(channel_t *self, const bus_peer_t *edge) {
    for (size_t i = 0; i < self->listener_count; i++)
        if (self->listeners[i].edge == edge)
            return &self->listeners[i];
    return NULL;
}

void channel_join(channel_t *self, bus_peer_t *edge, const Coldreel__ChannelJoin *join) {
    listener_t *listener = find_listener(self, edge);
    if (!listener) {
        listener = APPEND(self->listeners, self->listener_count);
        self->invitations -= self->invitations > 0;
    }
    bool by_group = self->group && (join->reception == COLDREEL__RECEPTION__RECEPTION_TUNING ||
                                    join->reception == COLDREEL__RECEPTION__RECEPTION_MULTICAST);
    *listener = (listener_t){edge, by_group ? join->reception : COLDREEL__RECEPTION__RECEPTION_LINK};
    for (uint32_t i = MAX(join->first_missed, self->kept); i < MIN(join->end_missed, self->next); i++)
        send_block(self, i, edge);
    ticker_within(self->ticker, 0);
}

void channel_leave(channel_t *self, const bus_peer_t *edge) {
    listener_t *listener = find_listener(self, edge);
    if (listener)
        *listener = self->listeners[--self->listener_count];
}

json_t *channel_report(const channel_t *self) {
    json_t *receivers = json_array();
    for (size_t i = 0; i < self->listener_count; i++)
        json_array_append_new(receivers, json_text(bus_peer_name(self->listeners[i].edge)));
    return json_pack("{s:o, s:f, s:f, s:o, s:b}", "title", json_text(self->title->id), "age_s",
                     clock_now_s() - self->began_s, "end_s", self->end_s, "receivers", receivers, "multicast",
                     count_listeners(self, COLDREEL__RECEPTION__RECEPTION_MULTICAST) > 0);
}
