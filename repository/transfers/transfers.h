/* Answers Fetch: blocks from the stage to one edge, as fast as its credit and its turn allow.
 * For the main thread. */
#pragma once

#include "repository/catalogue/catalogue.h"
#include "repository/transfers/turns.h"

typedef struct transfers transfers_t;

transfers_t *transfers_open(node_t *node, catalogue_t *catalogue, stage_t *stage);
void transfers_close(transfers_t **self); /* before the catalogue and the stage */

turns_t *transfers_turns(transfers_t *self);
