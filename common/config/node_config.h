/* A coordinator, a repository or an edge. Its keys are in node_keys.c. Addresses are host:port. */
#pragma once

#include "common/config/library_config.h"

#include <stdbool.h>

typedef struct {
    char *name;
    char *address; /* where other nodes dial it */
    char *listen;  /* where it binds for them; `address` by default */
    char *http;    /* where its HTTP server binds */
    char *url;     /* how viewers reach that server, without a closing slash; from `http` by default */
    uint64_t disk_bytes;
    char *group;    /* edges relay within a group; "default" when not given, and NULL on other nodes */
    unsigned loops; /* an edge's event loops for viewers; 0 for one a core */
    double bandwidth_bytes_per_s; /* an edge's limit on transfers; 0 leaves it to the outage model */
    char **subnets;               /* whose viewers the coordinator sends to this edge */
    size_t subnet_count;
    sections_config_t sections;
    disks_config_t disks;
    library_config_t *libraries;
    size_t library_count;
} node_config_t;
