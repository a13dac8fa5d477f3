/* What the bus's own files share. */
#pragma once

#include "common/base/map.h"
#include "common/base/ticker.h"
#include "common/bus/bus.h"
#include "common/bus/curve.h"
#include "common/bus/endpoint.h"
#include "common/bus/frame.h"
#include "common/bus/socket.h"

#include <sys/queue.h>

typedef struct dialler dialler_t;
typedef struct listener listener_t;

typedef struct {
    const ProtobufCMessageDescriptor *type; /* NULL for a watcher */
    bus_handler_fn *handler;
    bus_watcher_fn *watcher;
    void *context;
} subscriber_t;

struct bus {
    uv_loop_t *loop;
    void *zmq;
    char *name;
    role_t role;
    double timeout_s;
    curve_t *curve; /* NULL without a key */
    listener_t *listener;
    map_t dialled; /* peers by address */
    TAILQ_HEAD(, bus_peer) peers;
    subscriber_t *subscribers; /* a forgotten one is zeroed, so that callbacks may change the array */
    size_t subscriber_count;
    ticker_t *heartbeat, *reaper;
};

struct bus_peer {
    TAILQ_ENTRY(bus_peer) link;
    bus_t *bus;
    dialler_t *dialler; /* NULL for a peer that came to the listener */
    socket_t *socket;   /* the dialler's or the listener's */
    blob_t *route;      /* the listener's name for it */
    blob_t *queued;     /* an atomic count of bytes, which ZeroMQ's thread lowers */
    char *name;
    char host[64];
    role_t role;
    bool up;
    const char *ending; /* why the reaper is to end this session, or NULL */
    double heard_s, round_trip_s;
};

/* bus.c */
socket_t *bus_socket_open(bus_t *self, int type, socket_events_t events);
void bus_dispatch(bus_t *self, bus_peer_t *peer, const frame_t *frame, zmq_msg_t *payload);
void bus_announce(bus_t *self, bus_peer_t *peer, bool up);

/* peer.c */
bus_peer_t *peer_new(bus_t *bus, const char *name);
void peer_free(bus_peer_t *self);
bool peer_transmit(bus_peer_t *self, const ProtobufCMessage *message, blob_t *payload); /* up or not */
void peer_say_hello(bus_peer_t *self);
void peer_ping(bus_peer_t *self);
void peer_receive(bus_peer_t *self, const frame_t *frame, zmq_msg_t *parts, size_t count);
void peer_end_soon(bus_peer_t *self, const char *reason);

/* dialler.c */
void dialler_session_ended(bus_peer_t *peer); /* dials again, or frees a peer that was hung up */
void dialler_close(bus_peer_t *peer);

/* listener.c */
listener_t *listener_open(bus_t *bus, const char *address, failure_t *why);
void listener_session_ended(listener_t *self, bus_peer_t *peer); /* frees the peer */
void listener_close(listener_t **self);
