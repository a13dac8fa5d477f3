/* A transfer for every viewer, and nothing kept. */
#include "common/policy/sharing/rules.h"

keep_t stream_through_keep(const keeper_t *keeper, double now_s) {
    (void)keeper;
    (void)now_s;
    return (keep_t){0};
}

const policy_rules_t stream_through_rules = {.keep = stream_through_keep};
