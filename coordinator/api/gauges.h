/* The API's figures as metrics. For the main thread. */
#pragma once

#include "coordinator/coordinator.h"

void gauges_update(coordinator_t *coordinator); /* before each export */
