/* An edge takes a title from another of its group whose window still has the start. */
#include "common/policy/sharing/rules.h"

#include <math.h>

static void ask(dispatcher_t *self, site_t *site, uint32_t viewers, double now_s) {
    (void)viewers;
    policy_order_t order = {.kind = ORDER_PLAY};
    if (dispatch_find_peers(self, site, &order, now_s))
        dispatch_send(self, site, &order, now_s);
    else
        dispatch_transfer(self, site, now_s);
    site->presumed_until_s = now_s + fmin(self->settings.window_s, DISPATCH_PRESUMED_S);
}

const policy_rules_t chaining_rules = {.keep = regenerative_keep, .ask = ask};
