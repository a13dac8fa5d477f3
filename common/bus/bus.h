/* Messages between nodes: protobuf-c over ZeroMQ, driven from one libuv loop. For that loop's thread.
 *
 * A node listens on its own address and dials the nodes that it needs. Either way it gets a peer,
 * which stands for one session: messages arrive whole and in order from `up` until `down`, and after
 * `down` both ends forget everything that they had agreed. Dialled peers come up again by themselves.
 * A message is known by its protobuf name; one that has no handler is dropped. */
#pragma once

#include "common/base/blob.h"
#include "common/base/result.h"

#include <protobuf-c/protobuf-c.h>
#include <uv.h>

enum {
    BUS_WIRE_FORMAT = 1,
    BUS_KEY_BYTES = 32,
    BUS_MAX_FRAME_BYTES = 8 << 20,   /* a longer frame ends the connection */
    BUS_MAX_QUEUED_BYTES = 256 << 20 /* for one peer; more ends the session */
};

typedef struct bus bus_t;
typedef struct bus_peer bus_peer_t;

typedef enum { ROLE_COORDINATOR, ROLE_REPOSITORY, ROLE_EDGE } role_t;

typedef struct {
    const char *name;
    role_t role;
    const char *listen; /* host:port; NULL only dials */
    const uint8_t *key; /* BUS_KEY_BYTES, which turn on CURVE; or NULL */
    double timeout_s;   /* silence that ends a session */
} bus_settings_t;

/* `message` and `payload` (NULL if none came) last for the call; retain the payload to keep it. */
typedef void bus_handler_fn(void *context, bus_peer_t *peer, const void *message, blob_t *payload);

/* A dialled peer lasts until it is hung up; any other, until its `down` call returns. */
typedef void bus_watcher_fn(void *context, bus_peer_t *peer, bool up);

bus_t *bus_open(uv_loop_t *loop, const bus_settings_t *settings, failure_t *why);
void bus_close(bus_t **self); /* calls nobody; not from a handler or a watcher */

/* A message may have several handlers, and a bus several watchers. */
void bus_handle(bus_t *self, const ProtobufCMessageDescriptor *type, bus_handler_fn *handler, void *context);
void bus_watch(bus_t *self, bus_watcher_fn *watcher, void *context);
void bus_forget(bus_t *self, const void *context); /* drops that context's handlers and watchers */

/* `address` is host:port; the name is resolved off the loop at each attempt. Callers that dial one
 * address share one peer, until the last of them hangs up. Watchers hear its `down` then. */
bus_peer_t *bus_dial(bus_t *self, const char *address);
void bus_hang_up(bus_peer_t **peer);

/* Never blocks and never calls back. The payload may be NULL; it is retained, not copied.
 * False means that the peer is down, or that its `down` is on the way. */
bool bus_send(bus_peer_t *peer, const ProtobufCMessage *message, blob_t *payload);

bool bus_peer_is_up(const bus_peer_t *peer);
bool bus_peer_is_dialled(const bus_peer_t *peer);
const char *bus_peer_name(const bus_peer_t *peer); /* the address, until it has first been up */
role_t bus_peer_role(const bus_peer_t *peer);
const char *bus_peer_host(const bus_peer_t *peer); /* its IP address as seen from here, or "" */
double bus_peer_round_trip_s(const bus_peer_t *peer);
size_t bus_peer_queued_bytes(const bus_peer_t *peer); /* sent, and not yet taken by the kernel */

const char *role_name(role_t role);
