/* The cluster file, read and checked. A configuration never changes once loaded. Its keys and their
 * defaults are in cluster_keys.c; keys.h says how to add one. */
#pragma once

#include "common/base/result.h"
#include "common/config/cluster_key.h"
#include "common/config/node_config.h"
#include "common/config/policy_config.h"

enum { CONFIG_MAX_NODES = 4096 };

typedef struct {
    double startup_delay_s, outage;
} goals_config_t;

typedef struct {
    double transfer_gb, relay_gb, storage_gb_month;
} prices_config_t;

typedef struct {
    bool enabled;
    double buffer_s, speed;
} pacing_config_t;

typedef enum { GRANTS_POOLED, GRANTS_PARTITIONED } grants_mode_t;

typedef struct {
    grants_mode_t mode;
    double window_s; /* over which the coordinator's estimates fade */
} grants_config_t;

typedef struct {
    bool enabled;
    char *group; /* the pool's first, as address:port */
    unsigned groups, hops;
    double bytes_per_s; /* of one group */
    char *interface;    /* NULL for the one with the node's address */
} multicast_config_t;

typedef struct {
    enum { VIEWERS_OPEN, VIEWERS_SIGNED } viewers;
    enum { DASHBOARD_OPEN, DASHBOARD_CLOSED } dashboard; /* closed whenever viewers are signed */
} access_config_t;

typedef struct {
    double idle_timeout_s, stall_timeout_s;
    unsigned max_connections; /* 0 for what the descriptor limit leaves room for */
} http_config_t;

typedef struct {
    char *path;        /* of the file itself; like every path here, absolute */
    char *shared_json; /* the keys that hold for every node, as they were written */
    unsigned version;
    char *state;
    char *key_path;
    bool has_key;
    uint8_t key[CONFIG_KEY_BYTES];
    uint64_t segment_bytes;
    double default_bytes_per_s; /* of a title whose bitrate is unknown */
    double rescan_s;            /* 0 for never */
    double settle_s;            /* how long a file must rest before it is published */
    double link_timeout_s;
    double drain_s;
    double read_ahead_s;  /* of playing time, for a paced viewer */
    double source_wait_s; /* how long a playing viewer waits when no source is left */
    double edge_heads;    /* the share of an edge's disk that may be filled with heads */
    access_config_t access;
    http_config_t http;
    goals_config_t goals;
    prices_config_t prices;
    pacing_config_t pacing;
    grants_config_t grants;
    multicast_config_t multicast;
    policy_config_t policy;
    node_config_t coordinator;
    node_config_t *repositories, *edges;
    size_t repository_count, edge_count;
} config_t;

/* NULL after writing "FILE:LINE: cause" to `why`. */
config_t *config_load(const char *path, failure_t *why);
/* The same for the content of a file at `path`, which need not exist. It still reads the key's file. */
config_t *config_parse(const void *bytes, size_t size, const char *path, failure_t *why);
void config_free(config_t **self);

/* The coordinator, then the repositories, then the edges. */
size_t config_node_count(const config_t *self);
const node_config_t *config_node_at(const config_t *self, size_t index);
const node_config_t *config_find_node(const config_t *self, const char *name); /* or NULL */

/* Whether the running node `name` can go from `self` to `next` without a restart. */
bool config_can_reload(const config_t *self, const config_t *next, const char *name, failure_t *why);
