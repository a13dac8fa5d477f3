#include "coordinator/api/figures.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/model/cost.h"

#include <math.h>

static const double gb = 1e9;

json_t *json_whole(double value) {
    return fabs(value) < 0x1p63 ? json_integer(llround(value)) : json_null();
}

double figures_received_price(const figures_t *cluster, const prices_config_t *prices) {
    double received = cluster->of[FIGURE_TRANSFER_IN_BYTES];
    return prices->transfer_gb / gb *
           (received > 0 ? cluster->of[FIGURE_REPOSITORY_SENT_BYTES] / received : 1);
}

spend_t figures_spend(const figures_t *figures, const prices_config_t *prices, double received_price) {
    double byte_s_price = prices->storage_gb_month / gb / COST_MONTH_S;
    return (spend_t){
        .storage = figures->of[FIGURE_STORED_BYTE_S] * byte_s_price,
        .transfer = figures->of[FIGURE_TRANSFER_IN_BYTES] * received_price,
        .relay = figures->of[FIGURE_RELAY_IN_BYTES] * prices->relay_gb / gb,
        .stream_through = figures->of[FIGURE_VIEWER_BYTES] * prices->transfer_gb / gb,
        .store_everything = figures->of[FIGURE_CATALOGUE_BYTE_S] * byte_s_price,
    };
}

double spend_total(const spend_t *self) {
    return self->storage + self->transfer + self->relay;
}

json_t *spend_describe(const spend_t *self, double times) {
    return json_pack("{s:o, s:o, s:o, s:o, s:o, s:o}", "total", json_finite(times * spend_total(self)),
                     "storage", json_finite(times * self->storage), "transfer",
                     json_finite(times * self->transfer), "relay", json_finite(times * self->relay),
                     "stream_through", json_finite(times * self->stream_through), "store_everything",
                     json_finite(times * self->store_everything));
}

double figures_hit_ratio(const figures_t *figures) {
    const double *of = figures->of;
    double fetched = of[FIGURE_TRANSFER_IN_BYTES] + of[FIGURE_RELAY_IN_BYTES];
    return of[FIGURE_VIEWER_BYTES] > 0 ? fmax(0, 1 - fetched / of[FIGURE_VIEWER_BYTES]) : NAN;
}

json_t *figures_describe_traffic(const figures_t *figures) {
    static const struct {
        const char *key;
        figure_t figure;
    } counts[] = {
        {"library_read_bytes", FIGURE_LIBRARY_READ_BYTES},
        {"mounts", FIGURE_MOUNTS},
        {"repository_sent_bytes", FIGURE_REPOSITORY_SENT_BYTES},
        {"relayed_bytes", FIGURE_RELAYED_BYTES},
        {"viewer_bytes", FIGURE_VIEWER_BYTES},
        {"from_repository_bytes", FIGURE_TRANSFER_IN_BYTES},
        {"from_relay_bytes", FIGURE_RELAY_IN_BYTES},
        {"views", FIGURE_VIEWS},
        {"stalls", FIGURE_STALLS},
    };
    json_t *out = json_object();
    for (size_t i = 0; i < COUNT_OF(counts); i++)
        json_object_set_new(out, counts[i].key, json_whole(figures->of[counts[i].figure]));
    json_object_set_new(out, "hit_ratio", json_finite(figures_hit_ratio(figures)));
    json_object_set_new(out, "startup_delay_s",
                        json_finite(figures->of[FIGURE_STARTUP_S] / figures->of[FIGURE_STARTS]));
    return out;
}

json_t *figures_describe_outage(const figures_t *figures) {
    const double *of = figures->of;
    double span_s = of[FIGURE_LIMITED_S];
    return json_pack("{s:o, s:o, s:o, s:o, s:o, s:o}", "measured_s", json_finite(span_s), "predicted",
                     json_finite(of[FIGURE_PREDICTED_OUTAGE_S] / span_s), "observed",
                     json_finite(of[FIGURE_OUTAGE_S] / span_s), "held_back",
                     json_finite(of[FIGURE_HELD_S] / span_s), "bandwidth_bytes_per_s",
                     json_finite(of[FIGURE_BANDWIDTH_BYTES] / span_s), "recalled_bytes_per_s",
                     json_finite(of[FIGURE_RECALLED_BYTES] / span_s));
}
