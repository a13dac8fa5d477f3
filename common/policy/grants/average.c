#include "common/policy/grants/average.h"

#include <math.h>

void average_advance(average_t *self, double window_s, double now_s) {
    double elapsed_s = now_s - self->at_s;
    if (elapsed_s <= 0)
        return;
    double faded = -expm1(-elapsed_s / window_s);
    self->faded_area += faded * (self->level * window_s - self->faded_area);
    self->faded_s += faded * (window_s - self->faded_s);
    self->at_s = now_s;
}

void average_set(average_t *self, double level, double window_s, double now_s) {
    average_advance(self, window_s, now_s);
    self->level = level;
}

double average_mean(const average_t *self) {
    return self->faded_s > 0 ? self->faded_area / self->faded_s : 0;
}

void average_add(average_t *self, double amount) {
    self->faded_area += amount;
}
