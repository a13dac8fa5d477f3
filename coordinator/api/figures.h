/* What the API says of a set of figures, whether a node's, the cluster's or an interval's. */
#pragma once

#include "common/config/config.h"
#include "coordinator/registry/ledger.h"

/* At today's prices. */
typedef struct {
    double storage, transfer, relay;
    double stream_through, store_everything; /* what the same views would have cost those ways */
} spend_t;

/* The price of a byte that an edge received from a repository. A multicast is paid for once and shared by
 * its receivers, so it is the price of what repositories sent, spread over what edges received. */
double figures_received_price(const figures_t *cluster, const prices_config_t *prices);

spend_t figures_spend(const figures_t *figures, const prices_config_t *prices, double received_price);
double spend_total(const spend_t *self);

/* The share of viewers' bytes that did not have to be fetched; NaN before there are any. */
double figures_hit_ratio(const figures_t *figures);

/* Each is a new object. A mean or a share of nothing is null. */
json_t *figures_describe_traffic(const figures_t *figures);
json_t *figures_describe_outage(const figures_t *figures);
json_t *spend_describe(const spend_t *self, double times);

json_t *json_whole(double value);
