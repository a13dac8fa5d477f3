/* Views, as the sharing policy sees them: their starts and ends. For the main thread. */
#pragma once

#include "edge/fetch/want.h"

/* Whether the main loop must hear of every reader of this title, hit or miss. From any thread. */
bool views_are_followed(const fetcher_t *fetcher, const title_t *title);

/* Attaches a want that starts a view. */
void views_start(want_t *want);
void views_end(want_t *want); /* for every viewer's want */

/* Views that found the whole title in the store, and have started already. */
void views_count_hits(stock_t *stock, uint32_t count);
