#include "edge/fetch/origins.h"

#include "common/base/memory.h"
#include "common/metrics/metrics.h"

#include <math.h>
#include <string.h>

METRIC(relay_peers, METRIC_GAUGE, "coldreel_relay_peers", "Other edges of the group that this one can reach.")

origin_t *origins_find(const origins_t *self, const char *name) {
    for (uint32_t i = 0; i < self->count; i++)
        if (strcmp(self->all[i]->name, name) == 0)
            return self->all[i];
    return NULL;
}

origin_t *origins_find_peer(const origins_t *self, const bus_peer_t *peer) {
    for (uint32_t i = 0; i < self->count; i++)
        if (self->all[i]->peer == peer)
            return self->all[i];
    return NULL;
}

bool origin_is_up(const origin_t *self) {
    return self->peer && bus_peer_is_up(self->peer);
}

double origin_round_trip_s(origin_t *self) {
    double latest_s = origin_is_up(self) ? bus_peer_round_trip_s(self->peer) : 0;
    if (latest_s > 0 && (self->round_trip_s == 0 || latest_s < self->round_trip_s))
        self->round_trip_s = latest_s;
    return self->round_trip_s;
}

static void announce(origins_t *self, origin_t *origin, bool up) {
    size_t peers = 0;
    for (uint32_t i = 0; i < self->count; i++)
        peers += !self->all[i]->is_repository && origin_is_up(self->all[i]);
    metric_set(&relay_peers, (double)peers);
    self->watcher(self->context, origin, up);
}

static void on_peer(void *context, bus_peer_t *peer, bool up) {
    origins_t *self = context;
    origin_t *origin = origins_find_peer(self, peer);
    if (!origin)
        return;
    origin->round_trip_s = 0;
    origin->tardy = false;
    announce(self, origin, up);
}

static bool is_origin(const origins_t *self, const node_member_t *member) {
    const char *group = node_own_config(self->node)->group;
    return member->role == ROLE_REPOSITORY ||
           (member->role == ROLE_EDGE && strcmp(member->group, group) == 0);
}

static bool is_still_member(const origins_t *self, const origin_t *origin) {
    size_t count;
    const node_member_t *members = node_members(self->node, &count);
    for (size_t i = 0; i < count; i++)
        if (strcmp(members[i].name, origin->name) == 0)
            return is_origin(self, &members[i]) && strcmp(members[i].address, origin->address) == 0;
    return false;
}

static void admit(origins_t *self, const node_member_t *member) {
    origin_t *origin = origins_find(self, member->name);
    if (!origin) {
        origin = NEW(origin_t);
        origin->index = self->count;
        origin->name = string_copy(member->name);
        *APPEND(self->all, self->count) = origin;
    }
    if (origin->peer)
        return;
    free(origin->address);
    origin->address = string_copy(member->address);
    origin->is_repository = member->role == ROLE_REPOSITORY;
    origin->peer = bus_dial(node_bus(self->node), member->address);
}

static void on_members(void *context) {
    origins_t *self = context;
    for (uint32_t i = 0; i < self->count; i++) {
        origin_t *origin = self->all[i];
        if (!origin->peer || is_still_member(self, origin))
            continue;
        bus_peer_t *peer = origin->peer;
        origin->peer = NULL;
        announce(self, origin, false);
        bus_hang_up(&peer);
    }
    size_t count;
    const node_member_t *members = node_members(self->node, &count);
    for (size_t i = 0; i < count; i++)
        if (is_origin(self, &members[i]))
            admit(self, &members[i]);
}

origins_t *origins_open(node_t *node, origins_watcher_fn *watcher, void *context) {
    origins_t *self = NEW(origins_t);
    *self = (origins_t){.node = node, .watcher = watcher, .context = context};
    bus_watch(node_bus(node), on_peer, self);
    node_watch_members(node, on_members, self);
    on_members(self);
    return self;
}

void origins_close(origins_t **self) {
    origins_t *origins = *self;
    bus_forget(node_bus(origins->node), origins);
    for (uint32_t i = 0; i < origins->count; i++) {
        origin_t *origin = origins->all[i];
        if (origin->peer)
            bus_hang_up(&origin->peer);
        free(origin->name);
        free(origin->address);
        free(origin);
    }
    free(origins->all);
    free(origins);
    *self = NULL;
}
