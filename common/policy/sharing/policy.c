#include "common/policy/sharing/rules.h"

#include <math.h>

enum { MOST_VIEWERS_A_REPORT = 100000 };

const char *const policy_names[POLICY_KINDS + 1] = {
    [POLICY_AUTO] = "auto",
    [POLICY_LRU] = "lru",
    [POLICY_STREAM_THROUGH] = "stream-through",
    [POLICY_LIFETIME] = "lifetime",
    [POLICY_REGENERATIVE] = "regenerative",
    [POLICY_PRECACHING] = "precaching",
    [POLICY_LATCHING] = "latching",
    [POLICY_CHAINING] = "chaining",
    [POLICY_BATCHING] = "batching",
};

const char *const batch_scheme_names[BATCH_SCHEMES + 1] = {
    [BATCH_AUTO_GATED] = "auto-gated",
    [BATCH_FIXED] = "fixed",
    [BATCH_FIXED_GATED] = "fixed-gated",
    [BATCH_SIZE] = "batch-size",
    [BATCH_MOVING_AVERAGE] = "moving-average",
    [BATCH_ADAPTIVE] = "adaptive",
    [BATCH_COMBINED] = "combined",
};

const policy_rules_t *policy_rules(policy_kind_t kind) {
    static const policy_rules_t *const rules[POLICY_KINDS] = {
        [POLICY_AUTO] = &auto_rules,
        [POLICY_LRU] = &lru_rules,
        [POLICY_STREAM_THROUGH] = &stream_through_rules,
        [POLICY_LIFETIME] = &lifetime_rules,
        [POLICY_REGENERATIVE] = &regenerative_rules,
        [POLICY_PRECACHING] = &precaching_rules,
        [POLICY_LATCHING] = &latching_rules,
        [POLICY_CHAINING] = &chaining_rules,
        [POLICY_BATCHING] = &batching_rules,
    };
    return rules[kind];
}

policy_settings_t policy_defaults(policy_kind_t kind) {
    double window_s = kind == POLICY_BATCHING ? 30 : 600;
    return (policy_settings_t){
        .kind = kind, .window_s = window_s, .channels = 1, .batch_size = 4, .max_window_s = 4 * window_s};
}

bool policy_settings_equal(const policy_settings_t *a, const policy_settings_t *b) {
    return a->kind == b->kind && a->window_s == b->window_s && a->trim == b->trim &&
           a->periodic == b->periodic && a->channels == b->channels && a->scheme == b->scheme &&
           a->batch_size == b->batch_size && a->max_window_s == b->max_window_s;
}

static bool is_amount(double value) {
    return isfinite(value) && value >= 0;
}

bool policy_report_is_valid(const policy_report_t *self) {
    return self->views <= MOST_VIEWERS_A_REPORT && self->asks <= MOST_VIEWERS_A_REPORT &&
           self->memory < DEMAND_MEMORIES && is_amount(self->waited_s) && is_amount(self->edge_views) &&
           is_amount(self->held_s) && is_amount(self->window_s) && is_amount(self->spare_bytes) &&
           is_amount(self->storage_price);
}

bool policy_order_is_valid(const policy_order_t *self, const policy_cluster_t *cluster) {
    if ((unsigned)self->kind > ORDER_ADVISE || self->leg_count > ORDER_MAX_LEGS ||
        self->peer_count > ORDER_MAX_PEERS || !isfinite(self->start_in_s) || !is_amount(self->group_views))
        return false;
    for (uint32_t i = 0; i < self->peer_count; i++)
        if (self->peers[i] >= cluster->edge_count)
            return false;
    double at_s = 0;
    for (const leg_t *leg = self->legs; leg < self->legs + self->leg_count; at_s = leg++->to_s)
        if ((unsigned)leg->source > SOURCE_RELAY || leg->from_s != at_s || !is_amount(leg->to_s - at_s) ||
            (leg->source == SOURCE_CHANNEL) != (leg->channel != 0))
            return false;
    if (self->kind == ORDER_PRECACHE)
        return self->leg_count == 1 && self->legs[0].source == SOURCE_CHANNEL;
    return self->kind != ORDER_PLAY || self->leg_count > 0;
}
