/* The cluster file, read and checked. A configuration never changes once loaded. */
#pragma once

#include "common/base/result.h"

#include <stddef.h>
#include <stdint.h>

enum { CONFIG_KEY_BYTES = 32 };

typedef enum { LIBRARY_DIRECTORY, LIBRARY_EMULATED, LIBRARY_LTFS } library_kind_t;

typedef struct {
    char *name;
    library_kind_t kind;
    char *path;
    unsigned drives;    /* or readers; 0 for no limit */
    double bytes_per_s; /* `rate`, of one drive; 0 for no limit */
    double exchange_s;
} library_config_t;

/* A coordinator, a repository or an edge. Addresses are host:port. */
typedef struct {
    char *name;
    char *address; /* where other nodes dial it */
    char *listen;  /* where it binds for them; `address` by default */
    char *http;    /* where its HTTP server binds */
    char *url;     /* how viewers reach that server; from `http` by default */
    uint64_t disk_bytes;
    char *group;    /* edges relay within a group; "default" when not given */
    unsigned loops; /* an edge's event loops for viewers; 0 for one a core */
    library_config_t *libraries;
    size_t library_count;
} node_config_t;

typedef struct {
    char *name;
    double window_s;
} policy_config_t;

typedef struct {
    char *path;  /* of the file itself */
    char *state; /* like every path here, absolute */
    bool has_key;
    uint8_t key[CONFIG_KEY_BYTES];
    uint64_t segment_bytes;     /* segment: 8MiB */
    double default_bytes_per_s; /* default_bitrate: 8Mb/s */
    double rescan_s;            /* rescan: 5min */
    double settle_s;            /* settle: 2s; how long a file must rest before it is published */
    double link_timeout_s;      /* link_timeout: 5s */
    double drain_s;             /* drain: 10s */
    struct {
        double startup_delay_s, outage;
    } goals;
    struct {
        double transfer_gb, relay_gb, storage_gb_month;
    } prices;
    struct {
        bool enabled;
        double buffer_s, speed;
    } pacing;
    policy_config_t policy;
    node_config_t coordinator; /* named "coordinator" */
    node_config_t *repositories, *edges;
    size_t repository_count, edge_count;
} config_t;

/* NULL after writing "FILE:LINE: cause" to `why`. */
config_t *config_load(const char *path, failure_t *why);
void config_free(config_t **self);

const node_config_t *config_find_node(const config_t *self, const char *name);
