/* As lifetime, but each viewer starts the window again. */
#include "common/policy/sharing/rules.h"

keep_t regenerative_keep(const keeper_t *keeper, double now_s) {
    keep_t keep = lifetime_keep(keeper, now_s);
    keep.regenerate = true;
    return keep;
}

const policy_rules_t regenerative_rules = {.keep = regenerative_keep};
