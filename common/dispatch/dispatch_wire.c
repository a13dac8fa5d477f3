#include "common/dispatch/dispatch_wire.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "common/title/title_wire.h"

_Static_assert((int)SOURCE_RELAY == COLDREEL__SOURCE__SOURCE_RELAY, "sources go on the wire as they are");
_Static_assert((int)ORDER_ADVISE == COLDREEL__ORDER_KIND__ORDER_KIND_ADVISE, "and so do kinds of order");

bool report_send(bus_peer_t *repository, const title_t *title, const policy_report_t *report) {
    Coldreel__TitleReport message = COLDREEL__TITLE_REPORT__INIT;
    message.title = title->id;
    message.version = version_to_wire(&title->version);
    message.views = report->views;
    message.asks = report->asks;
    message.reneges = report->reneges;
    message.waited_s = report->waited_s;
    message.edge_views = report->edge_views;
    message.claim = report->claim;
    message.deserted = report->deserted;
    message.held_s = report->held_s;
    message.window_s = report->window_s;
    message.spare_bytes = report->spare_bytes;
    message.storage_price = report->storage_price;
    message.memory = report->memory;
    return bus_send(repository, &message.base, NULL);
}

bool report_from_wire(policy_report_t *report, const Coldreel__TitleReport *message) {
    *report = (policy_report_t){.views = message->views,
                                .asks = message->asks,
                                .reneges = message->reneges,
                                .waited_s = message->waited_s,
                                .edge_views = message->edge_views,
                                .claim = message->claim,
                                .deserted = message->deserted,
                                .held_s = message->held_s,
                                .window_s = message->window_s,
                                .spare_bytes = message->spare_bytes,
                                .storage_price = message->storage_price,
                                .memory = message->memory};
    return policy_report_is_valid(report);
}

/* Microseconds since 1970, so that serials rise over restarts too. */
static uint64_t next_serial(void) {
    static uint64_t serial;
    uint64_t now_us = (uint64_t)(clock_wall_s() * 1e6);
    return serial = MAX(serial + 1, now_us);
}

bool order_send(bus_peer_t *edge, const title_t *title, const policy_order_t *order, char *const *edge_names,
                order_channel_fn *describe, void *context) {
    Coldreel__Leg legs[ORDER_MAX_LEGS], *leg_list[ORDER_MAX_LEGS];
    Coldreel__Channel channels[ORDER_MAX_LEGS];
    for (uint32_t i = 0; i < order->leg_count; i++) {
        coldreel__leg__init(leg_list[i] = &legs[i]);
        legs[i].source = (Coldreel__Source)order->legs[i].source;
        legs[i].from_s = order->legs[i].from_s;
        legs[i].to_s = order->legs[i].to_s;
        if (order->legs[i].source == SOURCE_CHANNEL) {
            coldreel__channel__init(legs[i].channel = &channels[i]);
            channels[i].id = order->legs[i].channel;
            describe(context, &channels[i]);
        }
    }
    char *peers[ORDER_MAX_PEERS];
    for (uint32_t i = 0; i < order->peer_count; i++)
        peers[i] = edge_names[order->peers[i]];

    Coldreel__TitleOrder message = COLDREEL__TITLE_ORDER__INIT;
    message.title = title->id;
    message.version = version_to_wire(&title->version);
    message.kind = (Coldreel__OrderKind)order->kind;
    message.n_legs = order->leg_count;
    message.legs = leg_list;
    message.n_peers = order->peer_count;
    message.peers = peers;
    message.start_in_s = order->start_in_s;
    message.duplicate = order->duplicate;
    message.follower = order->follower;
    message.group_views = order->group_views;
    message.serial = next_serial();
    return bus_send(edge, &message.base, NULL);
}

bool order_from_wire(policy_order_t *order, const Coldreel__TitleOrder *message) {
    if (message->n_legs > ORDER_MAX_LEGS)
        return false;
    *order = (policy_order_t){.kind = (order_kind_t)message->kind,
                              .leg_count = (uint32_t)message->n_legs,
                              .start_in_s = message->start_in_s,
                              .duplicate = message->duplicate,
                              .follower = message->follower,
                              .group_views = message->group_views};
    for (size_t i = 0; i < message->n_legs; i++) {
        const Coldreel__Leg *leg = message->legs[i];
        if (leg->source == COLDREEL__SOURCE__SOURCE_CHANNEL && !leg->channel)
            return false;
        order->legs[i] = (leg_t){.source = (leg_source_t)leg->source,
                                 .from_s = leg->from_s,
                                 .to_s = leg->to_s,
                                 .channel = leg->channel ? leg->channel->id : 0};
    }
    for (; order->peer_count < MIN(message->n_peers, ORDER_MAX_PEERS); order->peer_count++)
        order->peers[order->peer_count] = order->peer_count;
    return policy_order_is_valid(order, &(policy_cluster_t){.edge_count = ORDER_MAX_PEERS});
}
