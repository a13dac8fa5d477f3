/* A sharing policy's reports and orders, to and from their wire form. */
#pragma once

#include "common/bus/bus.h"
#include "common/policy/sharing/policy.h"
#include "common/title/title.h"
#include "proto/dispatch.pb-c.h"

bool report_send(bus_peer_t *repository, const title_t *title, const policy_report_t *report);

/* False unless the report is within bounds. */
bool report_from_wire(policy_report_t *report, const Coldreel__TitleReport *message);

/* Describes the channel of a leg. Its id is filled in already. */
typedef void order_channel_fn(void *context, Coldreel__Channel *channel);

/* `edge_names` has the name of each edge that the dispatcher knows, by its index. */
bool order_send(bus_peer_t *edge, const title_t *title, const policy_order_t *order, char *const *edge_names,
                order_channel_fn *describe, void *context);

/* False unless the order is within bounds. The name of order->peers[i] is message->peers[i], and the
 * channel of order->legs[i] is message->legs[i]->channel. */
bool order_from_wire(policy_order_t *order, const Coldreel__TitleOrder *message);
