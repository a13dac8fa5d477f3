/* Plays a workload against keepers, dispatchers and libraries on a virtual clock. Messages take no time,
 * and links have no limit. */
#pragma once

#include "common/config/config.h"
#include "coordinator/cli/simulate/meter.h"
#include "coordinator/cli/workload/workload.h"

typedef struct {
    const config_t *config; /* for its prices and libraries */
    const policy_config_t *policy;
    policy_cluster_t cluster;
    const double *disk_bytes; /* of each edge */
    const workload_t *workload;
    double warm_up_s; /* before the workload's end */
} scenario_t;

/* Called now and then with the share of the requests that have been made. */
typedef void simulation_progress_fn(void *context, double share);

/* `progress` may be NULL. The caller frees the meter. */
meter_t *simulation_run(const scenario_t *scenario, simulation_progress_fn *progress, void *context);
