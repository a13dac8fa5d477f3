/* The dialling end of a link. Each session has a new DEALER socket, so that nothing queued for one
 * session reaches the next. */
#include "common/bus/internal.h"

#include "common/base/clock.h"
#include "common/base/log.h"
#include "common/base/memory.h"

#include <errno.h>

enum { RECONNECT_MS = 50, RECONNECT_MAX_MS = 400, FAREWELL_MS = 200 };
static const double retry_s = 0.05, unresolved_retry_s = 0.5;

/* A DNS query on libuv's pool. It may outlive its peer. */
typedef struct {
    uv_work_t work;
    bus_peer_t *peer;
    address_t address;
    endpoint_t resolved;
    bool found;
    failure_t why;
} query_t;

struct dialler {
    char *address;
    unsigned users;
    ticker_t *retry;
    query_t *query;
    bool greeted;    /* Hello has been sent on this socket */
    bool complained; /* since the last session */
};

static void complain(bus_peer_t *peer, const char *cause) {
    if (!peer->dialler->complained)
        log_warning("no link with %s: %s; still trying", peer->dialler->address, cause);
    peer->dialler->complained = true;
}

static void on_received(void *context, zmq_msg_t *parts, size_t count) {
    bus_peer_t *peer = context;
    frame_t frame;
    if (frame_read(&frame, zmq_msg_data(&parts[0]), zmq_msg_size(&parts[0])))
        peer_receive(peer, &frame, parts, count);
    if (peer->up)
        peer->dialler->complained = false;
}

/* With ZMQ_IMMEDIATE and no high-water mark, a socket is writable exactly while it is connected. */
static void on_settled(void *context, bool writable) {
    bus_peer_t *peer = context;
    if (writable && !peer->dialler->greeted) {
        peer->dialler->greeted = true;
        peer->heard_s = clock_now_s();
        peer_say_hello(peer);
    } else if (!writable && peer->dialler->greeted) {
        peer_end_soon(peer, "the connection was closed");
    }
}

static void connect_to(bus_peer_t *peer, const endpoint_t *endpoint) {
    peer->socket = bus_socket_open(peer->bus, ZMQ_DEALER, (socket_events_t){on_received, on_settled, peer});
    if (!peer->socket) {
        complain(peer, zmq_strerror(errno));
        return;
    }
    socket_set(peer->socket, ZMQ_IMMEDIATE, 1);
    socket_set(peer->socket, ZMQ_RECONNECT_IVL, RECONNECT_MS);
    socket_set(peer->socket, ZMQ_RECONNECT_IVL_MAX, RECONNECT_MAX_MS);
    if (peer->bus->curve)
        curve_guard_dialler(peer->bus->curve, peer->socket);
    if (!endpoint_connect(endpoint, peer->socket))
        complain(peer, zmq_strerror(errno));
}

static void resolve(uv_work_t *work) {
    query_t *query = work->data;
    query->found = endpoint_resolve(&query->resolved, &query->address, false, &query->why);
}

static void on_resolved(uv_work_t *work, int status) {
    (void)status;
    query_t *query = work->data;
    bus_peer_t *peer = query->peer;
    if (peer) {
        peer->dialler->query = NULL;
        peer->heard_s = clock_now_s();
        if (query->found) {
            connect_to(peer, &query->resolved);
        } else {
            complain(peer, query->why.text);
            ticker_after(peer->dialler->retry, unresolved_retry_s);
        }
    }
    free(query);
}

/* An attempt that comes to nothing is ended by the bus's time-out, like a silent session. */
static void attempt(void *context) {
    bus_peer_t *peer = context;
    dialler_t *self = peer->dialler;
    if (self->query || peer->socket)
        return;
    peer->heard_s = clock_now_s();
    address_t address;
    endpoint_t resolved;
    failure_t why;
    if (!address_parse(self->address, &address, &why)) {
        complain(peer, why.text);
    } else if (endpoint_resolve(&resolved, &address, true, NULL)) {
        connect_to(peer, &resolved);
    } else {
        self->query = NEW(query_t);
        *self->query = (query_t){.work.data = self->query, .peer = peer, .address = address};
        uv_queue_work(peer->bus->loop, &self->query->work, resolve, on_resolved);
    }
}

bus_peer_t *bus_dial(bus_t *self, const char *address) {
    bus_peer_t *peer = map_get_string(&self->dialled, address);
    if (!peer) {
        peer = peer_new(self, address);
        peer->dialler = NEW(dialler_t);
        peer->dialler->address = string_copy(address);
        peer->dialler->retry = ticker_open(self->loop, attempt, peer);
        map_put_string(&self->dialled, address, peer);
        attempt(peer);
    }
    peer->dialler->users++;
    return peer;
}

void bus_hang_up(bus_peer_t **pointer) {
    bus_peer_t *peer = *pointer;
    *pointer = NULL;
    if (!peer || --peer->dialler->users > 0)
        return;
    map_remove_string(&peer->bus->dialled, peer->dialler->address);
    if (bus_peer_is_up(peer))
        socket_set(peer->socket, ZMQ_LINGER, FAREWELL_MS);
    peer_end_soon(peer, "it is no longer needed");
}

void dialler_session_ended(bus_peer_t *peer) {
    dialler_t *self = peer->dialler;
    if (self->users == 0) {
        dialler_close(peer);
        peer_free(peer);
        return;
    }
    if (peer->socket && !self->greeted)
        complain(peer, "it is not running, cannot be reached, or has another key");
    socket_close(&peer->socket);
    self->greeted = false;
    peer->ending = NULL;
    peer->heard_s = clock_now_s();
    ticker_after(self->retry, retry_s);
}

void dialler_close(bus_peer_t *peer) {
    dialler_t *self = peer->dialler;
    if (self->query) {
        self->query->peer = NULL;
        uv_cancel((uv_req_t *)&self->query->work);
    }
    socket_close(&peer->socket);
    ticker_close(&self->retry);
    free(self->address);
    free(self);
    peer->dialler = NULL;
}
