/* An operator's prefetch, pin, unpin and purge at an edge, and the upkeep of pins. For the main thread. */
#pragma once

#include "edge/fetch/stock.h"

typedef struct jobs jobs_t;

jobs_t *jobs_open(fetcher_t *fetcher);
void jobs_close(jobs_t **self); /* a pin that is being saved ends in the node's mailbox */

/* The title has changed or lost blocks: if it is pinned, it will be fetched again. */
void jobs_note_title(jobs_t *self, const char *title_id);
