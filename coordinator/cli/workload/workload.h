/* Who watches what, where and when: a seeded synthetic workload or a request log. `coldreel simulate` and
 * `coldreel load` take the same flags and, given the same titles and edges, make the same requests. */
#pragma once

#include "common/base/options.h"
#include "common/base/result.h"
#include "common/model/batching.h"

#include <stdint.h>

typedef struct {
    char *id;
    double length_s, bytes;
} workload_title_t;

typedef struct {
    double time_s; /* from 0, never falling */
    uint32_t title, edge;
    float patience_s; /* the viewer leaves if the title has not started by then; may be INFINITY */
    float watch_s;    /* and leaves after playing this much; INFINITY for all of it */
} workload_request_t;

typedef struct {
    workload_title_t *titles;
    size_t title_count, edge_count;
    workload_request_t *requests;
    size_t request_count;
    double duration_s;

    /* What a synthetic workload was drawn from. A log has no shares. */
    double requests_per_s;
    double *title_shares, *edge_shares;
    reneging_t reneging;
    bool shifts, leaves_early;
} workload_t;

/* The flags as they were typed; start from {0}. */
typedef struct {
    const char *rate, *duration, *requests, *titles, *popularity, *edge_shares, *shift, *shift_share;
    const char *patience, *reneging, *watch, *seed;
    const char *log, *encoding, *decimal, *trace;
    const char *length, *bitrate, *size;
} workload_flags_t;

/* The first WORKLOAD_OPTIONS are for every command. The rest describe titles that do not exist. */
enum { WORKLOAD_OPTIONS = 16, WORKLOAD_OPTIONS_WITH_TITLES = 19 };
void workload_options(workload_flags_t *flags, option_t options[WORKLOAD_OPTIONS_WITH_TITLES]);

typedef struct {
    const char *const *edges; /* their names; at least one */
    size_t edge_count;
    const workload_title_t *titles; /* those that exist, the most popular first; NULL to make them up */
    size_t title_count;
    double bytes_per_s;                /* of a made-up title, unless a flag or the log says otherwise */
    double requests_per_s, duration_s; /* unless flags say otherwise */
} workload_world_t;

/* Writes the --trace file too. NULL for a bad flag or file. It keeps nothing of `flags` or `world`. */
workload_t *workload_make(const workload_flags_t *flags, const workload_world_t *world, failure_t *why);
void workload_free(workload_t **self); /* *self may be NULL */
