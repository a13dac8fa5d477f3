/* The inside of a dispatcher, and the moves that its policies are made of. */
#pragma once

#include "common/policy/sharing/demand.h"
#include "common/policy/sharing/dispatcher.h"

/* For this long after an order to play, an edge is taken to hold the start while its report is on the way. */
#define DISPATCH_PRESUMED_S 0.5

/* What the dispatcher knows of one edge. */
typedef struct {
    uint32_t edge, memory;
    double held_s, window_until_s, spare_bytes, storage_price, edge_views; /* from its last report */
    double presumed_until_s; /* it was told to play, and has yet to say what it keeps */
    double served_s;         /* when it was last named as a relay's first choice */
    double busy_until_s;     /* viewers, here or by relay, may be playing from its copy */
    bool in_batch;           /* while a batch is being started */
} site_t;

/* The edges of one group that have reported. A pointer to a site or a group lasts for one call. */
typedef struct {
    uint32_t id;
    site_t *sites; /* by edge */
    size_t site_count;
    demand_t demand;
    bool has_owner;
    uint32_t owner; /* the edge that keeps the group's copy */
} site_group_t;

typedef struct {
    uint64_t id;
    double start_s, end_s; /* a time and a position */
    double open_until_s;   /* after which it is aborted if it has no listener */
    bool basic;            /* it plays the whole title */
    uint32_t *listeners;
    size_t listener_count;
} airing_t;

typedef struct {
    uint32_t edge;
    double arrived_s;
} waiter_t;

struct dispatcher {
    policy_settings_t settings;
    const policy_cluster_t *cluster;
    policy_title_t title;
    const dispatcher_actions_t *actions;
    void *context;

    site_group_t *groups; /* by id */
    size_t group_count;
    airing_t *airings; /* the channels, the oldest first */
    size_t airing_count;

    double due_s;   /* for the policy's `due` */
    double asked_s; /* when a viewer last came */
    struct {
        waiter_t *waiters; /* the earliest first */
        size_t count;
    } batch;
    struct {
        double last_s, gap_s; /* of the views that needed the repository; a moving mean */
    } misses;
};

site_t *dispatch_site(dispatcher_t *self, uint32_t edge); /* adds one that is new */
site_group_t *dispatch_group(const dispatcher_t *self, const site_t *site);
site_t *dispatch_find_site(const site_group_t *group, uint32_t edge); /* or NULL */

/* Adds the advice and sends. */
void dispatch_send(dispatcher_t *self, const site_t *site, policy_order_t *order, double now_s);
void dispatch_transfer(dispatcher_t *self, site_t *site, double now_s);

/* Fills in `peers` with the group's edges that hold the start, the best first. Gives that one, or NULL. */
site_t *dispatch_find_peers(const dispatcher_t *self, const site_t *site, policy_order_t *order,
                            double now_s);

/* Opens a channel for the whole title, which edges may join for `window_s`. */
airing_t *dispatch_open_basic(dispatcher_t *self, double window_s, double now_s);
airing_t *dispatch_open_channel(dispatcher_t *self, double end_s, double now_s);
airing_t *dispatch_find_basic(const dispatcher_t *self, double now_s); /* that can be joined; or NULL */
void dispatch_listen(airing_t *airing, uint32_t edge);
void dispatch_offer(dispatcher_t *self, const airing_t *basic, uint32_t except_edge);

/* Whether a periodic schedule goes on. One that nobody uses rests until the next viewer. */
bool dispatch_is_in_use(const dispatcher_t *self, double now_s);

/* From latching.c: the edge joins `basic` and up to `channels` - 1 later ones, and gets a patch for the rest.
 * If it has no room for what it would take in early, it gets a transfer. */
void latching_join(dispatcher_t *self, site_t *site, airing_t *basic, unsigned channels, double now_s);

/* From auto.c: whether another edge than `site` is to keep the group's copy. */
bool auto_is_duplicate(const dispatcher_t *self, const site_t *site, bool about_to_play, double now_s);
