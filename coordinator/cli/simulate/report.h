/* The results of simulations of one workload, for people and for programs. */
#pragma once

#include "coordinator/cli/simulate/figures.h"

typedef struct {
    char *name; /* of the policy, with its settings */
    meter_t *meter;
    estimate_t measured[FIGURES];
    double expected[FIGURES];
} run_t;

char *report_policy_name(const policy_config_t *policy); /* the caller frees it */

void report_print(const scenario_t *scenario, const run_t *runs, size_t count);
void report_print_json(const scenario_t *scenario, const run_t *runs, size_t count);
bool report_plot(const char *path, const run_t *runs, size_t count, failure_t *why);
