/* The simulated libraries: each repository's staging machine, with its drives' steps on the virtual clock. */
#pragma once

#include "coordinator/cli/simulate/engine.h"

archive_t *archive_open(engine_t *engine);            /* NULL when no library makes anyone wait */
void archive_close(archive_t **self);                 /* *self may be NULL */
double archive_longest_wait_s(const archive_t *self); /* `self` may be NULL */

/* Ends in viewers_admit or viewers_refuse, now or while `copy->recall` is set. With `full_speed` the title is
 * taken as fast as it is recalled, and otherwise at playing speed. */
void archive_ask(archive_t *self, copy_t *copy, bool full_speed);
void archive_cancel(recall_t **recall);
