/* How titles reach the edges and how long they stay. Its keys are in policy_keys.c. */
#pragma once

#include <stddef.h>
#include <stdint.h>

typedef struct {
    char *name;
    double window_s; /* 0 when not given */
} policy_config_t;
