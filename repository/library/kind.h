/* A library as the stage sees it. */
#pragma once

#include "common/metrics/metrics.h"
#include "repository/library/library.h"

struct library {
    const library_config_t *config;
    bool stable_inodes;
    metric_t *read_bytes, *mounts;
};

library_t *library_open(const library_config_t *config, failure_t *why);
void library_close(library_t **self);
