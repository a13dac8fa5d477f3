#include "common/base/rng.h"

#include <math.h>

/* SplitMix64. */
uint64_t rng_next(rng_t *self) {
    uint64_t bits = self->state += 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return bits ^ bits >> 31;
}

uint64_t rng_below(rng_t *self, uint64_t bound) {
    return bound ? rng_next(self) % bound : 0;
}

double rng_uniform(rng_t *self) {
    return (double)(rng_next(self) >> 11) * 0x1p-53;
}

double rng_exponential(rng_t *self, double mean) {
    return -mean * log1p(-rng_uniform(self));
}
