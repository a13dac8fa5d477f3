/* Views, as the sharing policy sees them: their starts and ends. For the main thread. */
#pragma once

#include "edge/fetch/want.h"

/* Whether the main loop must hear of every reader of this title, hit or miss: a policy that keeps only
 * windows has to know where its viewers are. From any thread. */
bool views_are_followed(const fetcher_t *fetcher, const title_t *title);

/* Attach and leave, for a viewer's want. */
void views_attach(want_t *want);
void views_leave(want_t *want);

/* Views that found the whole title in the store, and have started already. */
void views_count_hits(stock_t *stock, uint32_t count);

/* Whether viewers are waiting for a batch, and for how much longer (negative if unknown). */
bool views_are_batching(const stock_t *stock, double now_s, double *start_in_s);
