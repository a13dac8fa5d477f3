#include "repository/channels/desks.h"

#include "common/base/clock.h"
#include "common/base/heap.h"
#include "common/base/memory.h"
#include "common/base/ticker.h"
#include "common/config/sharing.h"
#include "common/dispatch/dispatch_wire.h"
#include "common/policy/sharing/dispatcher.h"
#include "common/title/title_wire.h"
#include "repository/channels/channels.h"
#include "repository/channels/roster.h"

#include <math.h>

static const double review_s = 60; /* how soon a desk that is of no more use goes */

/* What an edge last said of itself, so that a new dispatcher can be told. */
typedef struct {
    uint32_t edge;
    policy_report_t state;
    double heard_s;
} word_t;

typedef struct {
    desks_t *owner;
    title_t *title;
    policy_settings_t settings;
    dispatcher_t *dispatcher;
    heap_node_t due;
    word_t *words;
    size_t word_count;
} desk_t;

struct desks {
    node_t *node;
    catalogue_t *catalogue;
    channels_t *channels;
    roster_t roster;
    map_t by_title;
    heap_t by_due;
    ticker_t *ticker;
};

static uint64_t open_channel(void *desk, double end_s) {
    desk_t *self = desk;
    return channels_start(self->owner->channels, self->title, end_s);
}

static void end_channel(void *desk, uint64_t channel, double end_s) {
    channels_set_end(((desk_t *)desk)->owner->channels, channel, end_s);
}

static void describe_channel(void *channels, Coldreel__Channel *channel) {
    channels_invite(channels, channel);
}

static void send_order(void *desk, uint32_t edge, const policy_order_t *order) {
    desk_t *self = desk;
    const roster_t *roster = &self->owner->roster;
    if (roster->sessions[edge])
        order_send(roster->sessions[edge], self->title, order, roster->names, describe_channel,
                   self->owner->channels);
}

static const dispatcher_actions_t actions = {
    .open_channel = open_channel, .end_channel = end_channel, .order = send_order};

static void schedule(desk_t *self, double now_s) {
    double due_s = fmin(dispatcher_deadline_s(self->dispatcher), now_s + review_s);
    heap_set(&self->owner->by_due, &self->due, due_s, 0);
    ticker_within(self->owner->ticker, due_s - now_s);
}

static const policy_settings_t *policy_of(const desks_t *desks, const title_t *title) {
    return policy_config_for(&node_config(desks->node)->policy, title->id);
}

static void start_dispatcher(desk_t *self, double now_s) {
    if (self->dispatcher)
        dispatcher_release(self->dispatcher, now_s);
    dispatcher_close(&self->dispatcher);
    self->settings = *policy_of(self->owner, self->title);
    policy_title_t title = {.length_s = self->title->duration_s, .bytes = (double)self->title->size};
    self->dispatcher = dispatcher_open(&self->settings, &self->owner->roster.cluster, title, &actions, self);
    for (const word_t *word = self->words; word && word < self->words + self->word_count; word++) {
        policy_report_t state = word->state;
        state.window_s = fmax(state.window_s - (now_s - word->heard_s), 0);
        dispatcher_report(self->dispatcher, word->edge, &state, now_s);
    }
    schedule(self, now_s);
}

static void close_desk(desk_t *self) {
    map_remove_string(&self->owner->by_title, self->title->id);
    heap_remove(&self->owner->by_due, &self->due);
    dispatcher_close(&self->dispatcher);
    title_release(&self->title);
    free(self->words);
    free(self);
}

/* A title keeps its version when a probe finds its true length. */
static desk_t *desk_for(desks_t *desks, title_t *title, double now_s) {
    desk_t *self = map_get_string(&desks->by_title, title->id);
    if (self && !version_equals(&self->title->version, &title->version)) {
        close_desk(self);
        self = NULL;
    }
    if (!self) {
        self = NEW(desk_t);
        *self = (desk_t){.owner = desks, .title = title_retain(title)};
        map_put_string(&desks->by_title, title->id, self);
        start_dispatcher(self, now_s);
    } else if (self->title->duration_s != title->duration_s) {
        for (size_t i = 0; i < self->word_count; i++)
            self->words[i].state.held_s *= title->duration_s / self->title->duration_s;
        title_release(&self->title);
        self->title = title_retain(title);
        start_dispatcher(self, now_s);
    }
    return self;
}

static word_t *find_word(const desk_t *self, uint32_t edge) {
    for (size_t i = 0; i < self->word_count; i++)
        if (self->words[i].edge == edge)
            return &self->words[i];
    return NULL;
}

static void remember(desk_t *self, uint32_t edge, const policy_report_t *report, double now_s) {
    word_t *word = find_word(self, edge);
    if (!word)
        word = APPEND(self->words, self->word_count);
    *word = (word_t){edge, *report, now_s};
    word->state.views = word->state.asks = word->state.reneges = 0;
    word->state.claim = 0;
}

static void on_report(void *desks, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    desks_t *self = desks;
    const Coldreel__TitleReport *wire = message;
    title_t *title = catalogue_find(self->catalogue, wire->title, wire->version, NULL);
    policy_report_t report;
    if (!title || bus_peer_role(peer) != ROLE_EDGE || !report_from_wire(&report, wire))
        return;
    double now_s = clock_now_s();
    uint32_t edge = roster_index(&self->roster, bus_peer_name(peer));
    desk_t *desk = desk_for(self, title, now_s);
    remember(desk, edge, &report, now_s);
    dispatcher_report(desk->dispatcher, edge, &report, now_s);
    schedule(desk, now_s);
}

static void on_seek(void *desks, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    desks_t *self = desks;
    const Coldreel__TitleSeek *seek = message;
    const title_t *title = catalogue_find(self->catalogue, seek->title, seek->version, NULL);
    const desk_t *desk = title ? map_get_string(&self->by_title, title->id) : NULL;
    uint32_t peers[ORDER_MAX_PEERS];
    char *names[ORDER_MAX_PEERS];
    Coldreel__TitleHolders holders = COLDREEL__TITLE_HOLDERS__INIT;
    holders.version = seek->version;
    holders.peers = names;
    if (desk && version_equals(&desk->title->version, &title->version) && bus_peer_role(peer) == ROLE_EDGE) {
        uint32_t edge = roster_index(&self->roster, bus_peer_name(peer));
        holders.n_peers = dispatcher_find_holders(desk->dispatcher, edge, peers, clock_now_s());
    }
    for (size_t i = 0; i < holders.n_peers; i++)
        names[i] = self->roster.names[peers[i]];
    bus_send(peer, &holders.base, NULL);
}

static void forget_edge(desks_t *self, uint32_t edge) {
    double now_s = clock_now_s();
    self->roster.sessions[edge] = NULL;
    MAP_FOREACH (entry, &self->by_title) {
        desk_t *desk = entry->value;
        word_t *word = find_word(desk, edge);
        if (!word)
            continue;
        *word = desk->words[--desk->word_count];
        dispatcher_forget(desk->dispatcher, edge, now_s);
        schedule(desk, now_s);
    }
}

/* An edge that has restarted may be back before its old session is found dead. */
static void on_peer(void *desks, bus_peer_t *peer, bool up) {
    desks_t *self = desks;
    if (bus_peer_role(peer) != ROLE_EDGE)
        return;
    uint32_t edge = roster_index(&self->roster, bus_peer_name(peer));
    if (up ? self->roster.sessions[edge] != NULL : self->roster.sessions[edge] == peer)
        forget_edge(self, edge);
    if (up)
        self->roster.sessions[edge] = peer;
}

static void on_due(void *desks) {
    desks_t *self = desks;
    double now_s = clock_now_s();
    for (size_t left = self->by_due.count; left && heap_first(&self->by_due)->key <= now_s; left--) {
        desk_t *desk = CONTAINER_OF(heap_first(&self->by_due), desk_t, due);
        bool is_current =
            catalogue_find(self->catalogue, desk->title->id, version_to_wire(&desk->title->version), NULL);
        if (is_current)
            dispatcher_tick(desk->dispatcher, now_s);
        if (!is_current || dispatcher_is_idle(desk->dispatcher, now_s))
            close_desk(desk);
        else
            schedule(desk, now_s);
    }
    if (self->by_due.count)
        ticker_after(self->ticker, heap_first(&self->by_due)->key - now_s);
}

void desks_reload(desks_t *self) {
    bool changed = roster_update(&self->roster, self->node);
    MAP_FOREACH (entry, &self->by_title) {
        desk_t *desk = entry->value;
        if (changed || !policy_settings_equal(&desk->settings, policy_of(self, desk->title)))
            start_dispatcher(desk, clock_now_s());
    }
}

static void on_members(void *desks) {
    desks_reload(desks);
}

desks_t *desks_open(node_t *node, catalogue_t *catalogue, stage_t *stage) {
    desks_t *self = NEW(desks_t);
    *self = (desks_t){.node = node,
                      .catalogue = catalogue,
                      .channels = channels_open(node, stage),
                      .ticker = ticker_open(node_loop(node), on_due, self)};
    roster_update(&self->roster, node);
    node_watch_members(node, on_members, self);
    bus_handle(node_bus(node), &coldreel__title_report__descriptor, on_report, self);
    bus_handle(node_bus(node), &coldreel__title_seek__descriptor, on_seek, self);
    bus_watch(node_bus(node), on_peer, self);
    return self;
}

void desks_close(desks_t **pointer) {
    desks_t *self = *pointer;
    bus_forget(node_bus(self->node), self);
    MAP_FOREACH (entry, &self->by_title)
        close_desk(entry->value);
    map_clear(&self->by_title, NULL);
    heap_free(&self->by_due);
    ticker_close(&self->ticker);
    channels_close(&self->channels);
    roster_free(&self->roster);
    free(self);
    *pointer = NULL;
}
