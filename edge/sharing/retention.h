/* Carries a keeper's plan into the store: ranks, holds on its windows, and the dropping of the rest. */
#pragma once

#include "edge/sharing/share.h"

void retention_rank(stock_t *stock); /* with or without a keeper */

/* True if it must be applied again soon: what is kept moves with the clock, or a drop was put off. */
bool retention_apply(share_t *share, bool may_drop, double now_s);

void retention_let_go(share_t *share);
