/* A sharing policy's reports and orders, to and from their wire form. An edge is an index into
 * config->edges in a policy, and a name on the wire. */
#pragma once

#include "common/bus/bus.h"
#include "common/config/config.h"
#include "common/policy/sharing/policy.h"
#include "common/title/title.h"
#include "proto/dispatch.pb-c.h"

bool report_send(bus_peer_t *repository, const title_t *title, const policy_report_t *report);

/* False unless the report is within bounds. */
bool report_from_wire(policy_report_t *report, const Coldreel__TitleReport *message);

/* Describes the channel of a leg. Its id is filled in already. */
typedef void order_channel_fn(void *context, Coldreel__Channel *channel);

bool order_send(bus_peer_t *edge, const title_t *title, const policy_order_t *order, const config_t *config,
                order_channel_fn *describe, void *context);

/* False unless the order is within bounds. Leaves out peers that `config` does not name. The channel of
 * order->legs[i] is message->legs[i]->channel, for feed_join. */
bool order_from_wire(policy_order_t *order, const Coldreel__TitleOrder *message, const config_t *config);

/* False if the cluster file has no such edge. */
bool edge_index(const config_t *config, const char *name, uint32_t *index);
