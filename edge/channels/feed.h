/* The edge's end of channels: blocks by multicast, or by fan-out over the link. For the main thread.
 *
 * A feed promises nothing. Blocks may be lost, repeated or out of order, and the fetcher repairs gaps. */
#pragma once

#include "common/node/node.h"
#include "common/title/title.h"
#include "proto/dispatch.pb-c.h"

typedef struct feeds feeds_t;
typedef struct feed feed_t;

/* Neither is called from feed_join or after feed_leave, and either may call feed_leave. */
typedef struct {
    /* `index` lies within the title; the checksum is not yet checked. The block lasts for the call. */
    void (*block)(void *context, uint32_t index, blob_t *block, uint64_t checksum);
    /* The channel is over or aborted, or its repository is down. The feed must still be left. */
    void (*ended)(void *context);
} feed_calls_t;

feeds_t *feeds_open(node_t *node);
void feeds_close(feeds_t **self); /* once every feed is left */

/* Tells the repository that this edge listens; `calls` must outlast the feed. */
feed_t *feed_join(feeds_t *self, bus_peer_t *repository, const Coldreel__Channel *channel, title_t *title,
                  const feed_calls_t *calls, void *context);
void feed_leave(feed_t **self); /* *self may be NULL */
