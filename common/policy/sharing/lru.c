/* Whole titles, by transfer; the least recently viewed is evicted first. */
#include "common/policy/sharing/rules.h"

static keep_t keep(const keeper_t *keeper, double now_s) {
    (void)now_s;
    return (keep_t){.cache = true, .fill = keeper->title.bytes <= keeper->room->capacity_bytes};
}

const policy_rules_t lru_rules = {.keep = keep};
