/* How edges share a title: the settings of a policy, and what its two halves say to each other.
 *
 * Each edge has a keeper for a title (keeper.h) and the repository has a dispatcher (dispatcher.h).
 * Keepers send reports and dispatchers send orders. A daemon carries both, in order and with every
 * field, and does what the legs of an order say. Either half copes with any message from the other,
 * so they may change policy at different moments.
 *
 * A position in a title is in seconds of playing time. `now_s` is any clock that never goes back;
 * messages hold only intervals, so nodes need not agree on the time. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { DEMAND_MEMORIES = 6 }; /* see demand.h */
enum { POLICY_MAX_CHANNELS = 8, ORDER_MAX_LEGS = POLICY_MAX_CHANNELS + 1, ORDER_MAX_PEERS = 4 };

typedef enum {
    POLICY_AUTO,
    POLICY_LRU,
    POLICY_STREAM_THROUGH,
    POLICY_LIFETIME,
    POLICY_REGENERATIVE,
    POLICY_PRECACHING,
    POLICY_LATCHING,
    POLICY_CHAINING,
    POLICY_BATCHING,
    POLICY_KINDS
} policy_kind_t;

typedef enum {
    BATCH_AUTO_GATED,
    BATCH_FIXED,
    BATCH_FIXED_GATED,
    BATCH_SIZE,
    BATCH_MOVING_AVERAGE,
    BATCH_ADAPTIVE,
    BATCH_COMBINED,
    BATCH_SCHEMES
} batch_scheme_t;

/* As the cluster file spells them; each ends in NULL. */
extern const char *const policy_names[POLICY_KINDS + 1];
extern const char *const batch_scheme_names[BATCH_SCHEMES + 1];

typedef struct {
    policy_kind_t kind;
    double window_s;       /* for moving-average batching, the mean delay */
    bool trim;             /* lifetime, regenerative */
    bool periodic;         /* precaching, latching; otherwise on demand */
    unsigned channels;     /* latching: how many an edge joins at once, besides its own patch */
    batch_scheme_t scheme; /* batching */
    unsigned batch_size;   /* batch-size, adaptive, combined */
    double max_window_s;   /* adaptive */
} policy_settings_t;

policy_settings_t policy_defaults(policy_kind_t kind);
bool policy_settings_equal(const policy_settings_t *a, const policy_settings_t *b);

/* What policies know of the cluster. An edge is known by its index; edges may be added at any time. */
typedef struct {
    uint32_t edge_count;
    const uint32_t *groups;             /* of each edge; edges of one group may relay */
    bool paced;                         /* viewers read at about playing speed */
    bool multicast;                     /* a channel costs one copy, however many edges join it */
    double transfer_price, relay_price; /* of a byte */
    double storage_price;               /* of a byte for a second; 0 for disks that are paid for */
} policy_cluster_t;

typedef struct {
    double length_s; /* above 0 */
    double bytes;
} policy_title_t;

/* From a keeper. The counts are of what happened since its last report; the rest is its state now. */
typedef struct {
    uint32_t views;       /* new viewers, however they are served */
    uint32_t asks;        /* those of them who wait for an order */
    uint32_t reneges;     /* waiting viewers who left */
    double waited_s;      /* how long they had waited */
    uint64_t claim;       /* a pre-cached channel that has found a viewer here, or 0 */
    bool deserted;        /* the edge has left all of the title's channels */
    double held_s;        /* it holds, or is bringing in, the title up to here, until evicted */
    double window_s;      /* for this long, a relay could follow a viewer here from the start */
    double spare_bytes;   /* the disk that windows have left free */
    double storage_price; /* the edge's own, of a byte for a second; 0 while there is room */
    double edge_views;    /* of all its titles, faded: how busy the edge is */
    uint32_t memory;      /* which of the DEMAND_MEMORIES best foretells the edge's views */
} policy_report_t;

typedef enum {
    SOURCE_TRANSFER,
    SOURCE_PATCH,   /* unicast like a transfer, and urgent */
    SOURCE_CHANNEL, /* `from_s` is where the channel is now; join it at once, and leave it at `to_s` */
    SOURCE_RELAY,
} leg_source_t;

/* One stretch of a title and its source. What a source fails to bring comes by plain transfer. */
typedef struct {
    leg_source_t source;
    double from_s, to_s;
    uint64_t channel;
} leg_t;

typedef enum {
    ORDER_PLAY,     /* answers the viewers who wait */
    ORDER_PRECACHE, /* one leg: a channel to take in, in case a viewer comes */
    ORDER_WAIT,
    ORDER_ADVISE, /* only the advice has changed */
} order_kind_t;

/* From a dispatcher. */
typedef struct {
    order_kind_t kind;
    uint32_t leg_count, peer_count;
    leg_t legs[ORDER_MAX_LEGS];      /* in playing order, from 0 to the title's end */
    uint32_t peers[ORDER_MAX_PEERS]; /* for a relay: the first that has the blocks, else the repository */
    double start_in_s;               /* of ORDER_WAIT; negative when unknown */

    /* Advice from `auto`, in every order but ORDER_PRECACHE. */
    bool duplicate;     /* another edge keeps the group's copy */
    bool follower;      /* an edge has begun to relay from this one's window */
    double group_views; /* at all edges of the group, faded as the edge's `memory` fades them */
} policy_order_t;

/* Whether a message from a peer is within bounds. Give keepers and dispatchers no others. */
bool policy_report_is_valid(const policy_report_t *self);
bool policy_order_is_valid(const policy_order_t *self, const policy_cluster_t *cluster);
