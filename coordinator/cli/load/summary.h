/* What a load run came to: as JSON, as a few lines for people, and as a plot. */
#pragma once

#include "coordinator/cli/load/run.h"

#include <jansson.h>

json_t *summary_describe(const run_t *run, bool with_each_view);
void summary_print(const json_t *summary);
bool summary_plot(const run_t *run, const char *path, failure_t *why);
