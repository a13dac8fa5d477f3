/* An edge's stock of one version of a title: its blocks, who wants more of them, and where they can be
 * had. For the main thread. A stock that is idle and empty is freed by the sweep, and at no other time. */
#pragma once

#include "edge/fetch/origins.h"
#include "edge/fetch/parts.h"

#include <sys/queue.h>

enum { STOCK_MAX_UPSTREAMS = 4 };

typedef enum { HOLDS_MAYBE, HOLDS_YES, HOLDS_NO } holds_t;

/* What is known of one origin, for one stock. */
typedef struct {
    const origin_t *origin;
    holds_t holds;
    double rests_until_s[2]; /* after a refusal: for viewers, and for errands */
} standing_t;

typedef enum { ARRIVAL_TRANSFER, ARRIVAL_CHANNEL, ARRIVAL_PATCH, ARRIVAL_RELAY, ARRIVAL_KINDS } arrival_t;

typedef TAILQ_HEAD(want_list, want) want_list_t;

typedef struct stock {
    fetcher_t *fetcher;
    title_t *title;
    store_title_t *blocks;
    uint32_t block_count;
    bool slow;     /* its library is slow to start */
    bool obsolete; /* another version has taken its id, or the title has been removed */
    bool recorded, busy, noticed;
    double used_s, played_s;

    want_list_t waiting, viewers, ghosts, errands;
    size_t ghost_count;
    LIST_HEAD(, pull) pulls;
    LIST_HEAD(, relay) relays;

    standing_t *standings;
    size_t standing_count;
    refusal_t refusal; /* a repository's last, while refused_until_s lasts */
    double refused_until_s;

    /* From the sharing policy. */
    struct share *share;    /* NULL for a head alone, and for what the policy has forgotten */
    double rank, head_rank; /* as the store was told */
    double kept_until_s;    /* by the wall clock: it was prefetched, and outranks what was not. Or 0 */
    bool passing;           /* it is not worth keeping whole, so little is fetched ahead */
    origin_t *upstreams[STOCK_MAX_UPSTREAMS]; /* edges to ask before any repository; ends at a NULL */
    uint64_t serial;                          /* of the order that named them */
} stock_t;

stock_t *stock_find(fetcher_t *fetcher, const version_t *version); /* or NULL */
stock_t *stock_open(fetcher_t *fetcher, title_t *title);           /* finds or makes it */
void stock_close(stock_t *self);

/* A repository has just given this as its id's title. */
void stock_confirm(stock_t *self, title_t *title, bool slow);
void stock_retire(stock_t *self);
void stock_keep_until(stock_t *self, double wall_s);

/* Whether anybody is watching it, waiting to, or between two requests. */
bool stock_has_viewers(const stock_t *self);

/* Puts it on the tick until it has no want, pull or relay. */
void stock_wake(stock_t *self);

/* Brings pulls and wants into line with each other, and with the time. */
void stock_review(stock_t *self);

/* A block has come; `origin` is NULL for a channel. */
void stock_put(stock_t *self, uint32_t index, blob_t *block, uint64_t checksum, arrival_t arrival,
               const origin_t *origin);

/* The first block from `from` on that the store lacks; block_count when there is none. */
uint32_t stock_first_missing(const stock_t *self, uint32_t from);
bool stock_is_whole(const stock_t *self);

/* It has no more than a slow title's head, or nothing. */
bool stock_is_head_alone(const stock_t *self);

holds_t stock_holds(const stock_t *self, const origin_t *origin);
standing_t *stock_standing(stock_t *self, const origin_t *origin); /* lasts until the next call */

/* Where to ask next, or NULL. */
origin_t *stock_choose_origin(const stock_t *self, bool for_errand, double now_s);

/* The live repository known to hold it that every edge would choose, or NULL. */
origin_t *stock_holder(const stock_t *self);

/* Every repository has said that it lacks this version. */
bool stock_is_gone(const stock_t *self);
