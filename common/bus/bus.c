#include "common/bus/internal.h"

#include "common/base/clock.h"
#include "common/base/log.h"
#include "common/base/memory.h"
#include "common/metrics/metrics.h"

#include <errno.h>
#include <math.h>
#include <sodium.h>

enum { MAX_SOCKETS = 16384, UNREAD_MESSAGES = 256, CONNECTION_BACKLOG = 1024 };

METRIC(links_up, METRIC_GAUGE, "coldreel_links", "Sessions with other nodes that are up.")
METRIC(links_lost, METRIC_COUNTER, "coldreel_links_lost_total", "Sessions with other nodes that have ended.")
METRIC(malformed, METRIC_COUNTER, "coldreel_malformed_messages_total",
       "Messages from other nodes that could not be decoded.")

const char *role_name(role_t role) {
    static const char *const names[] = {"coordinator", "repository", "edge"};
    return (size_t)role < COUNT_OF(names) ? names[role] : "unknown";
}

void bus_announce(bus_t *self, bus_peer_t *peer, bool up) {
    peer->up = up;
    metric_add(&links_up, up ? 1 : -1);
    metric_add(&links_lost, up ? 0 : 1);
    log_write(peer->dialler && peer->role != ROLE_EDGE ? LOG_LEVEL_INFO : LOG_LEVEL_DEBUG,
              "link with %s is %s%s", peer->name, up ? "up" : "down: ", up ? "" : peer->ending);
    for (size_t i = 0; i < self->subscriber_count; i++)
        if (self->subscribers[i].watcher)
            self->subscribers[i].watcher(self->subscribers[i].context, peer, up);
}

void bus_dispatch(bus_t *self, bus_peer_t *peer, const frame_t *frame, zmq_msg_t *payload_part) {
    ProtobufCMessage *message = NULL;
    blob_t *payload = payload_part ? socket_part_take(payload_part) : NULL;
    for (size_t i = 0; i < self->subscriber_count; i++) {
        subscriber_t subscriber = self->subscribers[i];
        if (!subscriber.type || !frame_is(frame, subscriber.type))
            continue;
        if (!message && !(message = frame_unpack(frame, subscriber.type))) {
            metric_add(&malformed, 1);
            peer_end_soon(peer, "it sent a malformed message");
            break;
        }
        subscriber.handler(subscriber.context, peer, message, payload);
    }
    protobuf_c_message_free_unpacked(message, NULL);
    blob_release(&payload);
}

/* Sessions end here and nowhere else, so that no caller of the bus is called back. */
static void reap(void *context) {
    bus_t *self = context;
    for (bus_peer_t *peer = TAILQ_FIRST(&self->peers), *next; peer; peer = next) {
        bool ending = peer->ending != NULL;
        if (ending && peer->up)
            bus_announce(self, peer, false);
        next = TAILQ_NEXT(peer, link);
        if (ending && peer->dialler)
            dialler_session_ended(peer);
        else if (ending)
            listener_session_ended(self->listener, peer);
    }
}

static void beat(void *context) {
    bus_t *self = context;
    double now_s = clock_now_s();
    bus_peer_t *peer;
    TAILQ_FOREACH (peer, &self->peers, link) {
        if (now_s - peer->heard_s > self->timeout_s)
            peer_end_soon(peer, "it has fallen silent");
        else
            peer_ping(peer);
    }
}

socket_t *bus_socket_open(bus_t *self, int type, socket_events_t events) {
    socket_t *socket = socket_open(self->loop, self->zmq, type, events);
    if (!socket)
        return NULL;
    int64_t frame_limit = BUS_MAX_FRAME_BYTES;
    zmq_setsockopt(socket_handle(socket), ZMQ_MAXMSGSIZE, &frame_limit, sizeof frame_limit);
    socket_set(socket, ZMQ_SNDHWM, 0); /* peers bound their queues in bytes instead */
    socket_set(socket, ZMQ_RCVHWM, UNREAD_MESSAGES);
    socket_set(socket, ZMQ_BACKLOG, CONNECTION_BACKLOG);
    socket_set(socket, ZMQ_HANDSHAKE_IVL, (int)fmin(self->timeout_s * 1000, 60000));
    socket_set(socket, ZMQ_TCP_KEEPALIVE, 1); /* clears connections whose other end has vanished */
    socket_set(socket, ZMQ_TCP_KEEPALIVE_IDLE, 30);
    socket_set(socket, ZMQ_TCP_KEEPALIVE_INTVL, 10);
    return socket;
}

bus_t *bus_open(uv_loop_t *loop, const bus_settings_t *settings, failure_t *why) {
    void *zmq = sodium_init() >= 0 ? zmq_ctx_new() : NULL;
    if (!zmq) {
        failure_write(why, "cannot start ZeroMQ: %s", strerror(errno));
        return NULL;
    }
    zmq_ctx_set(zmq, ZMQ_MAX_SOCKETS, MAX_SOCKETS);
    bus_t *self = NEW(bus_t);
    *self = (bus_t){.loop = loop,
                    .zmq = zmq,
                    .name = string_copy(settings->name),
                    .role = settings->role,
                    .timeout_s = settings->timeout_s > 0 ? settings->timeout_s : 5};
    TAILQ_INIT(&self->peers);
    self->reaper = ticker_open(loop, reap, self);
    self->heartbeat = ticker_open(loop, beat, self);
    ticker_every(self->heartbeat, fmin(1, self->timeout_s / 4));

    if (settings->key && !(self->curve = curve_open(loop, zmq, settings->key))) {
        failure_write(why, "cannot start the key check: %s", zmq_strerror(errno));
        bus_close(&self);
    } else if (settings->listen && !(self->listener = listener_open(self, settings->listen, why))) {
        bus_close(&self);
    }
    return self;
}

void bus_close(bus_t **pointer) {
    bus_t *self = *pointer;
    if (!self)
        return;
    while (!TAILQ_EMPTY(&self->peers)) {
        bus_peer_t *peer = TAILQ_FIRST(&self->peers);
        if (peer->dialler)
            dialler_close(peer);
        peer_free(peer);
    }
    listener_close(&self->listener);
    curve_close(&self->curve);
    ticker_close(&self->heartbeat);
    ticker_close(&self->reaper);
    while (zmq_ctx_term(self->zmq) != 0 && errno == EINTR)
        ;
    map_clear(&self->dialled, NULL);
    free(self->subscribers);
    free(self->name);
    free(self);
    *pointer = NULL;
}

void bus_handle(bus_t *self, const ProtobufCMessageDescriptor *type, bus_handler_fn *handler, void *context) {
    *APPEND(self->subscribers, self->subscriber_count) =
        (subscriber_t){.type = type, .handler = handler, .context = context};
}

void bus_watch(bus_t *self, bus_watcher_fn *watcher, void *context) {
    *APPEND(self->subscribers, self->subscriber_count) =
        (subscriber_t){.watcher = watcher, .context = context};
}

void bus_forget(bus_t *self, const void *context) {
    for (size_t i = 0; i < self->subscriber_count; i++)
        if (self->subscribers[i].context == context)
            self->subscribers[i] = (subscriber_t){0};
}
