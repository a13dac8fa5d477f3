/* The repository's half of a policy, for one version of one title: reports in, orders and channels out.
 *
 * Open it at the title's first report. After every call, set a timer for dispatcher_deadline_s. When the
 * title's policy or the cluster changes, release it and close it: its channels play to their ends.
 * It belongs to one thread; callbacks run inside its calls and must not call it. */
#pragma once

#include "common/policy/sharing/policy.h"

typedef struct dispatcher dispatcher_t;

typedef struct {
    /* Starts a channel at position 0, at playing speed, to stop by itself at `end_s`. Gives its id, not 0. */
    uint64_t (*open_channel)(void *context, double end_s);
    /* Moves the end of a channel that should still be playing. An end of 0 aborts it. */
    void (*end_channel)(void *context, uint64_t channel, double end_s);
    /* Drop an order for an edge that is not connected. */
    void (*order)(void *context, uint32_t edge, const policy_order_t *order);
} dispatcher_actions_t;

/* `cluster` and `actions` must outlive it; the rest is copied. */
dispatcher_t *dispatcher_open(const policy_settings_t *settings, const policy_cluster_t *cluster,
                              policy_title_t title, const dispatcher_actions_t *actions, void *context);
void dispatcher_close(dispatcher_t **self); /* *self may be NULL */

/* Every ask is answered within this call, by ORDER_PLAY or ORDER_WAIT. */
void dispatcher_report(dispatcher_t *self, uint32_t edge, const policy_report_t *report, double now_s);

/* For a reader who starts in mid-title: the edges that may relay it, the best first. Gives their number. */
uint32_t dispatcher_find_holders(dispatcher_t *self, uint32_t edge, uint32_t peers[ORDER_MAX_PEERS],
                                 double now_s);

/* The edge's session has ended: it holds nothing, and its viewers are gone. */
void dispatcher_forget(dispatcher_t *self, uint32_t edge, double now_s);

/* Starts the batch that is waiting, if there is one. */
void dispatcher_release(dispatcher_t *self, double now_s);

/* When dispatcher_tick is due; INFINITY for never. An early or a late tick does no harm. */
double dispatcher_deadline_s(const dispatcher_t *self);
void dispatcher_tick(dispatcher_t *self, double now_s);

/* True when it knows nothing that a new one would not, and may be closed. */
bool dispatcher_is_idle(const dispatcher_t *self, double now_s);
