/* The channels that a stock is joined to, and what each can be expected to bring. For the main thread. */
#pragma once

#include "edge/fetch/stock.h"
#include "proto/dispatch.pb-c.h"
#include "proto/fetch.pb-c.h"

struct share;

/* Listens up to the block `end`. Without `viewed` it is only being pre-cached. */
void tuning_join(struct share *share, origin_t *repository, const Coldreel__Channel *channel, uint32_t end,
                 bool viewed);

void tunings_claim(struct share *share); /* a viewer has come for what was being pre-cached */
void tunings_leave_channel(struct share *share, uint64_t channel);
void tunings_leave_viewed(struct share *share);
void tunings_leave_all(struct share *share);

/* How many blocks from `block` on a channel will bring in time, if that one is needed at `need_s`.
 * A channel that is overdue is trusted until it is nearly too late. */
uint32_t tunings_bring(const stock_t *stock, uint32_t block, double need_s, double now_s);

/* What a unicast fetch of `block` is: a patch before a channel, a repair within one, or neither. */
Coldreel__Purpose tunings_purpose(const stock_t *stock, uint32_t block);
