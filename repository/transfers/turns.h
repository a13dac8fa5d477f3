/* The one place that decides which transfer sends next: the one whose viewer is nearest to running dry,
 * and prefetches last. A transfer that its link or the gate holds back lets the others by.
 * For the main thread. */
#pragma once

#include "common/base/heap.h"
#include "common/bus/bus.h"

typedef struct turns turns_t;

/* A transfer's place in line. Its owner fills in the first part. */
typedef struct {
    bus_peer_t *peer;    /* the edge */
    const char *library; /* the name of the library that holds the title */
    bool is_prefetch;
    bool has_waited;    /* for its library, at some time */
    double bytes_per_s; /* the title's bitrate */
    double dry_s;       /* when its viewer needs the next block, by clock_now_s */
    size_t bytes;       /* of the next block */

    heap_node_t place;
} turn_t;

/* Limits bandwidth. It is asked in order of need. */
typedef struct {
    /* Gives 0 to let the block go now, and counts it as sent. Otherwise gives the time after which to
     * ask again. */
    double (*pass)(void *context, const turn_t *turn);
    void (*done)(void *context); /* every turn in line has now been asked about */
    void *context;
} turn_gate_t;

/* `send` sends that turn's block. The turn has left the line; it may join again, or be freed. */
turns_t *turns_open(uv_loop_t *loop, void (*send)(turn_t *turn));
void turns_close(turns_t **self);

void turns_set_gate(turns_t *self, const turn_gate_t *gate); /* copied; NULL for none */

/* These never call back: sending starts at turns_run. */
void turns_join(turns_t *self, turn_t *turn); /* or takes its new place, after `dry_s` has changed */
void turns_leave(turns_t *self, turn_t *turn);

/* Sends all that may go now, and goes on by itself when the rest may. */
void turns_run(turns_t *self);
