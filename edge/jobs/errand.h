/* Fetches a title, or its head, with no viewer waiting. For the main thread. */
#pragma once

#include "edge/fetch/stock.h"

typedef struct errand errand_t;

/* Ends the errand, and is never called from errand_start. `failure` is NULL when every block is stored. */
typedef void errand_done_fn(void *context, errand_t *errand, const char *failure);

errand_t *errand_start(fetcher_t *fetcher, const char *title_id, bool head_only, errand_done_fn *done,
                       void *context);
void errand_cancel(errand_t **self); /* *self may be NULL */

/* Of the title, so far. */
uint64_t errand_stored_bytes(const errand_t *self);
