/* One stock's keeper, and what has been done on its word. Shared by the files of edge/sharing. */
#pragma once

#include "common/policy/sharing/keeper.h"
#include "edge/channels/feed.h"
#include "edge/sharing/sharing.h"

struct sharing {
    fetcher_t *fetcher;
    feeds_t *feeds;
    policy_cluster_t *cluster;
    room_t *room;
    uint64_t room_bytes;
    LIST_HEAD(, share) shares;

    /* The order that a keeper is being given, while it is. */
    const Coldreel__TitleOrder *message;
    origin_t *sender;
    size_t early_orders; /* waiting for their titles to be looked up */
};

typedef struct share {
    sharing_t *owner;
    stock_t *stock;
    LIST_ENTRY(share) link;
    keeper_t *keeper;
    policy_settings_t settings;
    double length_s, held_s; /* as the keeper was told */
    origin_t *dispatcher;    /* the repository that hears its reports, or NULL */
    ticker_t *timer;

    bool viewed;           /* since it was last deserted */
    double left_s;         /* when it last had a viewer */
    struct want *released; /* the first of the viewers who have just stopped waiting, up to the last */

    double seeking_until_s; /* fetches wait this long to hear who holds the title; 0 when no word is owed */
    double next_seek_s;     /* before which that is not asked again */

    /* For the dashboard. */
    const char *source;
    const origin_t *upstream;
    bool described;

    LIST_HEAD(, tuning) tunings;
    store_hold_t *holds[KEEPER_MAX_SPANS];
} share_t;

share_t *share_of(stock_t *stock); /* makes one if need be */

/* Ends every call to a keeper. */
void share_apply(share_t *self);

/* Tells the keeper how much of the title is stored. */
void share_measure(share_t *self, double now_s);

void share_arrive(share_t *self, struct want *want, double now_s);
void share_release(share_t *self, struct want *want); /* it is reviewed when the call is applied */
