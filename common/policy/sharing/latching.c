/* An edge joins a channel that is under way, and a patch brings what it missed. */
#include "common/policy/sharing/rules.h"

#include "common/base/memory.h"

#include <math.h>

/* The legs on the oldest channels since `basic`, the latest in the title first. Each must play up to where
 * the one before it is now (Chan and Tobagi, eq. 4.20). Gives the position of the youngest. */
static double join_channels(dispatcher_t *self, const site_t *site, airing_t *basic, unsigned channels,
                            policy_order_t *order, double now_s) {
    double missed_s = self->title.length_s;
    for (airing_t *airing = basic; airing < self->airings + self->airing_count; airing++) {
        double at_s = now_s - airing->start_s;
        if (order->leg_count == channels || at_s >= missed_s)
            continue;
        if (airing->end_s < missed_s) {
            airing->end_s = missed_s;
            self->actions->end_channel(self->context, airing->id, missed_s);
        }
        dispatch_listen(airing, site->edge);
        order->legs[order->leg_count++] = (leg_t){SOURCE_CHANNEL, at_s, missed_s, airing->id};
        missed_s = at_s;
    }
    return missed_s;
}

void latching_join(dispatcher_t *self, site_t *site, airing_t *basic, unsigned channels, double now_s) {
    if ((now_s - basic->start_s) / self->title.length_s * self->title.bytes > site->spare_bytes) {
        dispatch_transfer(self, site, now_s);
        return;
    }
    policy_order_t order = {.kind = ORDER_PLAY};
    double missed_s = join_channels(self, site, basic, channels, &order, now_s);
    if (missed_s > 0 && channels > 1) {
        airing_t *patch = dispatch_open_channel(self, missed_s, now_s);
        dispatch_listen(patch, site->edge);
        order.legs[order.leg_count++] = (leg_t){SOURCE_CHANNEL, 0, missed_s, patch->id};
    } else if (missed_s > 0) {
        order.legs[order.leg_count++] = (leg_t){.source = SOURCE_PATCH, .to_s = missed_s};
    }
    for (uint32_t i = 0, j = order.leg_count - 1; i < j; i++, j--) {
        leg_t leg = order.legs[i];
        order.legs[i] = order.legs[j];
        order.legs[j] = leg;
    }
    dispatch_send(self, site, &order, now_s);
}

static airing_t *open_basic(dispatcher_t *self, double now_s) {
    if (self->settings.periodic)
        self->due_s = now_s + self->settings.window_s;
    return dispatch_open_basic(self, self->settings.window_s, now_s);
}

static void due(dispatcher_t *self, double now_s) {
    self->due_s = INFINITY;
    if (dispatch_is_in_use(self, now_s))
        open_basic(self, now_s);
}

static void ask(dispatcher_t *self, site_t *site, uint32_t viewers, double now_s) {
    (void)viewers;
    if (!self->cluster->paced) {
        dispatch_transfer(self, site, now_s);
        return;
    }
    airing_t *basic = dispatch_find_basic(self, now_s);
    latching_join(self, site, basic ? basic : open_basic(self, now_s), self->settings.channels, now_s);
}

const policy_rules_t latching_rules = {.keep = lifetime_keep, .ask = ask, .due = due};
