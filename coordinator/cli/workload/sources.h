/* The two sources of a workload, and what they share. */
#pragma once

#include "common/base/rng.h"
#include "common/config/quantity.h"
#include "coordinator/cli/workload/workload.h"

/* Leaves *value alone when `text` is NULL, and refuses 0 unless `zero_is_fine`. */
bool workload_flag(const char *name, const char *text, quantity_kind_t kind, bool zero_is_fine, double *value,
                   failure_t *why);

/* `usual` gives the length and size of a title that is made up. Neither draws patience or viewing time. */
bool workload_draw(workload_t *self, const workload_flags_t *flags, const workload_world_t *world,
                   workload_title_t usual, rng_t *rng, failure_t *why);
bool workload_read_log(workload_t *self, const workload_flags_t *flags, const workload_world_t *world,
                       workload_title_t usual, failure_t *why);

bool workload_write_log(const workload_t *self, const workload_world_t *world, const char *path,
                        failure_t *why);
