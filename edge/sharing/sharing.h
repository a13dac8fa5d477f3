/* Runs the edge's half of each title's sharing policy (common/policy/sharing/keeper.h): reports to the
 * repository, follows its orders, and keeps or drops blocks as the keeper plans. For the main thread. */
#pragma once

#include "edge/fetch/stock.h"

typedef struct sharing sharing_t;

sharing_t *sharing_open(fetcher_t *fetcher);
void sharing_close(sharing_t **self); /* before the stocks */
void sharing_reload(sharing_t *self);

/* Something has changed that bears on what is kept: the stock's blocks, its title, its pin or its errands. */
void sharing_note_stock(stock_t *stock);

/* A block has come by transfer or by relay. */
void sharing_note_source(stock_t *stock, const origin_t *origin);

/* Whether fetches should wait a moment, for word of the edges that hold the title. */
bool sharing_is_seeking(const stock_t *stock, double now_s);

/* Drops all that no viewer is reading just now, windows included. */
void sharing_purge(stock_t *stock);

void sharing_note_origin(sharing_t *self, const origin_t *origin, bool up);

/* Lets go of the stock if the policy has nothing to remember about it, and says whether it has. */
bool sharing_release(stock_t *stock);
