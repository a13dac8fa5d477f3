/* The settings of a stager: see stager.h. */
#pragma once

#include "common/policy/staging/timing.h"

#include <stdbool.h>
#include <stddef.h>

typedef enum {
    OPERATION_STREAM,   /* a viewer starts as soon as the recall is sure to stay ahead */
    OPERATION_COMPLETE, /* a viewer starts when the whole title is on the disk */
    OPERATION_TRAIL,    /* as STREAM, and what every viewer has passed is deleted */
} stager_operation_t;

typedef enum {
    RESERVATION_DRP, /* may count on space that other viewers will have given back in time */
    RESERVATION_BRP, /* a recall's peak must be free before it starts */
} stager_reservation_t;

/* What becomes of a title when its last viewer leaves. */
typedef enum {
    RETENTION_LRU,          /* it stays until its space is needed */
    RETENTION_USE_AND_FREE, /* it goes */
    RETENTION_FIXED,        /* it goes, but not before `duration_s` from the end of its recall */
    RETENTION_ADAPTIVE,     /* the same, times its expected stay at its measured demand over its length */
} stager_retention_t;

typedef struct {
    library_timing_t timing;
    bool shared; /* a disk: any drive may read any title, and turns to another at no cost */
    bool heads;
    stager_operation_t operation;
    stager_reservation_t reservation;
    stager_retention_t retention;
    double duration_s;
    double max_wait_s; /* for a drive, space or bandwidth; with 0 a blocked viewer is refused at once */
} stager_library_settings_t;

typedef struct {
    uint64_t disk_bytes;
    double hot_share, head_share; /* the most of the disk that each takes; the stage has what is left */
    uint32_t segment_blocks;      /* the unit of deletion, and the longest read */
    double slice_s;               /* a drive reads for at most this long, or one block, between decisions */
    double demand_half_life_s;
    /* The disks' bandwidth, which drives and viewers share; with a count of 0 it has no limit. */
    struct {
        unsigned count;
        double access_s, bytes_per_s, buffer_s;
    } disks;
    const stager_library_settings_t *libraries; /* copied */
    unsigned library_count;
} stager_settings_t;
