/* How titles reach the edges and how long they stay. Its keys are in policy_keys.c; sharing.h applies them.
 */
#pragma once

#include "common/policy/sharing/policy.h"

typedef struct policy_config {
    char *name;
    policy_settings_t settings; /* with the policy's own defaults filled in */
    char *path;                 /* of a folder's policy: as in a title's id */

    /* Of the cluster's policy. */
    bool rented;
    struct policy_config *folders;
    size_t folder_count;
} policy_config_t;
