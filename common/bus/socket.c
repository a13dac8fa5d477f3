#include "common/bus/socket.h"

#include "common/base/memory.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

enum { MESSAGES_A_TURN = 64 };

/* ZMQ_FD signals only a change, and any call on the socket may swallow that signal. So after a send,
 * or a turn that ended early, `again` has the loop look once more before it sleeps. */
struct socket {
    void *handle;
    uv_poll_t poll;
    uv_idle_t again;
    int open_handles;
    socket_events_t events;
};

static void on_again(uv_idle_t *again);

static bool receive(socket_t *self) {
    zmq_msg_t parts[SOCKET_MAX_PARTS + 1];
    size_t count = 0;
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        zmq_msg_init(&parts[i]);
    bool more = true;
    while (more && zmq_msg_recv(&parts[MIN(count, SOCKET_MAX_PARTS)], self->handle, ZMQ_DONTWAIT) >= 0) {
        more = zmq_msg_more(&parts[MIN(count, SOCKET_MAX_PARTS)]);
        count++;
    }
    if (!more && count <= SOCKET_MAX_PARTS)
        self->events.received(self->events.context, parts, count);
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        zmq_msg_close(&parts[i]);
    return count > 0;
}

static void take_turn(socket_t *self) {
    for (int taken = 0; self->handle && taken < MESSAGES_A_TURN; taken++) {
        int ready = 0;
        size_t size = sizeof ready;
        if (zmq_getsockopt(self->handle, ZMQ_EVENTS, &ready, &size) != 0)
            continue;
        if (!(ready & ZMQ_POLLIN)) {
            uv_idle_stop(&self->again);
            if (self->events.settled)
                self->events.settled(self->events.context, ready & ZMQ_POLLOUT);
            return;
        }
        /* Reading ZMQ_EVENTS costs a system call, so it waits until the queue looks empty. */
        while (self->handle && taken < MESSAGES_A_TURN && receive(self))
            taken++;
    }
    if (self->handle)
        uv_idle_start(&self->again, on_again);
}

static void on_again(uv_idle_t *again) {
    take_turn(again->data);
}

static void on_signal(uv_poll_t *poll, int status, int events) {
    (void)status, (void)events;
    take_turn(poll->data);
}

socket_t *socket_open(uv_loop_t *loop, void *zmq, int type, socket_events_t events) {
    void *handle = zmq_socket(zmq, type);
    if (!handle)
        return NULL;
    socket_t *self = NEW(socket_t);
    *self = (socket_t){.handle = handle, .events = events, .open_handles = 2};
    socket_set(self, ZMQ_LINGER, 0);
    int fd = -1;
    size_t size = sizeof fd;
    zmq_getsockopt(handle, ZMQ_FD, &fd, &size);
    uv_poll_init(loop, &self->poll, fd);
    uv_idle_init(loop, &self->again);
    self->poll.data = self->again.data = self;
    uv_poll_start(&self->poll, UV_READABLE, on_signal);
    uv_idle_start(&self->again, on_again);
    return self;
}

static void on_closed(uv_handle_t *handle) {
    socket_t *self = handle->data;
    if (--self->open_handles == 0)
        free(self);
}

void socket_close(socket_t **pointer) {
    socket_t *self = *pointer;
    if (!self)
        return;
    uv_close((uv_handle_t *)&self->poll, on_closed);
    uv_close((uv_handle_t *)&self->again, on_closed);
    zmq_close(self->handle);
    self->handle = NULL;
    *pointer = NULL;
}

void *socket_handle(socket_t *self) {
    return self->handle;
}

void socket_set(socket_t *self, int option, int value) {
    zmq_setsockopt(self->handle, option, &value, sizeof value);
}

bool socket_send(socket_t *self, zmq_msg_t *parts, size_t count) {
    bool sent = true;
    for (size_t i = 0; i < count; i++) {
        int flags = ZMQ_DONTWAIT | (i + 1 < count ? ZMQ_SNDMORE : 0);
        sent = sent && TEMP_FAILURE_RETRY(zmq_msg_send(&parts[i], self->handle, flags)) >= 0;
        zmq_msg_close(&parts[i]);
    }
    uv_idle_start(&self->again, on_again);
    return sent;
}

void socket_part_copy(zmq_msg_t *part, const void *data, size_t size) {
    if (zmq_msg_init_size(part, size) != 0)
        abort();
    if (size)
        memcpy(zmq_msg_data(part), data, size);
}

typedef struct {
    blob_t blob;
    zmq_msg_t part;
} part_blob_t;

static void destroy_part_blob(blob_t *blob) {
    part_blob_t *self = CONTAINER_OF(blob, part_blob_t, blob);
    zmq_msg_close(&self->part);
    free(self);
}

blob_t *socket_part_take(zmq_msg_t *part) {
    part_blob_t *self = NEW(part_blob_t);
    zmq_msg_init(&self->part);
    zmq_msg_move(&self->part, part);
    self->blob = (blob_t){zmq_msg_data(&self->part), zmq_msg_size(&self->part), 1, destroy_part_blob};
    return &self->blob;
}
