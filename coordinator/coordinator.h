/* The coordinator's parts, for its HTTP routes. For the main thread. */
#pragma once

#include "coordinator/grants/granter.h"
#include "coordinator/history/history.h"
#include "coordinator/jobs/jobs.h"

typedef struct {
    node_t *node;
    archive_t *archive;
    replica_t *replica;
    registry_t *registry;
    history_t *history;
    granter_t *granter;
    jobs_t *jobs;
} coordinator_t;
