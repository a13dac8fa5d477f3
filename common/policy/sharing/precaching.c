/* Every edge takes in each channel for a window, in case a viewer comes. */
#include "common/policy/sharing/rules.h"

#include <math.h>

static airing_t *broadcast(dispatcher_t *self, uint32_t asker, double now_s) {
    airing_t *basic = dispatch_open_basic(self, self->settings.window_s, now_s);
    dispatch_offer(self, basic, asker);
    if (self->settings.periodic)
        self->due_s = now_s + self->settings.window_s;
    return basic;
}

static void due(dispatcher_t *self, double now_s) {
    self->due_s = INFINITY;
    if (dispatch_is_in_use(self, now_s))
        broadcast(self, UINT32_MAX, now_s);
}

/* An edge asks within a window only if it missed the offer. It then latches on. */
static void ask(dispatcher_t *self, site_t *site, uint32_t viewers, double now_s) {
    (void)viewers;
    if (!self->cluster->paced) {
        dispatch_transfer(self, site, now_s);
        return;
    }
    airing_t *basic = dispatch_find_basic(self, now_s);
    latching_join(self, site, basic ? basic : broadcast(self, site->edge, now_s), 1, now_s);
}

const policy_rules_t precaching_rules = {.keep = lifetime_keep, .ask = ask, .due = due};
