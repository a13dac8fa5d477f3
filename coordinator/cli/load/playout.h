/* A player's buffer at a constant bitrate: when it starts, how much it has in hand, when it stalls.
 * It is given times, and reads no clock. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    double bytes_per_s, preroll_s; /* it starts, and goes on after a stall, with this much in hand */
    uint64_t size;

    uint64_t received;
    double played_s;  /* the position at `since_s` */
    double since_s;   /* when it last began to play or to stall */
    double started_s; /* when it first played, if it has `started` */
    bool started, playing;
    unsigned stalls;
    double stalled_s; /* in stalls that are over */
} playout_t;

/* Brings the player up to `now_s`, and then gives it `bytes` more, which may be 0. */
void playout_receive(playout_t *self, uint64_t bytes, double now_s);

/* These two hold for the time of the last playout_receive. */
double playout_position_s(const playout_t *self, double now_s);
double playout_stalled_s(const playout_t *self, double now_s);

double playout_received_s(const playout_t *self);
