/* Answers the fetches of other edges of the group, from the store. For the main thread.
 *
 * A block that is missing is waited for if this edge is getting it anyway, and under an earlier order
 * than the asker's, so that edges never wait for each other in a circle. Otherwise the fetch ends MISSING
 * and the asker goes elsewhere. */
#pragma once

#include "edge/fetch/stock.h"

typedef struct relays relays_t;

relays_t *relays_open(fetcher_t *fetcher);
void relays_close(relays_t **self); /* reads that are under way end in the node's mailbox */

/* Sends what can be sent of a stock, after a block has come or on the tick. */
void relays_advance(stock_t *stock);

/* The next block that each edge downstream is to be sent. */
void relays_visit(const stock_t *stock, void (*visit)(void *context, uint32_t block), void *context);
