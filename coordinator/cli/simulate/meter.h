/* What a simulation measured after its warm-up, in equal slices of time. */
#pragma once

#include <stddef.h>

enum { METER_SLICES = 200, METER_BATCHES = 20 };

/* A stream counts in the slice in which it starts, and a viewer in that in which it comes. */
typedef enum {
    METER_SECONDS,
    METER_REQUESTS,
    METER_SERVED,
    METER_SHARED, /* served by what the edge had, or had on its way */
    METER_BLOCKED,
    METER_RENEGED,
    METER_DELAY_S,
    METER_VIEWER_BYTES,
    METER_CHANNELS,
    METER_STREAM_S, /* from repositories; a channel counts once */
    METER_REPOSITORY_BYTES,
    METER_RELAY_S,
    METER_RELAYED_BYTES,
    METER_MOUNTS,
    METER_DRIVE_S, /* of work, over the number of drives */
    /* Integrals over time, at all edges together. */
    METER_BUFFER_S2,
    METER_STORAGE_BYTE_S,
    METER_COUNTS
} meter_count_t;

typedef struct {
    double start_s, slice_s;
    double slices[METER_SLICES][METER_COUNTS];
    double playing_s[METER_SLICES]; /* METER_STREAM_S again, in the slices through which streams play */
} meter_t;

typedef struct {
    double mean, error; /* half the width of the 95% confidence interval */
} estimate_t;

meter_t *meter_new(double start_s, double end_s); /* free() it */

/* These ignore what lies outside the measured time. A stream of negative length takes back its like. */
void meter_add(meter_t *self, meter_count_t count, double at_s, double amount);
void meter_add_playing(meter_t *self, double from_s, double length_s);
void meter_add_level(meter_t *self, meter_count_t count, double from_s, double to_s, double level,
                     double slope);

double meter_total(const meter_t *self, meter_count_t count);

/* The counts times their `weights`, over the count `per`, by the method of batch means. NAN if `per` is 0. */
estimate_t meter_estimate(const meter_t *self, const double weights[METER_COUNTS], meter_count_t per);
