/* The figures that a simulation reports, as measured and as the formulas give them. */
#pragma once

#include "common/config/quantity.h"
#include "coordinator/cli/simulate/simulation.h"

typedef enum {
    FIGURE_DELAY,
    FIGURE_BLOCKING,
    FIGURE_RENEGING,
    FIGURE_HITS,
    FIGURE_BATCH_SIZE,
    FIGURE_STREAMS,
    FIGURE_RELAYS,
    FIGURE_BUFFER,
    FIGURE_STORAGE,
    FIGURE_MOUNTS,
    FIGURE_DRIVE_USE,
    FIGURE_TRAFFIC_COST,
    FIGURE_STORAGE_COST,
    FIGURE_COST,
    FIGURES
} figure_t;

typedef struct {
    const char *key, *label;
    quantity_kind_t kind;
} figure_name_t;

extern const figure_name_t figure_names[FIGURES];

/* NAN for a figure that means nothing in this scenario, or that has no formula. */
void figures_measure(const scenario_t *scenario, const meter_t *meter, estimate_t measured[FIGURES]);
void figures_expect(const scenario_t *scenario, double expected[FIGURES]);
