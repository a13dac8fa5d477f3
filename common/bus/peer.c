/* One session with another node, whichever of the two dialled. */
#include "common/bus/internal.h"

#include "common/base/clock.h"
#include "common/base/log.h"
#include "common/base/memory.h"
#include "proto/link.pb-c.h"

#include <stdio.h>

enum { LONGEST_NAME_BYTES = 255, CURVE_OVERHEAD_BYTES = 64 };

/* A frame in ZeroMQ's hands. */
typedef struct {
    blob_t *bytes, *queued;
} parcel_t;

static atomic_size_t *queued_count(const blob_t *queued) {
    return (atomic_size_t *)queued->data;
}

bus_peer_t *peer_new(bus_t *bus, const char *name) {
    bus_peer_t *self = NEW(bus_peer_t);
    self->bus = bus;
    self->name = string_copy(name);
    self->heard_s = clock_now_s();
    self->queued = blob_new(sizeof(atomic_size_t));
    atomic_init(queued_count(self->queued), 0);
    TAILQ_INSERT_TAIL(&bus->peers, self, link);
    return self;
}

void peer_free(bus_peer_t *self) {
    TAILQ_REMOVE(&self->bus->peers, self, link);
    blob_release(&self->queued);
    blob_release(&self->route);
    free(self->name);
    free(self);
}

void peer_end_soon(bus_peer_t *self, const char *reason) {
    if (!self->ending)
        self->ending = reason;
    ticker_within(self->bus->reaper, 0);
}

static void parcel_delivered(void *data, void *context) {
    (void)data;
    parcel_t *parcel = context;
    atomic_fetch_sub(queued_count(parcel->queued), parcel->bytes->size);
    blob_release(&parcel->queued);
    blob_release(&parcel->bytes);
    free(parcel);
}

static void wrap(bus_peer_t *self, blob_t *bytes, zmq_msg_t *part) {
    parcel_t *parcel = NEW(parcel_t);
    *parcel = (parcel_t){blob_retain(bytes), blob_retain(self->queued)};
    atomic_fetch_add(queued_count(self->queued), bytes->size);
    if (zmq_msg_init_data(part, bytes->data, bytes->size, parcel_delivered, parcel) != 0)
        abort();
}

bool peer_transmit(bus_peer_t *self, const ProtobufCMessage *message, blob_t *payload) {
    blob_t *frame = blob_new(frame_size(message));
    frame_write(message, frame->data);
    zmq_msg_t parts[3];
    size_t count = 0;
    if (self->route)
        socket_part_copy(&parts[count++], self->route->data, self->route->size);
    wrap(self, frame, &parts[count++]);
    if (payload)
        wrap(self, payload, &parts[count++]);
    blob_release(&frame);
    return socket_send(self->socket, parts, count);
}

bool bus_send(bus_peer_t *peer, const ProtobufCMessage *message, blob_t *payload) {
    if (!bus_peer_is_up(peer))
        return false;
    if (MAX(frame_size(message), payload ? payload->size : 0) > BUS_MAX_FRAME_BYTES - CURVE_OVERHEAD_BYTES) {
        log_error("a %s for %s is over the limit of %d bytes", message->descriptor->short_name, peer->name,
                  BUS_MAX_FRAME_BYTES);
        peer_end_soon(peer, "a message for it was too long");
    } else if (bus_peer_queued_bytes(peer) > BUS_MAX_QUEUED_BYTES) {
        peer_end_soon(peer, "it does not take what is sent");
    } else if (!peer_transmit(peer, message, payload)) {
        peer_end_soon(peer, "the connection was closed");
    }
    return !peer->ending;
}

void peer_say_hello(bus_peer_t *self) {
    Coldreel__Hello hello = COLDREEL__HELLO__INIT;
    hello.name = self->bus->name;
    hello.role = (Coldreel__Role)self->bus->role;
    if (!peer_transmit(self, &hello.base, NULL))
        peer_end_soon(self, "the connection was closed");
}

void peer_ping(bus_peer_t *self) {
    Coldreel__Ping ping = COLDREEL__PING__INIT;
    ping.sent_s = clock_now_s();
    bus_send(self, &ping.base, NULL);
}

static void on_hello(bus_peer_t *self, const Coldreel__Hello *hello, zmq_msg_t *part) {
    if (!hello->name[0] || strlen(hello->name) > LONGEST_NAME_BYTES || (unsigned)hello->role > ROLE_EDGE) {
        peer_end_soon(self, "it gave a bad name or role");
        return;
    }
    free(self->name);
    self->name = string_copy(hello->name);
    self->role = (role_t)hello->role;
    const char *host = zmq_msg_gets(part, "Peer-Address");
    snprintf(self->host, sizeof self->host, "%s", host ? host : "");
    if (!self->dialler)
        peer_say_hello(self);
    if (self->ending)
        return;
    bus_announce(self->bus, self, true);
    peer_ping(self);
}

static void on_ping(bus_peer_t *self, const Coldreel__Ping *ping) {
    Coldreel__Pong pong = COLDREEL__PONG__INIT;
    pong.sent_s = ping->sent_s;
    bus_send(self, &pong.base, NULL);
}

/* Follows a shorter round trip at once and a longer one slowly, since a queue inflates samples. */
static void on_pong(bus_peer_t *self, const Coldreel__Pong *pong) {
    double sample_s = self->heard_s - pong->sent_s;
    if (!(sample_s >= 0 && sample_s <= self->bus->timeout_s))
        return;
    bool shorter = self->round_trip_s == 0 || sample_s < self->round_trip_s;
    self->round_trip_s += (sample_s - self->round_trip_s) * (shorter ? 1 : 0.125);
}

static ProtobufCMessage *unpack_if(const frame_t *frame, const ProtobufCMessageDescriptor *type) {
    return frame_is(frame, type) ? frame_unpack(frame, type) : NULL;
}

void peer_receive(bus_peer_t *self, const frame_t *frame, zmq_msg_t *parts, size_t count) {
    if (self->ending)
        return;
    self->heard_s = clock_now_s();
    ProtobufCMessage *message = NULL;
    if (frame_is(frame, &coldreel__goodbye__descriptor))
        peer_end_soon(self, "it ended the session");
    else if (!self->up && (message = unpack_if(frame, &coldreel__hello__descriptor)))
        on_hello(self, (const Coldreel__Hello *)message, &parts[0]);
    else if (!self->up)
        peer_end_soon(self, "it did not say hello");
    else if ((message = unpack_if(frame, &coldreel__ping__descriptor)))
        on_ping(self, (const Coldreel__Ping *)message);
    else if ((message = unpack_if(frame, &coldreel__pong__descriptor)))
        on_pong(self, (const Coldreel__Pong *)message);
    else
        bus_dispatch(self->bus, self, frame, count > 1 ? &parts[1] : NULL);
    protobuf_c_message_free_unpacked(message, NULL);
}

bool bus_peer_is_up(const bus_peer_t *peer) {
    return peer && peer->up && !peer->ending;
}

bool bus_peer_is_dialled(const bus_peer_t *peer) {
    return peer->dialler != NULL;
}

const char *bus_peer_name(const bus_peer_t *peer) {
    return peer->name;
}

role_t bus_peer_role(const bus_peer_t *peer) {
    return peer->role;
}

const char *bus_peer_host(const bus_peer_t *peer) {
    return peer->host;
}

double bus_peer_round_trip_s(const bus_peer_t *peer) {
    return peer->round_trip_s;
}

size_t bus_peer_queued_bytes(const bus_peer_t *peer) {
    return atomic_load(queued_count(peer->queued));
}
