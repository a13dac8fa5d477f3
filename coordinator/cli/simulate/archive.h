/* The simulated libraries: each repository's stager, with its drives' steps on the virtual clock.
 * Titles are dealt round all the libraries, and start with their heads in place as far as they fit. */
#pragma once

#include "coordinator/cli/simulate/engine.h"

archive_t *archive_open(engine_t *engine);            /* NULL when every library is read directly */
void archive_close(archive_t **self);                 /* *self may be NULL */
double archive_longest_wait_s(const archive_t *self); /* `self` may be NULL */

/* Asks for the copy's newest flow. Gives NULL if the title needs no recall; otherwise viewers_admit or
 * viewers_refuse follows, from an alarm. With `full_speed` the title is taken as fast as it is recalled. */
recall_t *archive_ask(archive_t *self, copy_t *copy, bool full_speed);
void archive_cancel(recall_t *recall); /* before it is answered */
