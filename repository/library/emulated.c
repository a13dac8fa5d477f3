/* A folder behind the timing of a tape library: every step takes as long as that timing says. */
#include "repository/library/kind.h"

static stager_outcome_t move(library_t *self, const library_move_t *step, failure_t *why) {
    (void)why;
    library_wait_until(self, step->due_s);
    return STEP_DONE;
}

const library_operations_t emulated_operations = {.keeps_to_rate = true, .keeps_to_time = true, .move = move};
