#include "coordinator/cli/plan/market.h"

#include "common/model/cost.h"
#include "common/model/popularity.h"

bool market_read(const inputs_t *inputs, double bytes_per_s, market_t *self, failure_t *why) {
    *self = (market_t){.channel_price_per_s = inputs->value[FLAG_CHANNEL_PRICE],
                       .has_gamma = inputs->given[FLAG_GAMMA] || inputs->given[FLAG_STORAGE_GB_MONTH]};
    if (!inputs_not_both(inputs, FLAG_GAMMA, FLAG_STORAGE_GB_MONTH, why) ||
        !inputs_not_both(inputs, FLAG_CHANNEL_PRICE, FLAG_TRANSFER_GB, why) ||
        !shares_read(inputs, FLAG_EDGES, FLAG_EDGE_SHARES, &self->edges, why))
        return false;
    if (self->edges.values)
        popularity_from_weights(self->edges.values, self->edges.count);
    double transfer_gb = inputs->value[FLAG_TRANSFER_GB];
    if (transfer_gb > 0)
        self->channel_price_per_s = cost_channel_price_per_s(transfer_gb, bytes_per_s);
    else if (bytes_per_s > 0)
        transfer_gb = self->channel_price_per_s / cost_channel_price_per_s(1, bytes_per_s);
    if (transfer_gb > 0)
        self->prices =
            cost_prices(transfer_gb, inputs->value[FLAG_RELAY_GB], inputs->value[FLAG_STORAGE_GB_MONTH]);
    else if (inputs->given[FLAG_STORAGE_GB_MONTH] || inputs->given[FLAG_RELAY_GB])
        return failure_set(why, "a price by the GB needs --transfer-gb, or --channel-price and --bitrate");
    if (inputs->given[FLAG_GAMMA])
        self->prices.gamma_per_s = inputs->value[FLAG_GAMMA];
    return true;
}

bool market_need_gamma(const market_t *self, failure_t *why) {
    return self->has_gamma || failure_set(why, "give --gamma, or --transfer-gb and --storage-gb-month");
}
