/* Viewers wait, at any edge, to share one channel. The schemes differ only in when it starts. */
#include "common/policy/sharing/rules.h"

#include "common/base/memory.h"

#include <math.h>
#include <string.h>

static bool is_scheduled(batch_scheme_t scheme) {
    return scheme == BATCH_FIXED || scheme == BATCH_FIXED_GATED;
}

static double next_slot_s(const dispatcher_t *self, double now_s) {
    return (floor(now_s / self->settings.window_s) + 1) * self->settings.window_s;
}

static double mean_arrival_s(const dispatcher_t *self) {
    double sum_s = 0;
    for (size_t i = 0; i < self->batch.count; i++)
        sum_s += self->batch.waiters[i].arrived_s;
    return sum_s / self->batch.count;
}

/* When the batch starts if nobody else comes or goes. A window runs from the first viewer who still waits. */
static double show_time_s(const dispatcher_t *self, double now_s) {
    const policy_settings_t *settings = &self->settings;
    if (is_scheduled(settings->scheme))
        return isfinite(self->due_s) ? self->due_s : next_slot_s(self, now_s);
    if (!self->batch.count)
        return INFINITY;
    double first_s = self->batch.waiters[0].arrived_s;
    bool full = self->batch.count >= settings->batch_size;
    switch (settings->scheme) {
    case BATCH_SIZE:
        return full ? now_s : INFINITY;
    case BATCH_MOVING_AVERAGE:
        return mean_arrival_s(self) + settings->window_s;
    case BATCH_ADAPTIVE:
        return first_s + (full ? settings->window_s : settings->max_window_s);
    case BATCH_COMBINED:
        return full ? first_s + settings->window_s : INFINITY;
    default:
        return first_s + settings->window_s;
    }
}

/* Once for each edge that has a viewer in the batch. One that starts with no channel goes by transfers. */
static void tell_waiters(dispatcher_t *self, bool starts, airing_t *basic, double now_s) {
    for (size_t i = 0; i < self->batch.count; i++)
        dispatch_site(self, self->batch.waiters[i].edge)->in_batch = true;
    for (size_t i = 0; i < self->batch.count; i++) {
        site_t *site = dispatch_site(self, self->batch.waiters[i].edge);
        if (site->in_batch && basic)
            latching_join(self, site, basic, 1, now_s);
        else if (site->in_batch && starts)
            dispatch_transfer(self, site, now_s);
        else if (site->in_batch)
            dispatch_send(self, site,
                          &(policy_order_t){.kind = ORDER_WAIT, .start_in_s = self->due_s - now_s}, now_s);
        site->in_batch = false;
    }
}

static void due(dispatcher_t *self, double now_s) {
    bool always = self->settings.scheme == BATCH_FIXED && dispatch_is_in_use(self, now_s);
    double next_s = self->due_s + self->settings.window_s;
    self->due_s = INFINITY;
    if (always)
        self->due_s = next_s > now_s ? next_s : next_slot_s(self, now_s);
    if (!self->cluster->paced)
        tell_waiters(self, true, NULL, now_s);
    else if (always || self->batch.count)
        tell_waiters(self, true, dispatch_open_basic(self, always ? INFINITY : 0, now_s), now_s);
    self->batch.count = 0;
}

/* Removes the edge's waiter who came nearest to `arrived_s`, if it has one. */
static bool remove_waiter(dispatcher_t *self, uint32_t edge, double arrived_s) {
    waiter_t *found = NULL, *end = self->batch.waiters + self->batch.count;
    for (waiter_t *waiter = self->batch.waiters; waiter < end; waiter++)
        if (waiter->edge == edge &&
            (!found || fabs(waiter->arrived_s - arrived_s) < fabs(found->arrived_s - arrived_s)))
            found = waiter;
    if (!found)
        return false;
    memmove(found, found + 1, (size_t)(end - found - 1) * sizeof *found);
    self->batch.count--;
    return true;
}

static void hear(dispatcher_t *self, site_t *site, const policy_report_t *report, double now_s) {
    uint32_t gone = 0;
    while (gone < report->reneges && self->batch.count &&
           remove_waiter(self, site->edge, now_s - report->waited_s))
        gone++;
    if (!gone)
        return;
    double announced_s = self->due_s;
    self->due_s = show_time_s(self, now_s);
    if (self->settings.scheme == BATCH_AUTO_GATED && self->due_s != announced_s && self->due_s > now_s)
        tell_waiters(self, false, NULL, now_s);
}

static void ask(dispatcher_t *self, site_t *site, uint32_t viewers, double now_s) {
    while (viewers-- > 0)
        *APPEND(self->batch.waiters, self->batch.count) = (waiter_t){site->edge, now_s};
    self->due_s = show_time_s(self, now_s);
    if (self->due_s <= now_s) {
        due(self, now_s);
        return;
    }
    bool known = is_scheduled(self->settings.scheme) || self->settings.scheme == BATCH_AUTO_GATED;
    policy_order_t order = {.kind = ORDER_WAIT, .start_in_s = known ? self->due_s - now_s : -1};
    dispatch_send(self, site, &order, now_s);
}

const policy_rules_t batching_rules = {.keep = stream_through_keep, .hear = hear, .ask = ask, .due = due};
