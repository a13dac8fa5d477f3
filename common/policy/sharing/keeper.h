/* An edge's half of a policy, for one version of one title: whether a new viewer shares what is here,
 * what stays on the disk, and the title's rank for eviction.
 *
 * A viewer, to a keeper, is one who plays from the title's start. A seek, or a pause that falls out of
 * its window, is none of its business: the edge fetches what is missing by plain transfer.
 *
 * After every call, apply keeper_plan and set a timer for keeper_deadline_s. When the title's policy or
 * the cluster changes, close the keeper and open another, at which waiting viewers arrive again.
 * A room and its keepers belong to one thread; callbacks run inside their calls and must not call them. */
#pragma once

#include "common/policy/sharing/policy.h"

typedef struct room room_t; /* an edge's disk, as its keepers share it */
typedef struct keeper keeper_t;

typedef struct {
    /* For the title's dispatcher. Drop it if the repository is not connected. */
    void (*report)(void *context, const policy_report_t *report);
    /* ORDER_PLAY: take the title from these legs, and let every waiting viewer start. ORDER_PRECACHE: join
     * the leg's channel. Skip blocks that are here already. */
    void (*fetch)(void *context, const policy_order_t *order);
    /* Nobody came for a pre-cached channel: leave it. */
    void (*flush)(void *context, uint64_t channel);
    /* A call to another keeper has changed this one's ranks. It may call keeper_plan, and nothing else. */
    void (*rerank)(void *context);
} keeper_actions_t;

typedef struct {
    double from_s, to_s;
} keeper_span_t;

enum { KEEPER_MAX_SPANS = 16 };

typedef struct {
    /* Hold these. They move on at playing speed, so ask again every second or so while there are any. */
    keeper_span_t spans[KEEPER_MAX_SPANS];
    size_t span_count;
    /* Drop what lies outside them, but for what has been fetched ahead of a span or a viewer. Otherwise
     * it stays until it is evicted. */
    bool drop_rest;
    /* The whole title is worth its room: fetch it at full speed. Otherwise keep just ahead of viewers. */
    bool fill;
    double rank, head_rank; /* for store_rank; above 0, and comparable whenever they were given */
} keeper_plan_t;

/* `cluster` must outlive the room, and the room its keepers. */
room_t *room_open(const policy_cluster_t *cluster, double capacity_bytes);
void room_close(room_t **self);
double room_storage_price(const room_t *self); /* as in policy_report_t */

/* `actions` must outlive it; the rest is copied. */
keeper_t *keeper_open(room_t *room, const policy_settings_t *settings, policy_title_t title,
                      const keeper_actions_t *actions, void *context);
void keeper_close(keeper_t **self); /* *self may be NULL */

/* A new viewer. True: it shares what is here or on its way, and starts now. False: it waits for the next
 * `fetch` with ORDER_PLAY, which may come within this call, and comes even if the dispatcher is silent. */
bool keeper_arrive(keeper_t *self, double now_s);
void keeper_renege(keeper_t *self, double waited_s, double now_s); /* a waiting viewer has left */

/* Nobody has read the title here for some seconds, and the edge has left its channels and stopped its
 * fetches, but for a pre-cached channel that no viewer has used. */
void keeper_desert(keeper_t *self, double now_s);

/* The store has the title from its start up to `held_s`, which is its length when it is whole. Call it on
 * opening a keeper, when the title becomes whole, when blocks are lost and before keeper_desert. */
void keeper_hold(keeper_t *self, double held_s, double now_s);

void keeper_order(keeper_t *self, const policy_order_t *order, double now_s);
void keeper_reconnect(keeper_t *self, double now_s); /* a new session with the repository: reports anew */

/* When keeper_tick is due; INFINITY for never. An early or a late tick does no harm. */
double keeper_deadline_s(const keeper_t *self);
void keeper_tick(keeper_t *self, double now_s);

void keeper_plan(const keeper_t *self, double now_s, keeper_plan_t *plan);

/* The playing time in the plan's spans. It changes linearly until the next call or deadline. */
double keeper_windows_s(const keeper_t *self, double now_s);

/* Whether viewers are waiting for a batch, and for how much longer (negative if unknown). */
bool keeper_is_batching(const keeper_t *self, double now_s, double *start_in_s);

/* True when it has no viewer, window or data, and no demand worth remembering, and may be closed. */
bool keeper_is_idle(const keeper_t *self, double now_s);
