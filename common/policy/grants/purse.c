#include "common/policy/grants/purse.h"

#include "common/title/title.h"

#include <math.h>

static const double least_allowance_s = 0.025, most_allowance_s = 1;
enum { ROUND_TRIPS_IN_HAND = 4 };

double purse_allowance_bytes(double bytes_per_s, double round_trip_s) {
    double span_s = fmin(fmax(least_allowance_s, ROUND_TRIPS_IN_HAND * round_trip_s), most_allowance_s);
    return fmax(BLOCK_BYTES, bytes_per_s * span_s);
}

static void settle(purse_t *self, double now_s) {
    purse_repay(self, self->bytes_per_s * fmax(0, now_s - self->settled_s));
    self->settled_s = now_s;
}

void purse_set_terms(purse_t *self, double allowance_bytes, double static_bytes_per_s, double now_s) {
    settle(self, now_s);
    self->allowance_bytes = allowance_bytes;
    self->bytes_per_s = static_bytes_per_s;
}

bool purse_is_open(purse_t *self, double now_s) {
    settle(self, now_s);
    return self->owed_bytes < self->allowance_bytes;
}

void purse_spend(purse_t *self, double bytes) {
    self->owed_bytes += bytes;
}

void purse_repay(purse_t *self, double bytes) {
    self->owed_bytes = fmax(0, self->owed_bytes - bytes);
}

double purse_opens_s(const purse_t *self) {
    double excess_bytes = self->owed_bytes - self->allowance_bytes;
    if (excess_bytes < 0)
        return self->settled_s;
    return self->bytes_per_s > 0 ? self->settled_s + (excess_bytes + 1) / self->bytes_per_s : INFINITY;
}
