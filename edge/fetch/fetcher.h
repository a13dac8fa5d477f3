/* The edge behind its viewers: the store, and all that fills it and decides what stays. Viewers reach it
 * through reader.h. For the main thread. */
#pragma once

#include "common/catalogue/replica.h"
#include "edge/fetch/reader.h"

/* Opens the store, and from then on says whether the node is ready. */
fetcher_t *fetcher_open(node_t *node, replica_t *replica);
void fetcher_reload(fetcher_t *self);

/* Stop it after every port has closed. It then has no more use for the replica, and may be closed. */
void fetcher_stop(fetcher_t *self);
void fetcher_close(fetcher_t **self);
