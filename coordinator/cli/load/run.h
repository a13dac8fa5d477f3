/* A load run: starts each view at its time, and collects what came of them. */
#pragma once

#include "coordinator/cli/load/viewer.h"

#include <stddef.h>

typedef struct {
    double time_s;
    view_t wish;
} arrival_t;

typedef struct {
    const arrival_t *arrivals; /* in the order of their times */
    size_t arrival_count;
    double preroll_s, buffer_s, timeout_s;
    double limit_s; /* when everybody leaves; may be INFINITY */
    bool repeats; /* a viewer who has played a title out, or was turned away, goes on to the next arrival's */
} programme_t;

typedef struct {
    double time_s, viewers, bytes_per_s, stalls;
} moment_t;

typedef struct {
    view_t *views; /* in the order in which they ended, with asked_s from the start of the run */
    size_t view_count;
    moment_t *moments;
    size_t moment_count;
    uint64_t checked_bytes;
    size_t peak_viewers;
    double duration_s;
    double lag_s; /* the most that this program itself fell behind */
    bool interrupted;
} run_t;

/* Blocks until the last view has ended, or SIGINT or SIGTERM. Progress goes to standard error. */
run_t run_programme(const programme_t *programme);
void run_free(run_t *self);
