/* The cluster file that `coldreel serve DIR` writes for itself. */
#pragma once

#include "common/config/config.h"

enum { LAYOUT_MAX_EDGES = 256 };

typedef struct {
    const char *library; /* a real path; NULL for sample clips */
    const char *state;   /* NULL for a folder of its own under ~/.local/state */
    const char *policy, *pacing;
    uint64_t disk_bytes; /* of each node; 0 for a share of what is free */
    unsigned edges, port;
} layout_t;

/* Makes the state folder, the samples and the file, and loads it. NULL after writing `why` and the exit
 * status. The folder stays locked, and the nodes' ports reserved, until the process ends. */
config_t *layout_prepare(const layout_t *self, int *status, failure_t *why);
