/* Pipelining from a drive through a disk to a viewer: heads, the space that a recall needs, and the
 * disk's hot, head and stage sections. Equation numbers are the staging paper's (docs/planning.md).
 * Time runs in cycles, in each of which a viewer plays one block; a request's first cycle is 1. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    double block_bytes;
    double play_bytes_per_s;
    double drive_bytes_per_s;
    double latency_s; /* from a request to the drive's first byte, at worst */
} staging_t;

double staging_cycle_s(const staging_t *self);        /* eq. 2.2 */
double staging_pcr(const staging_t *self);            /* eq. 2.1: production over consumption */
double staging_fragment_bytes(const staging_t *self); /* eq. 2.3: what a drive reads in a cycle */
double staging_head_bytes(const staging_t *self);     /* eq. 3.2 */

/* Eq. 4.3: the memory between the drives and the disk. */
double staging_buffer_bytes(const staging_t *self, double drives, double disk_bytes_per_s);

typedef struct {
    double tail_bytes;
    double peak_bytes; /* K_SPACE: the most of the tail that is recalled and not yet played */
    double peak_cycle; /* k */
} staging_recall_t;

/* Eq. 5.3 and 5.4. All zero for a title that fits in its head. */
staging_recall_t staging_recall(const staging_t *self, double title_bytes);

/* Eq. 5.7, f(R): what a request with `unplayed_bytes` left frees before a new one reaches its peak. */
double staging_released_bytes(const staging_t *self, double unplayed_bytes, double peak_cycle);

/* The stage section at which space never holds a drive back, when every request is for a title of this
 * size and one arm loads the drives in turn. */
typedef struct {
    double dynamic_bytes; /* DRP: the worst case of section 5.4 */
    double basic_bytes;   /* BRP, which holds K_SPACE from a request's first cycle */
} staging_stage_t;

staging_stage_t staging_stage(const staging_t *self, double drives, double title_bytes);

typedef struct {
    size_t hot_titles;
    double hot_bytes, head_bytes;
} staging_sections_t;

/* Eq. 5.12 to 5.14: divides what the stage section leaves of the disk, with as many titles hot as fit.
 * `title_bytes` is most popular first. Fails if the heads alone do not fit. */
bool staging_sections(const staging_t *self, double room_bytes, const double *title_bytes, size_t titles,
                      staging_sections_t *sections);
