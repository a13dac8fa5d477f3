/* One channel: a title from its start, at playing speed and a little ahead, read once for all who listen.
 * While nobody listens it keeps its schedule and reads nothing. For the main thread. */
#pragma once

#include "proto/channel.pb-c.h"
#include "proto/dispatch.pb-c.h"
#include "repository/channels/groups.h"
#include "repository/stage/stage.h"

typedef struct channel channel_t;

typedef struct {
    node_t *node;
    stage_t *stage;
    groups_t *groups;
    /* Called from the loop, and must close the channel. */
    void (*over)(void *context, uint64_t id);
    void *context;
} channel_studio_t;

/* `studio` must outlast it. `end_s` is a playing time. */
channel_t *channel_open(const channel_studio_t *studio, uint64_t id, title_t *title, double end_s);
void channel_close(channel_t **self); /* tells its listeners */

void channel_set_end(channel_t *self, double end_s);

/* Describes it for an edge that is about to be told to join. The address lasts as long as the channel. */
void channel_invite(channel_t *self, Coldreel__Channel *description);

void channel_join(channel_t *self, bus_peer_t *edge, const Coldreel__ChannelJoin *join);
void channel_leave(channel_t *self, const bus_peer_t *edge); /* if it listens */

json_t *channel_report(const channel_t *self);

/* Tells an edge that the channel is over, or that there is none. */
void channel_send_end(bus_peer_t *edge, uint64_t id);
