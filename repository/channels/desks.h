/* Runs a dispatcher for each title that edges report on: their reports go in, and its orders and channels
 * come out. For the main thread. */
#pragma once

#include "repository/catalogue/catalogue.h"

typedef struct desks desks_t;

desks_t *desks_open(node_t *node, catalogue_t *catalogue, stage_t *stage);
void desks_close(desks_t **self); /* before the catalogue and the stage */

/* Takes up changed policies, prices and groups. Channels play on. */
void desks_reload(desks_t *self);
