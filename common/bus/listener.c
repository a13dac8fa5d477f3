/* The listening end of links. ZeroMQ gives each connection a new route, so a dialler that has
 * reconnected, and may have lost messages, is a stranger until it says hello again. */
#include "common/bus/internal.h"

#include "common/base/clock.h"
#include "common/base/log.h"
#include "common/base/memory.h"
#include "common/metrics/metrics.h"
#include "proto/link.pb-c.h"

#include <errno.h>

enum { MAX_PEERS = 16384 };
static const char monitor_endpoint[] = "inproc://listener-events";
static const double roll_call_delay_s = 0.02, warning_interval_s = 60;

METRIC(refused, METRIC_COUNTER, "coldreel_links_refused_total",
       "Connections to the node's address refused for a wrong key or protocol.")

struct listener {
    bus_t *bus;
    socket_t *socket, *monitor;
    map_t peers; /* by route */
    ticker_t *roll_call;
    double quiet_until_s;
};

static void say_goodbye(listener_t *self, const void *route, size_t route_size) {
    Coldreel__Goodbye goodbye = COLDREEL__GOODBYE__INIT;
    uint8_t frame[32];
    frame_write(&goodbye.base, frame);
    zmq_msg_t parts[2];
    socket_part_copy(&parts[0], route, route_size);
    socket_part_copy(&parts[1], frame, frame_size(&goodbye.base));
    socket_send(self->socket, parts, 2);
}

static void refuse(listener_t *self, const char *cause) {
    metric_add(&refused, 1);
    if (clock_now_s() < self->quiet_until_s)
        return;
    self->quiet_until_s = clock_now_s() + warning_interval_s;
    log_warning("refused a connection: %s", cause);
}

static void on_received(void *context, zmq_msg_t *parts, size_t count) {
    listener_t *self = context;
    frame_t frame;
    if (count < 2 || !frame_read(&frame, zmq_msg_data(&parts[1]), zmq_msg_size(&parts[1]))) {
        refuse(self, "its messages are not in a wire format that this release knows");
        return;
    }
    const void *route = zmq_msg_data(&parts[0]);
    size_t route_size = zmq_msg_size(&parts[0]);
    bus_peer_t *peer = map_get(&self->peers, route, route_size);
    if (!peer && frame_is(&frame, &coldreel__hello__descriptor) && self->peers.count < MAX_PEERS) {
        peer = peer_new(self->bus, "");
        peer->socket = self->socket;
        peer->route = blob_copy(route, route_size);
        map_put(&self->peers, route, route_size, peer);
    }
    if (peer)
        peer_receive(peer, &frame, parts + 1, count - 1);
    else
        say_goodbye(self, route, route_size);
}

/* ZeroMQ does not say whose connection has closed; a send to it fails. */
static void call_the_roll(void *context) {
    listener_t *self = context;
    MAP_FOREACH (entry, &self->peers) {
        peer_ping(entry->value);
    }
}

static void on_monitor_event(void *context, zmq_msg_t *parts, size_t count) {
    (void)count;
    listener_t *self = context;
    uint16_t event = 0;
    memcpy(&event, zmq_msg_data(&parts[0]), MIN(sizeof event, zmq_msg_size(&parts[0])));
    if (event == ZMQ_EVENT_DISCONNECTED)
        ticker_within(self->roll_call, roll_call_delay_s);
    else
        refuse(self, "it does not have this cluster's key, or is not a coldreel node");
}

static bool bind_to(listener_t *self, const char *text, failure_t *why) {
    address_t address;
    endpoint_t endpoint;
    if (!address_parse(text, &address, why) || !endpoint_resolve(&endpoint, &address, false, why))
        return false;
    if (!self->socket || !self->monitor)
        return failure_set(why, "cannot listen on %s: out of descriptors", text);
    socket_set(self->socket, ZMQ_ROUTER_MANDATORY, 1);
    if (self->bus->curve)
        curve_guard_listener(self->bus->curve, self->socket);
    socket_set(self->monitor, ZMQ_RCVHWM, 0); /* a full pipe would block ZeroMQ's own thread */
    zmq_socket_monitor(socket_handle(self->socket), monitor_endpoint,
                       ZMQ_EVENT_DISCONNECTED | ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL |
                           ZMQ_EVENT_HANDSHAKE_FAILED_AUTH);
    zmq_connect(socket_handle(self->monitor), monitor_endpoint);
    if (!endpoint_bind(&endpoint, self->socket))
        return failure_set(why, "cannot listen on %s: %s", text, zmq_strerror(errno));
    return true;
}

listener_t *listener_open(bus_t *bus, const char *address, failure_t *why) {
    listener_t *self = NEW(listener_t);
    self->bus = bus;
    self->roll_call = ticker_open(bus->loop, call_the_roll, self);
    self->socket =
        bus_socket_open(bus, ZMQ_ROUTER, (socket_events_t){.received = on_received, .context = self});
    self->monitor = socket_open(bus->loop, bus->zmq, ZMQ_PAIR,
                                (socket_events_t){.received = on_monitor_event, .context = self});
    if (!bind_to(self, address, why))
        listener_close(&self);
    return self;
}

void listener_session_ended(listener_t *self, bus_peer_t *peer) {
    say_goodbye(self, peer->route->data, peer->route->size);
    map_remove(&self->peers, peer->route->data, peer->route->size);
    peer_free(peer);
}

void listener_close(listener_t **pointer) {
    listener_t *self = *pointer;
    if (!self)
        return;
    if (self->socket)
        zmq_socket_monitor(socket_handle(self->socket), NULL, 0);
    socket_close(&self->socket);
    socket_close(&self->monitor);
    ticker_close(&self->roll_call);
    map_clear(&self->peers, NULL);
    free(self);
    *pointer = NULL;
}
