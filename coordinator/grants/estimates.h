/* Each library's use and each edge's share of it, measured from the repositories' news of recalls, and
 * what the outage model makes of them. Start from {0}. For the main thread. */
#pragma once

#include "common/model/outage.h"
#include "coordinator/registry/member.h"
#include "proto/grants.pb-c.h"

/* A library's reading, in all or for one edge. */
typedef struct {
    unsigned reads;
    average_t bytes_per_s, recalls_per_s;
} reading_t;

typedef struct {
    const member_t *repository;
    char *name;
    unsigned drives;          /* 0 for no limit */
    double drive_bytes_per_s; /* 0 for no limit, and then nothing here is measured */
    double exchange_s;
    double read_bytes_per_s; /* of one recall: more than a drive's where drives are striped */
    unsigned most_reads;
    double since_s;
    reading_t all;
    reading_t *for_edges; /* by member index */
    size_t edge_count;
} library_use_t;

typedef struct {
    library_use_t *libraries;
    size_t count;
    double window_s;
} estimates_t;

/* An edge's recalls, over all libraries. */
typedef struct {
    double bytes_per_s, recalls_per_s;
    double partitioned_bytes_per_s; /* as from reading_partition_bytes_per_s */
} edge_use_t;

void estimates_free(estimates_t *self);

void estimates_set_supply(estimates_t *self, const member_t *repository, const Coldreel__Supply *supply,
                          double now_s);
void estimates_drop_forgotten(estimates_t *self);

/* `edge` is NULL for the library as a whole. */
void estimates_set_reading(estimates_t *self, const member_t *repository, const member_t *edge,
                           const Coldreel__Recalling *recalling, double now_s);
void estimates_stop_reading(estimates_t *self, const member_t *repository, double now_s);

/* These bring what they give up to `now_s`. */
const reading_t *estimates_reading(estimates_t *self, library_use_t *library, const member_t *edge,
                                   double now_s);
edge_use_t estimates_for_edge(estimates_t *self, const member_t *edge, double miss_delay_s, double now_s);
outage_distribution_t estimates_staging(estimates_t *self, const member_t *edge, double now_s);

double estimates_recalling_bytes_per_s(const estimates_t *self, const member_t *edge); /* just now */
double estimates_fastest_read_bytes_per_s(const estimates_t *self); /* 0 if no library has a limit */

/* How many recalls it can run at once, and their rate together. */
unsigned library_use_readers(const library_use_t *library);
double library_use_bytes_per_s(const library_use_t *library);

/* What a fixed part of a library would need to give these recalls that mean delay. */
double reading_partition_bytes_per_s(const reading_t *reading, double miss_delay_s);
