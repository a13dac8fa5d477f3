/* What needs an operator's attention, and what to do about it. For the main thread. */
#pragma once

#include "coordinator/coordinator.h"

/* A new array of {kind, node, text}. */
json_t *warnings_describe(coordinator_t *coordinator);

/* Every kind that there is; NULL ends the list. */
extern const char *const warning_kinds[];
