/* The inside of a simulation: its clock, its messages, and its parts. */
#pragma once

#include "common/base/heap.h"
#include "common/base/map.h"
#include "common/policy/sharing/dispatcher.h"
#include "common/policy/sharing/keeper.h"
#include "coordinator/cli/simulate/simulation.h"

#include <sys/queue.h>

typedef struct engine engine_t;
typedef struct copy copy_t;
typedef struct archive archive_t;
typedef struct recall recall_t;

/* Embedded in whatever it wakes. */
typedef struct alarm {
    heap_node_t node;
    void (*ring)(engine_t *engine, struct alarm *alarm);
} alarm_t;

/* Keepers and dispatchers may not be called from their callbacks, so what they say waits in a queue. */
typedef struct {
    enum { MESSAGE_REPORT, MESSAGE_ORDER, MESSAGE_FETCH } kind;
    uint32_t title, edge;
    union {
        policy_report_t report;
        policy_order_t order;
    };
} message_t;

/* An amount that changes linearly: `level` at `at_s`. */
typedef struct {
    double at_s, level, slope;
} ramp_t;

typedef struct {
    room_t *room;
    double capacity_bytes;
    ramp_t used_bytes;
    heap_t cached; /* the copies that have a `cached_s`, by rank */
} edge_t;

/* A title at its repository. */
typedef struct {
    engine_t *engine;
    const policy_settings_t *settings;
    policy_title_t title;
    dispatcher_t *dispatcher;
    alarm_t alarm;
} original_t;

typedef struct viewer {
    TAILQ_ENTRY(viewer) link;
    const workload_request_t *request;
    copy_t *copy;
    bool has_source;
    recall_t *recall; /* for which it then waits */
    alarm_t renege;
} viewer_t;

/* One who plays from a copy's cached part, and must fetch again what is evicted ahead of it. */
typedef struct {
    double started_s, to_s;
} reader_t;

/* A fetch: a relay, then unicast, then channels. It has been paid for up to `reach_s`. */
typedef struct {
    double started_s, reach_s, relay_to_s, unicast_to_s;
} flow_t;

/* A title at an edge. */
struct copy {
    engine_t *engine;
    uint32_t title, edge;
    keeper_t *keeper;
    alarm_t alarm;
    TAILQ_HEAD(, viewer) waiting;
    recall_t *recall; /* of the newest flow, until it is answered */
    double watched_until_s;
    double desert_s;  /* the same, if the last viewer leaves before the title's end; else INFINITY */
    unsigned pending; /* messages and recalls that name it */

    flow_t flow; /* the newest */

    double cached_s; /* from the title's start */
    heap_node_t rank;
    ramp_t held_s; /* that and its windows */
    reader_t *readers;
    size_t reader_count;
};

struct engine {
    const scenario_t *scenario;
    meter_t *meter;
    double now_s;
    heap_t alarms;
    uint64_t alarms_set;
    message_t *messages;
    size_t message_count, message_capacity;

    edge_t *edges;
    original_t *originals;
    map_t copies, channels;
    uint64_t channels_opened;
    archive_t *archive; /* NULL when no library makes anyone wait */
    ramp_t buffer_s, storage_bytes;
};

static inline double ramp_at(ramp_t self, double now_s) {
    return self.level + self.slope * (now_s - self.at_s);
}

/* simulation.c */
void engine_set_alarm(engine_t *self, alarm_t *alarm, double at_s); /* INFINITY stops it */
message_t *engine_post(engine_t *self, int kind, uint32_t title, uint32_t edge);

/* originals.c */
void originals_open(engine_t *engine);
void originals_close(engine_t *engine);
void original_hear(original_t *self, uint32_t edge, const policy_report_t *report);
/* Counts `length_s` of the title as sent now: as a stream, as bytes on the repository's link, or both. */
void original_count_stream(const original_t *self, double length_s);
void original_count_bytes(const original_t *self, double length_s);

/* copies.c */
copy_t *copy_find(const engine_t *engine, uint32_t title, uint32_t edge); /* or NULL */
copy_t *copy_get(engine_t *engine, uint32_t title, uint32_t edge);
void copies_close(engine_t *engine);
void copy_settle(copy_t *self); /* after every call to its keeper */
void copy_cache(copy_t *self, double cached_s);
void copy_add_reader(copy_t *self, double to_s);
void copy_close_if_idle(copy_t *self);

/* viewers.c */
void viewer_arrive(engine_t *engine, const workload_request_t *request);
void viewers_fetch(copy_t *copy, const policy_order_t *order);
void viewers_admit(copy_t *copy, const recall_t *recall); /* those who wait for it; it may be NULL */
void viewers_refuse(copy_t *copy, const recall_t *recall);
void viewers_close(copy_t *copy);
