/* Collects the heads of titles from slow libraries into room that nothing else wants, so that a cold title
 * starts from the edge's own disk. They are the first thing evicted. For the main thread. */
#pragma once

#include "edge/fetch/stock.h"

typedef struct heads heads_t;

heads_t *heads_open(fetcher_t *fetcher);
void heads_close(heads_t **self);

/* There may be new heads to collect, or new room for them. */
void heads_wake(heads_t *self);
