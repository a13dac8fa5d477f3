/* The edges and prices that `plan caching` and `plan cost` share. */
#pragma once

#include "common/model/caching.h"
#include "coordinator/cli/plan/shares.h"

// clang-format off
#define MARKET_FLAGS                                                              \
    {.flag = FLAG_EDGE_SHARES}, {.flag = FLAG_GAMMA}, {.flag = FLAG_CHANNEL_PRICE}, \
    {.flag = FLAG_TRANSFER_GB}, {.flag = FLAG_STORAGE_GB_MONTH}, {.flag = FLAG_RELAY_GB}
// clang-format on

typedef struct {
    shares_t edges; /* busiest first; the caller frees their values, even after a failure */
    caching_prices_t prices;
    bool has_gamma;
    double channel_price_per_s; /* 0 if it is not known */
} market_t;

/* Prices come as gamma and a channel's price, or by the GB; `bytes_per_s`, if known, links the two. */
bool market_read(const inputs_t *inputs, double bytes_per_s, market_t *self, failure_t *why);
bool market_need_gamma(const market_t *self, failure_t *why);
