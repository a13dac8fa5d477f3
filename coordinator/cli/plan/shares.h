/* How demand divides among titles, edges or libraries, from a count and a shape on the command line. */
#pragma once

#include "coordinator/cli/plan/flags.h"

typedef struct {
    size_t count;
    double *values; /* summing to one, or NULL where all are equal; the caller frees them */
} shares_t;

/* A shape is one that popularity_flag.h reads, or a list of weights, which keeps its order and gives the
 * count itself. */
bool shares_read(const inputs_t *inputs, flag_t count_flag, flag_t shape_flag, shares_t *shares,
                 failure_t *why);

double shares_at(const shares_t *self, size_t index);
