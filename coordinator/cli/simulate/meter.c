#include "coordinator/cli/simulate/meter.h"

#include "common/base/memory.h"

#include <math.h>

static const double student_t = 2.093; /* two-sided 95%, for METER_BATCHES - 1 degrees of freedom */

meter_t *meter_new(double start_s, double end_s) {
    meter_t *self = NEW(meter_t);
    self->start_s = start_s;
    self->slice_s = (end_s - start_s) / METER_SLICES;
    for (int i = 0; i < METER_SLICES; i++)
        self->slices[i][METER_SECONDS] = self->slice_s;
    return self;
}

static double place_of(const meter_t *self, double at_s) {
    return (at_s - self->start_s) / self->slice_s;
}

void meter_add(meter_t *self, meter_count_t count, double at_s, double amount) {
    double place = place_of(self, at_s);
    if (place >= 0 && place < METER_SLICES)
        self->slices[(int)place][count] += amount;
}

void meter_add_playing(meter_t *self, double from_s, double length_s) {
    double first = MAX(place_of(self, MIN(from_s, from_s + length_s)), 0);
    double end = MIN(place_of(self, MAX(from_s, from_s + length_s)), METER_SLICES);
    for (int i = (int)MIN(first, METER_SLICES); i < end; i++)
        self->playing_s[i] += copysign(self->slice_s, length_s) * (MIN(end, i + 1) - MAX(first, i));
}

void meter_add_level(meter_t *self, meter_count_t count, double from_s, double to_s, double level,
                     double slope) {
    double from = place_of(self, from_s), first = MAX(from, 0), end = MIN(place_of(self, to_s), METER_SLICES);
    for (int i = (int)MIN(first, METER_SLICES); i < end; i++) {
        double low = MAX(first, i), high = MIN(end, i + 1);
        double middle_s = ((low + high) / 2 - from) * self->slice_s;
        self->slices[i][count] += (level + slope * middle_s) * (high - low) * self->slice_s;
    }
}

double meter_total(const meter_t *self, meter_count_t count) {
    double total = 0;
    for (int i = 0; i < METER_SLICES; i++)
        total += self->slices[i][count];
    return total;
}

estimate_t meter_estimate(const meter_t *self, const double weights[METER_COUNTS], meter_count_t per) {
    double above[METER_BATCHES] = {0}, below[METER_BATCHES] = {0}, all_above = 0, squares = 0;
    for (int i = 0; i < METER_SLICES; i++) {
        int batch = i / (METER_SLICES / METER_BATCHES);
        below[batch] += self->slices[i][per];
        for (int count = 0; count < METER_COUNTS; count++)
            above[batch] += weights[count] * self->slices[i][count];
    }
    for (int i = 0; i < METER_BATCHES; i++)
        all_above += above[i];
    double all_below = meter_total(self, per);
    if (all_below <= 0)
        return (estimate_t){NAN, NAN};
    double mean = MAX(all_above / all_below, 0);
    for (int i = 0; i < METER_BATCHES; i++)
        squares += pow(above[i] - mean * below[i], 2);
    return (estimate_t){mean, student_t * sqrt(squares * METER_BATCHES / (METER_BATCHES - 1)) / all_below};
}
