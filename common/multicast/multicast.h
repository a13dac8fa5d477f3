/* Messages over IP multicast (ZeroMQ's epgm), each sealed with the cluster key in a single frame.
 *
 * A message may be lost, repeated or replayed, but never forged or cut. The sockets live in a child
 * process that has no key and is started again if it dies, because a malformed packet can reach an
 * assert in libzmq. Nothing is heard on the sender's own host. For the main thread. */
#pragma once

#include "common/base/blob.h"
#include "common/config/config.h"

#include <protobuf-c/protobuf-c.h>
#include <uv.h>

enum { MULTICAST_ADDRESS_BYTES = 24 };

typedef struct multicast multicast_t;
typedef struct multicast_group multicast_group_t;

/* `message` and `payload` last for the call, which may close any group. */
typedef void multicast_heard_fn(void *context, const void *message, blob_t *payload);

/* NULL unless the cluster file enables multicast. The child starts now, so that no channel waits for it. */
multicast_t *multicast_open(uv_loop_t *loop, const config_t *config, const node_config_t *node);
void multicast_close(multicast_t **self); /* after its groups; *self may be NULL */

/* The pool's group number `index`, as group:port, for an index below config->multicast.groups. */
void multicast_pool_address(const config_t *config, unsigned index, char address[MULTICAST_ADDRESS_BYTES]);

/* Both give NULL for an address outside the pool. Each call makes a socket, which takes some
 * milliseconds to start; share one group among the channels that use its address. */
multicast_group_t *multicast_speak(multicast_t *self, const char *address);
multicast_group_t *multicast_listen(multicast_t *self, const char *address,
                                    const ProtobufCMessageDescriptor *type, multicast_heard_fn *heard,
                                    void *context);
void multicast_group_close(multicast_group_t **group); /* what was sent still goes out; *group may be NULL */

/* False when the message was dropped: the socket could not be made, or too much is waiting. */
bool multicast_send(multicast_group_t *group, const ProtobufCMessage *message, const blob_t *payload);
