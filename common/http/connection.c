/* A connection's socket: reading requests, waiting for room, deadlines and closing. */
#include "common/http/connection.h"

#include "common/base/memory.h"

#include <errno.h>
#include <limits.h>
#include <linux/sockios.h>
#include <netinet/tcp.h>
#include <sys/ioctl.h>

enum { SPARE_OUTPUT_BYTES = 4096, REQUESTS_A_TURN = 16 };

static const double linger_s = 2;

/* A client that has closed looks like one that has only finished sending, until something is written. */
static const double silence_before_head_s = 2, silence_in_body_s = 10;

static void set_deadline(http_connection_t *self, double delay_s) {
    self->deadline_s = http_server_now_s(self->server) + delay_s;
}

void http_connection_await_handler(http_connection_t *self) {
    if (self->is_full || (self->phase != PHASE_HANDLING && self->phase != PHASE_STREAMING))
        return;
    self->deadline_s = 0;
    if (self->input_ended)
        set_deadline(self, self->phase == PHASE_HANDLING ? silence_before_head_s : silence_in_body_s);
}

static int queued_bytes(const http_connection_t *self) {
    int bytes = 0;
    return ioctl(self->fd, SIOCOUTQ, &bytes) == 0 ? bytes : 0;
}

void http_connection_fell_short(http_connection_t *self, ssize_t result) {
    if (result > 0 || (result < 0 && (errno == EAGAIN || errno == EINTR))) {
        self->is_full = true;
        /* Most sockets have room again before the next sweep, which starts timing the others. */
        self->queued_bytes = INT_MAX;
        set_deadline(self, 0);
    } else {
        self->is_broken = true;
    }
}

void http_connection_cork(http_connection_t *self, bool corked) {
    if (self->is_corked != corked)
        setsockopt(self->fd, IPPROTO_TCP, TCP_CORK, &(int){corked}, sizeof(int));
    self->is_corked = corked;
}

bool http_connection_flush(http_connection_t *self, bool more) {
    if (self->is_full || self->is_broken)
        return false;
    size_t left = self->output.length - self->output_sent;
    if (left == 0)
        return true;
    ssize_t sent =
        send(self->fd, self->output.data + self->output_sent, left, MSG_NOSIGNAL | (more ? MSG_MORE : 0));
    if (sent != (ssize_t)left) {
        self->output_sent += (size_t)MAX(sent, 0);
        http_connection_fell_short(self, sent);
        return false;
    }
    self->output_sent = self->output.length = 0;
    if (self->server->spare_output.data || self->output.capacity > SPARE_OUTPUT_BYTES)
        text_free(&self->output);
    else
        self->server->spare_output = self->output;
    self->output = (text_t){0};
    return true;
}

static void refuse(http_connection_t *self, int status, const char *cause) {
    self->phase = PHASE_HANDLING;
    self->keep_alive = false;
    self->is_head = self->draft->request.parser.method == HTTP_HEAD;
    http_respond_text(self, status, cause);
}

static void handle(http_connection_t *self) {
    const http_request_t *request = &self->draft->request;
    self->phase = PHASE_HANDLING;
    self->keep_alive = request->keep_alive && !self->server->draining;
    self->is_head = request->parser.method == HTTP_HEAD;
    http_connection_await_handler(self);
    self->server->settings.handler(self->server->settings.context, self);
}

/* Gives the bytes taken, which end with the first request among them. */
static size_t parse(http_connection_t *self, const char *data, size_t size) {
    if (!self->draft) {
        self->draft = http_server_take_draft(self->server);
        set_deadline(self, self->server->settings.idle_timeout_s / 4);
    }
    http_request_t *request = &self->draft->request;
    size_t used;
    result_t result = http_request_feed(request, data, size, &used);
    if (result == RESULT_DONE) {
        handle(self);
    } else if (result == RESULT_FAILED) {
        refuse(self, request->refusal, request->cause);
    } else if (request->wants_continue) {
        request->wants_continue = false;
        text_add(&self->output, "HTTP/1.1 100 Continue\r\n\r\n");
        http_connection_flush(self, false);
    }
    return used;
}

/* Into the server's one buffer. Gives 0 when there is nothing, and breaks the connection at its end. */
static size_t receive(http_connection_t *self) {
    self->has_input_waiting = false;
    ssize_t size = recv(self->fd, self->server->input, HTTP_READ_BYTES, 0);
    if (size == 0 || (size < 0 && errno != EAGAIN && errno != EINTR))
        self->is_broken = true;
    return (size_t)MAX(size, 0);
}

/* False when there was nothing to read. */
static bool read_request(http_connection_t *self) {
    if (self->input.data) {
        self->input_used +=
            parse(self, self->input.data + self->input_used, self->input.length - self->input_used);
        if (self->input_used == self->input.length) {
            text_free(&self->input);
            self->input_used = 0;
        }
        return true;
    }
    size_t size = self->has_input_waiting ? receive(self) : 0;
    size_t used = size ? parse(self, self->server->input, size) : 0;
    if (used < size)
        text_add_bytes(&self->input, self->server->input + used, size - used);
    return size > 0;
}

static void finish_exchange(http_connection_t *self) {
    self->has_answered = true;
    if (self->keep_alive) {
        self->phase = PHASE_READING;
        set_deadline(self, self->server->settings.idle_timeout_s);
    } else {
        self->phase = PHASE_LINGERING;
        shutdown(self->fd, SHUT_WR);
        set_deadline(self, linger_s);
    }
}

/* Does the next thing, and says whether another may follow at once. */
static bool step(http_connection_t *self) {
    switch (self->phase) {
    case PHASE_READING:
        return http_connection_flush(self, false) && read_request(self);
    case PHASE_FLUSHING:
        if (!http_connection_flush(self, false))
            return false;
        finish_exchange(self);
        return true;
    case PHASE_LINGERING:
        if (self->has_input_waiting)
            receive(self);
        return false;
    default:
        return false;
    }
}

static void on_socket(uv_poll_t *poll, int status, int events);

/* Changing what is watched costs two system calls, so reading stays on during an answer until input comes.
 * A poll for nothing would stop; one for urgent data still reports a reset. */
static void watch(http_connection_t *self) {
    int events = self->is_full ? UV_WRITABLE : 0;
    if (!self->has_input_waiting)
        events |= UV_READABLE;
    events |= self->input_ended ? UV_PRIORITIZED : UV_DISCONNECT;
    if (events != self->events)
        uv_poll_start(&self->poll, self->events = events, on_socket);
}

void http_connection_run(http_connection_t *self) {
    http_server_t *server = self->server;
    http_server_unschedule(server, self);
    server->running = self;
    self->turn_bytes = 0;
    if (self->wants_turn && self->phase == PHASE_STREAMING && !self->is_full && !self->is_broken) {
        self->wants_turn = false;
        self->writable(self->context);
    }
    int steps = 2 * REQUESTS_A_TURN;
    while (steps > 0 && !self->is_broken && step(self))
        steps--;
    server->running = NULL;
    if (self->is_broken) {
        http_connection_close(self);
        return;
    }
    if (!self->wants_turn)
        http_connection_cork(self, false);
    if (steps == 0 || (self->wants_turn && !self->is_full))
        http_server_schedule(server, self);
    watch(self);
}

void http_connection_changed(http_connection_t *self) {
    if (self->server->running != self)
        http_server_schedule(self->server, self);
}

static void on_socket(uv_poll_t *poll, int status, int events) {
    http_connection_t *self = poll->data;
    if (status < 0 || (events & UV_PRIORITIZED))
        self->is_broken = true;
    if (events & UV_READABLE)
        self->has_input_waiting = true;
    if (events & UV_DISCONNECT)
        self->input_ended = self->has_input_waiting = true;
    if (events & UV_WRITABLE)
        self->is_full = false;
    http_connection_await_handler(self);
    http_connection_run(self);
}

void http_connection_expire(http_connection_t *self) {
    int queued = self->is_full ? queued_bytes(self) : 0;
    if (self->is_full && queued < self->queued_bytes) {
        /* Newly full, or read too slowly to have become writable. */
        self->queued_bytes = queued;
        set_deadline(self, self->server->settings.stall_timeout_s);
    } else if (self->is_full) {
        /* A reset gives the socket's memory back at once. */
        setsockopt(self->fd, SOL_SOCKET, SO_LINGER, &(struct linger){.l_onoff = 1}, sizeof(struct linger));
        http_connection_close(self);
    } else if (self->phase == PHASE_READING && !self->draft && recv(self->fd, &(char){0}, 1, MSG_PEEK) == 1) {
        return; /* it was the loop that was late */
    } else if (self->phase == PHASE_READING && self->draft) {
        refuse(self, 408, "the request did not arrive in time");
    } else {
        http_connection_close(self);
    }
}

void http_connection_open(http_server_t *server, int fd) {
    http_connection_t *self = NEW(http_connection_t);
    if (uv_poll_init(server->loop, &self->poll, fd)) {
        http_socket_close(fd);
        free(self);
        return;
    }
    self->poll.data = self;
    self->server = server;
    self->fd = fd;
    LIST_INSERT_HEAD(&server->connections, self, link);
    server->connection_count++;
    set_deadline(self, server->settings.idle_timeout_s);
    watch(self);
}

static void on_closed(uv_handle_t *poll) {
    free(poll->data);
}

void http_connection_close(http_connection_t *self) {
    self->is_broken = true;
    if (self->aborted)
        self->aborted(self->context);
    http_server_unschedule(self->server, self);
    http_server_return_draft(self->server, &self->draft);
    text_free(&self->input);
    text_free(&self->output);
    LIST_REMOVE(self, link);
    self->server->connection_count--;
    uv_close((uv_handle_t *)&self->poll, on_closed);
    http_socket_close(self->fd);
}
