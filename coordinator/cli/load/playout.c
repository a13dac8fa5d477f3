#include "coordinator/cli/load/playout.h"

#include <math.h>

double playout_received_s(const playout_t *self) {
    return (double)self->received / self->bytes_per_s;
}

double playout_position_s(const playout_t *self, double now_s) {
    return fmin(self->played_s + (self->playing ? now_s - self->since_s : 0), playout_received_s(self));
}

double playout_stalled_s(const playout_t *self, double now_s) {
    return self->stalled_s + (self->started && !self->playing ? now_s - self->since_s : 0);
}

void playout_receive(playout_t *self, uint64_t bytes, double now_s) {
    double dry_s = self->since_s + playout_received_s(self) - self->played_s;
    if (self->playing && now_s > dry_s && self->received < self->size) {
        self->playing = false;
        self->played_s = playout_received_s(self);
        self->since_s = dry_s;
        self->stalls++;
    }
    self->received += bytes;
    bool has_enough =
        self->received >= self->size || playout_received_s(self) - self->played_s >= self->preroll_s;
    if (self->playing || bytes == 0 || !has_enough)
        return;
    self->stalled_s = playout_stalled_s(self, now_s);
    if (!self->started)
        self->started_s = now_s;
    self->started = self->playing = true;
    self->since_s = now_s;
}
