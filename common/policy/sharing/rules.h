/* One policy, as keepers and dispatchers call it. */
#pragma once

#include "common/policy/sharing/dispatch.h"
#include "common/policy/sharing/keeping.h"

typedef struct {
    /* At an edge: what is to stay, as things stand. */
    keep_t (*keep)(const keeper_t *keeper, double now_s);

    /* At the repository; each may be NULL. Without `ask`, edges fetch by transfer and report nothing. */
    void (*hear)(dispatcher_t *dispatcher, site_t *site, const policy_report_t *report, double now_s);
    void (*ask)(dispatcher_t *dispatcher, site_t *site, uint32_t viewers, double now_s); /* after `hear` */
    void (*due)(dispatcher_t *dispatcher, double now_s); /* the dispatcher's `due_s` has come */
} policy_rules_t;

const policy_rules_t *policy_rules(policy_kind_t kind);

extern const policy_rules_t auto_rules, lru_rules, stream_through_rules, lifetime_rules, regenerative_rules,
    precaching_rules, latching_rules, chaining_rules, batching_rules;

/* Policies that other policies build on. */
keep_t stream_through_keep(const keeper_t *keeper, double now_s);
keep_t lifetime_keep(const keeper_t *keeper, double now_s);
keep_t regenerative_keep(const keeper_t *keeper, double now_s);
