/* Runs another program, without a shell and with a time limit. It blocks: use a worker. */
#pragma once

#include "common/base/result.h"
#include "common/base/text.h"

#include <stdatomic.h>

typedef struct {
    const char *const *argv; /* ends in NULL; argv[0] is looked up in PATH */
    double limit_s;
    text_t *output;            /* receives standard output, up to 64 MiB; may be NULL */
    const atomic_bool *cancel; /* ends the program early once true; may be NULL */
} process_t;

/* True when the program exited with 0. Otherwise `why` ends with what it wrote to standard error. */
bool process_run(const process_t *self, failure_t *why);
