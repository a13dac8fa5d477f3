#include "common/policy/staging/timing.h"

#include <math.h>

const library_timing_t timing_lto9 = {.drives = 1,
                                      .robots = 1,
                                      .bytes_per_s = 400e6,
                                      .unload_s = 85,
                                      .exchange_s = 20,
                                      .load_s = 17,
                                      .locate_s = 45};

library_timing_t timing_striped(library_timing_t timing) {
    timing.bytes_per_s *= timing.drives;
    timing.exchange_s *= ceil((double)timing.drives / timing.robots);
    timing.drives = timing.robots = 1;
    return timing;
}

double timing_locate_s(const library_timing_t *self, uint64_t from, uint64_t to) {
    if (from == TIMING_POSITION_UNKNOWN || to < from)
        return self->locate_s;
    return fmin(self->locate_s, (double)(to - from) / self->bytes_per_s);
}

double timing_latency_s(const library_timing_t *self) {
    return self->unload_s + self->exchange_s + self->load_s + self->locate_s;
}

double timing_margin_s(const library_timing_t *self) {
    return 0.5 + 0.1 * timing_latency_s(self);
}

/* Where drives share robots, a free drive may find them in the middle of another's exchange. */
double timing_head_s(const library_timing_t *self) {
    double robot_wait_s = self->robots < self->drives ? self->exchange_s : 0;
    return robot_wait_s + timing_latency_s(self) + 2 * timing_margin_s(self);
}
