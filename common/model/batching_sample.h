/* For batching.c: the cases that have no formula. */
#pragma once

#include "common/model/batching.h"

/* Means for one batch. */
typedef struct {
    double viewers;
    double channels_per_s;
    double waited_s; /* by all its viewers together */
} batch_t;

/* The batch-size or adaptive scheme, simulated with a fixed seed. Viewers must renege. */
batch_t batching_sample(const batching_t *batching);
