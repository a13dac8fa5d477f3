/* Sizing a library and the disk in front of it for a delay goal. Equation numbers are those of Chan and
 * Tobagi, "Modeling and Dimensioning Hierarchical Storage Systems for Low-Delay Video Services". */
#pragma once

#include "common/base/result.h"
#include "common/model/queue.h"

#include <stddef.h>

typedef enum {
    STORAGE_COMPLETE, /* a title plays once all of it is on the disk */
    STORAGE_STREAM,   /* it plays while it is staged */
    STORAGE_TRAIL,    /* the same, and what has been played is deleted */
} storage_staging_t;

typedef enum {
    STORAGE_MEAN_DELAY,      /* over all requests */
    STORAGE_MEAN_MISS_DELAY, /* over the misses */
    STORAGE_LATE_SHARE,      /* at most `late_probability` of all requests wait longer */
} storage_goal_t;

enum { STORAGE_CHOOSE_SPARE = -1, STORAGE_MOST_DRIVES = 1000000 };

/* Rates, sizes, `titles`, `length_s` and `delay_s` are above zero. The zero of each enum is the paper's
 * baseline. */
typedef struct {
    double requests_per_s;
    size_t titles;
    const double *shares; /* most popular first; NULL for uniform */
    double length_s, title_bytes, stream_bytes_per_s;
    double spare; /* n_2, or STORAGE_CHOOSE_SPARE */
    storage_staging_t staging;
    queue_service_t service;
    storage_goal_t goal;
    double delay_s, late_probability;
    /* Leave one of these zero to have it found; both zero is one drive. With both set the library is
     * only evaluated, and may miss the goal. */
    double drives, drive_bytes_per_s;
    double exchange_s;           /* a drive's time for each recall, besides reading */
    double overflow_probability; /* the goal for trail deletion's disk; zero is 0.001 */
    double arm_s;                /* the part of an exchange that takes a robot arm; zero is all of it */
    double storage_bytes;        /* a disk that is given; zero to find the least */
} storage_problem_t;

typedef struct {
    double spare, slots;
    double slot_wait_s; /* the mean wait for a slot, which the delay goal neglects (eq. 7) */
    double miss_probability;
} storage_slots_t;

typedef struct {
    double drives, drive_bytes_per_s, bytes_per_s;
    double use;      /* the share of the time that a drive is taken */
    double read_use; /* the share that it is reading: sigma */
    double miss_delay_s, mean_delay_s;
    double late_probability; /* that a request waits longer than `delay_s` */
    bool meets_goal;
    double robot_arms;
} storage_library_t;

typedef struct {
    storage_slots_t disk;
    storage_library_t library;
    double storage_bytes;
    double disk_bytes_per_s;     /* for streaming and staging together */
    double overflow_probability; /* under trail deletion */
} storage_design_t;

/* The paper's procedure. Fails, in words, for an impossible goal or an overloaded library. */
bool storage_design(const storage_problem_t *problem, storage_design_t *design, failure_t *why);

/* Fails if the slots cannot serve their viewers, or the disk that is given cannot hold them. */
bool storage_check_slots(const storage_problem_t *problem, const storage_slots_t *disk, failure_t *why);

/* The steps. A disk that serves `requests_per_s` (eq. 6, 9, 16); a library that serves `misses_per_s`,
 * which are `miss_probability` of some requests (eq. 11 to 14); and that disk's size, given the drives. */
storage_slots_t storage_slots(const storage_problem_t *problem, double requests_per_s);
bool storage_library(const storage_problem_t *problem, double misses_per_s, double miss_probability,
                     storage_library_t *library, failure_t *why);
double storage_disk_bytes(const storage_problem_t *problem, double requests_per_s, double slots,
                          double drive_bytes_per_s);
