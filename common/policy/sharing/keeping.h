/* The inside of a keeper and of a room, for the policies. */
#pragma once

#include "common/policy/sharing/demand.h"
#include "common/policy/sharing/windows.h"

/* What a policy wants kept of a title. */
typedef struct {
    double window_s;  /* for a viewer who comes now */
    bool regenerate;  /* each viewer starts the window again */
    bool trim;        /* a window that has closed keeps only what lies between its viewers */
    bool cache;       /* what is outside the windows stays until it is evicted */
    bool fill;        /* see keeper_plan_t */
    double expires_s; /* when `cache` will turn false unless a viewer comes; 0 for never */
} keep_t;

/* A title's demand at an edge, and what it is worth to have it there. */
typedef struct {
    double local_per_s;  /* views here */
    double served_per_s; /* those and the views that would be relayed from here */
    double price;        /* the traffic that a byte saves in a second, in money */
} worth_t;

struct room {
    const policy_cluster_t *cluster;
    double capacity_bytes;
    double promised_bytes; /* to windows, at their widest */
    double held_bytes;     /* as in the keepers' reports */
    double storage_price;
    keeper_t **keepers;
    size_t keeper_count;
    size_t views_since_plan;

    double opened_s; /* at its first view */
    uint32_t memory;
    demand_t all;                    /* of every title */
    double squares[DEMAND_MEMORIES]; /* the sum over titles of their views squared, at all.stamp_s */
    double scores[DEMAND_MEMORIES];  /* how well each memory has foretold recent views */
};

struct keeper {
    room_t *room;
    size_t place; /* in room->keepers */
    policy_settings_t settings;
    policy_title_t title;
    const keeper_actions_t *actions;
    void *context;

    windows_t windows;
    double stored_s;
    bool filling;                      /* the rest is on its way, and is meant to stay */
    double promised_bytes, held_bytes; /* its parts of the room's */
    double deadline_s;

    uint32_t waiting;
    double give_up_s;   /* on the dispatcher; INFINITY unless an answer is owed */
    double start_s;     /* of the batch: INFINITY when unknown, NAN when there is none */
    bool listening;     /* a dispatcher counts on this edge's being on a channel */
    uint64_t unclaimed; /* a pre-cached channel without a viewer, which is flushed at `flush_s` */
    double flush_s;
    struct {
        double held_s, window_until_s, storage_price;
    } told;

    demand_t demand;
    bool duplicate;
    double group_views, advised_s;
};

void room_enter(room_t *self, keeper_t *keeper);
void room_leave(room_t *self, keeper_t *keeper);

/* Counts a view of the keeper's title, and now and then sets the price of storage anew. */
void room_count_view(room_t *self, keeper_t *keeper, double now_s);

/* The time that the room's faded counts of views cover: less than its memory while it is young. */
double room_observed_s(const room_t *self, double now_s);

/* From auto.c: a title's worth, and the room that it would take at a price of storage. */
worth_t auto_worth(const keeper_t *keeper, double observed_s, double now_s);
double auto_planned_bytes(const keeper_t *keeper, worth_t worth, double storage_price);
