/* From the flags of `coldreel simulate` to what it is to run. */
#pragma once

#include "coordinator/cli/simulate/simulation.h"

/* As they were typed; start from {0}. */
typedef struct {
    const char *config, *policy, *window, *edges, *disk, *groups, *multicast, *warm_up;
    workload_flags_t workload;
} setup_flags_t;

typedef struct {
    config_t *config;
    workload_t *workload;
    policy_config_t *policies; /* of --policy */
    size_t policy_count;
    char **edge_names;
    uint32_t *groups;
    double *disk_bytes;
    scenario_t scenario; /* of these; setup_scenario chooses its policy */
} setup_t;

setup_t *setup_open(const setup_flags_t *flags, failure_t *why); /* NULL for a bad flag or file */
void setup_close(setup_t **self);

size_t setup_scenario_count(const setup_t *self);
scenario_t setup_scenario(const setup_t *self, size_t index);
