/* Seeded random numbers, the same on every machine. Not for secrets. */
#pragma once

#include <stdint.h>

typedef struct {
    uint64_t state; /* the seed; any value will do */
} rng_t;

uint64_t rng_next(rng_t *self);
uint64_t rng_below(rng_t *self, uint64_t bound); /* in [0, bound) */
double rng_uniform(rng_t *self);                 /* in [0, 1) */
double rng_exponential(rng_t *self, double mean);
