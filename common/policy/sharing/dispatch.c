#include "common/policy/sharing/dispatch.h"

#include "common/base/memory.h"

#include <math.h>

enum { UNUSED_PERIODS = 100 };

void dispatch_send(dispatcher_t *self, const site_t *site, policy_order_t *order, double now_s) {
    if (self->settings.kind == POLICY_AUTO) {
        order->duplicate = auto_is_duplicate(self, site, order->kind == ORDER_PLAY, now_s);
        order->group_views = demand_views(&dispatch_group(self, site)->demand, site->memory, now_s);
    }
    self->actions->order(self->context, site->edge, order);
}

void dispatch_transfer(dispatcher_t *self, site_t *site, double now_s) {
    policy_order_t order = {.kind = ORDER_PLAY, .leg_count = 1};
    order.legs[0] = (leg_t){.source = SOURCE_TRANSFER, .to_s = self->title.length_s};
    dispatch_send(self, site, &order, now_s);
}

static double reach_s(const dispatcher_t *self, const site_t *site, double now_s) {
    return now_s < MAX(site->window_until_s, site->presumed_until_s) ? self->title.length_s : site->held_s;
}

/* The one that has more of the title; then a whole copy before a window; then the one that served least
 * lately, which spreads relays over copies and makes a chain of windows. */
static bool is_better_peer(const dispatcher_t *self, const site_t *a, const site_t *b, double now_s) {
    if (reach_s(self, a, now_s) != reach_s(self, b, now_s))
        return reach_s(self, a, now_s) > reach_s(self, b, now_s);
    if (a->held_s != b->held_s)
        return a->held_s > b->held_s;
    if (a->served_s != b->served_s)
        return a->served_s < b->served_s;
    return a->window_until_s > b->window_until_s;
}

site_t *dispatch_find_peers(const dispatcher_t *self, const site_t *site, policy_order_t *order,
                            double now_s) {
    const site_group_t *group = dispatch_group(self, site);
    site_t *best[ORDER_MAX_PEERS + 1];
    size_t count = 0;
    for (site_t *peer = group->sites; peer < group->sites + group->site_count; peer++) {
        if (peer == site || reach_s(self, peer, now_s) <= site->held_s)
            continue;
        size_t place = count;
        for (; place > 0 && is_better_peer(self, peer, best[place - 1], now_s); place--)
            best[place] = best[place - 1];
        best[place] = peer;
        count = MIN(count + 1, ORDER_MAX_PEERS);
    }
    if (!count)
        return NULL;
    for (size_t i = 0; i < count; i++)
        order->peers[i] = best[i]->edge;
    order->peer_count = (uint32_t)count;
    double end_s = reach_s(self, best[0], now_s);
    order->legs[order->leg_count++] = (leg_t){.source = SOURCE_RELAY, .to_s = end_s};
    if (end_s < self->title.length_s)
        order->legs[order->leg_count++] =
            (leg_t){.source = SOURCE_TRANSFER, .from_s = end_s, .to_s = self->title.length_s};
    best[0]->served_s = now_s;
    return best[0];
}

airing_t *dispatch_open_channel(dispatcher_t *self, double end_s, double now_s) {
    airing_t *airing = APPEND(self->airings, self->airing_count);
    airing->id = self->actions->open_channel(self->context, end_s);
    airing->start_s = airing->open_until_s = now_s;
    airing->end_s = end_s;
    return airing;
}

airing_t *dispatch_open_basic(dispatcher_t *self, double window_s, double now_s) {
    airing_t *airing = dispatch_open_channel(self, self->title.length_s, now_s);
    airing->basic = true;
    airing->open_until_s = now_s + MIN(window_s, self->title.length_s);
    return airing;
}

airing_t *dispatch_find_basic(const dispatcher_t *self, double now_s) {
    for (size_t i = self->airing_count; i-- > 0;)
        if (self->airings[i].basic)
            return now_s < self->airings[i].open_until_s ? &self->airings[i] : NULL;
    return NULL;
}

void dispatch_listen(airing_t *airing, uint32_t edge) {
    *APPEND(airing->listeners, airing->listener_count) = edge;
}

void dispatch_offer(dispatcher_t *self, const airing_t *basic, uint32_t except_edge) {
    policy_order_t order = {.kind = ORDER_PRECACHE, .leg_count = 1};
    order.legs[0] = (leg_t){.source = SOURCE_CHANNEL, .to_s = self->title.length_s, .channel = basic->id};
    for (uint32_t edge = 0; edge < self->cluster->edge_count; edge++)
        if (edge != except_edge)
            self->actions->order(self->context, edge, &order);
}

bool dispatch_is_in_use(const dispatcher_t *self, double now_s) {
    return now_s - self->asked_s < UNUSED_PERIODS * self->settings.window_s;
}
