/* The cheapest source for each miss, and for each title as much room as its measured demand earns.
 *
 * An edge keeps a title whole if the traffic that a byte of it saves is worth the edge's price of storage,
 * and otherwise keeps a trimmed, regenerative window. One edge of a group keeps the group's copy, which
 * saves transfers; a duplicate saves only relays. */
#include "common/policy/sharing/rules.h"

#include "common/base/memory.h"
#include "common/model/caching.h"

#include <float.h>
#include <math.h>

enum { LATCHED_CHANNELS = 4 };

static const double handover_price = 5;   /* how much cheaper an edge must be to take over the group's copy */
static const double gap_weight = 0.2;     /* of the newest gap in the moving mean */
static const double least_joiners = 0.02; /* expected in a channel's window, to be worth a channel */

static const double lucky_views = 0.6;
static const double short_stay = 2; /* lengths of the title */
static const double busy_views = 5; /* from here on, an edge is taken to be one of many with viewers */

static bool relays_pay(const policy_cluster_t *cluster) {
    return cluster->relay_price < cluster->transfer_price;
}

worth_t auto_worth(const keeper_t *keeper, double observed_s, double now_s) {
    const room_t *room = keeper->room;
    const policy_cluster_t *cluster = room->cluster;
    double local = demand_views(&keeper->demand, room->memory, now_s) / observed_s;
    if (keeper->duplicate)
        return (worth_t){local, local, local * cluster->relay_price};
    double fading = exp(-MAX(now_s - keeper->advised_s, 0) / demand_memory_s(room->memory));
    double others = relays_pay(cluster) ? MAX(keeper->group_views * fading / observed_s - local, 0) : 0;
    double saved = cluster->transfer_price - cluster->relay_price;
    return (worth_t){local, local + others, local * cluster->transfer_price + others * saved};
}

/* At age w, a window costs w of storage. It finds a viewer at the served rate, who then saves the title's
 * length of traffic and costs w of storage for as long. The best window is the age at which these meet. */
static double best_window_s(const keeper_t *keeper, worth_t worth, double storage_price) {
    double length_s = keeper->title.length_s;
    if (!keeper->room->cluster->paced)
        return 0;
    return length_s * MIN(worth.price / storage_price, 1) / (1 + worth.served_per_s * length_s);
}

double auto_planned_bytes(const keeper_t *keeper, worth_t worth, double storage_price) {
    double local_share = worth.local_per_s / MAX(worth.served_per_s, DBL_MIN);
    /* Of the edges without a copy, only the next to have a viewer will keep it for the group. */
    if (worth.price >= storage_price)
        return keeper->title.bytes * (keeper->held_bytes > 0 ? 1 : local_share);
    double length_s = keeper->title.length_s, window_s = best_window_s(keeper, worth, storage_price);
    caching_demand_t demand = {.requests_per_s = worth.served_per_s, .length_s = length_s, .edges = 1};
    double buffer_s = local_share * caching_use(CACHING_REGENERATIVE_TRIMMED, &demand, window_s).buffer_s;
    for (size_t i = 0; i < keeper->windows.count; i++)
        buffer_s += keeper->windows.items[i].joined_s;
    return keeper->title.bytes * MIN(buffer_s / length_s, 1);
}

/* On rented storage: how much longer, without another viewer, the whole title earns its rent. Titles that
 * have just been viewed look more popular than they are, so part of a view is discounted. */
static double earning_s(const keeper_t *keeper, worth_t worth, double observed_s) {
    const policy_cluster_t *cluster = keeper->room->cluster;
    double luck = lucky_views / observed_s * worth.price / MAX(worth.served_per_s, DBL_MIN);
    return observed_s * log(MAX(worth.price, DBL_MIN) / (cluster->storage_price + luck));
}

static keep_t keep(const keeper_t *keeper, double now_s) {
    const room_t *room = keeper->room;
    double observed_s = room_observed_s(room, now_s);
    worth_t worth = auto_worth(keeper, observed_s, now_s);
    double free_bytes = room->capacity_bytes - room->promised_bytes - room->held_bytes + keeper->held_bytes;
    keep_t result = {.regenerate = true, .trim = true, .cache = true};
    bool is_worth_room = worth.price >= room->storage_price || keeper->title.bytes <= free_bytes;
    if (room->cluster->storage_price > 0) {
        /* For a short stay a window is cheaper: it rents each byte only from when it is first played. */
        double stay_s = earning_s(keeper, worth, observed_s);
        bool is_short =
            room->cluster->paced && !keeper->held_bytes && stay_s < short_stay * keeper->title.length_s;
        result.cache = stay_s > 0 && !is_short;
        result.expires_s = now_s + stay_s + 1;
        result.window_s = !result.cache && is_worth_room ? MAX(stay_s, 0) : 0;
    }
    result.fill = result.cache && is_worth_room && keeper->title.bytes <= room->capacity_bytes;
    if (!result.fill && room->storage_price > 0)
        result.window_s += best_window_s(keeper, worth, room->storage_price);
    return result;
}

/* Whether `rival` should keep the group's copy in place of `owner`, if it held `held_s`. */
static bool takes_over(const site_t *rival, double held_s, const site_t *owner, double now_s) {
    if (held_s != owner->held_s)
        return held_s > owner->held_s;
    return now_s >= owner->busy_until_s && rival->storage_price * handover_price < owner->storage_price;
}

static site_t *owner_of(const site_group_t *group) {
    return group->has_owner ? dispatch_find_site(group, group->owner) : NULL;
}

bool auto_is_duplicate(const dispatcher_t *self, const site_t *site, bool about_to_play, double now_s) {
    const site_t *owner = owner_of(dispatch_group(self, site));
    return owner && owner != site && !(about_to_play && takes_over(site, self->title.length_s, owner, now_s));
}

static void advise(dispatcher_t *self, const site_t *site, double now_s) {
    dispatch_send(self, site, &(policy_order_t){.kind = ORDER_ADVISE}, now_s);
}

static void mark_busy(const dispatcher_t *self, site_t *site, double now_s) {
    if (self->cluster->paced)
        site->busy_until_s = now_s + self->title.length_s;
}

static void hear(dispatcher_t *self, site_t *site, const policy_report_t *report, double now_s) {
    site_group_t *group = dispatch_group(self, site);
    if (report->views) {
        demand_add(&group->demand, report->views, now_s);
        mark_busy(self, site, now_s);
    }
    if (!relays_pay(self->cluster))
        return;
    /* Only a report from the owner can put a third edge ahead of it. */
    site_t *former = owner_of(group), *owner = former;
    site_t *first = site == former ? group->sites : site;
    site_t *end = site == former ? group->sites + group->site_count : site + 1;
    for (site_t *rival = first; rival < end; rival++)
        if (!owner || takes_over(rival, rival->held_s, owner, now_s))
            owner = rival;
    group->has_owner = owner && owner->held_s > 0;
    group->owner = owner ? owner->edge : 0;
    owner = owner_of(group);

    if (former && former != owner)
        advise(self, former, now_s);
    if (owner && (owner != former || report->views) && !(owner == site && report->asks))
        advise(self, owner, now_s);
    if (site != owner && site != former && site->held_s > 0 && !report->views)
        advise(self, site, now_s);
}

/* Serves a miss that no peer can: by a channel if other edges are likely to join it. */
static void serve_from_repository(dispatcher_t *self, site_t *site, double now_s) {
    double gap_s = now_s - self->misses.last_s, length_s = self->title.length_s;
    self->misses.last_s = now_s;
    self->misses.gap_s =
        isinf(self->misses.gap_s) ? gap_s : self->misses.gap_s + gap_weight * (gap_s - self->misses.gap_s);
    const policy_cluster_t *cluster = self->cluster;
    if (!cluster->multicast || !cluster->paced || cluster->edge_count < 2 || site->held_s > length_s / 2) {
        dispatch_transfer(self, site, now_s);
        return;
    }
    /* A second of lag costs a second of patch, and a second of storage for the title's length. */
    double lag_cost = 1 + site->storage_price * length_s / MAX(cluster->transfer_price, DBL_MIN);
    /* The window of fewest streams, by Chan and Tobagi's eq. 4.22, with patches weighted by that cost. */
    double per_s = 1 / MAX(self->misses.gap_s, 1e-3);
    double window_s = 2 * length_s / lag_cost / (1 + sqrt(1 + 2 * per_s * length_s / lag_cost));
    airing_t *basic = dispatch_find_basic(self, now_s);
    bool has_room = site->storage_price == 0;
    if (!basic && (per_s * window_s >= least_joiners || (has_room && site->edge_views >= busy_views))) {
        basic = dispatch_open_basic(self, window_s, now_s);
        if (has_room)
            dispatch_offer(self, basic, site->edge);
    }
    if (basic)
        latching_join(self, site, basic, LATCHED_CHANNELS, now_s);
    else
        dispatch_transfer(self, site, now_s);
}

static void ask(dispatcher_t *self, site_t *site, uint32_t viewers, double now_s) {
    (void)viewers;
    policy_order_t order = {.kind = ORDER_PLAY};
    site_t *peer = relays_pay(self->cluster) ? dispatch_find_peers(self, site, &order, now_s) : NULL;
    if (peer && auto_is_duplicate(self, site, true, now_s))
        mark_busy(self, peer, now_s);
    if (peer && peer->held_s < order.legs[0].to_s)
        dispatch_send(self, peer, &(policy_order_t){.kind = ORDER_ADVISE, .follower = true}, now_s);
    if (peer)
        dispatch_send(self, site, &order, now_s);
    else
        serve_from_repository(self, site, now_s);
    site->presumed_until_s = now_s + DISPATCH_PRESUMED_S;
}

const policy_rules_t auto_rules = {.keep = keep, .hear = hear, .ask = ask};
