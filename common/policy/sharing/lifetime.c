/* Each part of a title stays for the window after its first viewer has played it. */
#include "common/policy/sharing/rules.h"

keep_t lifetime_keep(const keeper_t *keeper, double now_s) {
    (void)now_s;
    return (keep_t){.window_s = keeper->settings.window_s, .trim = keeper->settings.trim};
}

const policy_rules_t lifetime_rules = {.keep = lifetime_keep};
