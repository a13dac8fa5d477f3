#include "common/http/connection.h"

#include "common/base/memory.h"

#include <math.h>

static const double default_idle_timeout_s = 60, default_stall_timeout_s = 120;

http_draft_t *http_server_take_draft(http_server_t *self) {
    if (self->spare_draft_count)
        return self->spare_drafts[--self->spare_draft_count];
    http_draft_t *draft = NEW(http_draft_t);
    http_request_reset(&draft->request);
    return draft;
}

static void free_draft(http_draft_t *draft) {
    http_request_free(&draft->request);
    text_free(&draft->headers);
    free(draft);
}

void http_server_return_draft(http_server_t *self, http_draft_t **draft) {
    if (*draft && self->spare_draft_count < HTTP_SPARE_DRAFTS) {
        http_request_reset(&(*draft)->request);
        (*draft)->headers.length = 0;
        self->spare_drafts[self->spare_draft_count++] = *draft;
    } else if (*draft) {
        free_draft(*draft);
    }
    *draft = NULL;
}

/* Those that ask again wait for the next round, after the loop has looked at its sockets. */
static void run_ready(uv_idle_t *idle) {
    http_server_t *self = idle->data;
    for (size_t turns = self->ready_count; turns > 0 && self->ready_count; turns--)
        http_connection_run(TAILQ_FIRST(&self->ready));
}

void http_server_schedule(http_server_t *self, http_connection_t *connection) {
    if (connection->is_ready)
        return;
    connection->is_ready = true;
    TAILQ_INSERT_TAIL(&self->ready, connection, ready_link);
    if (self->ready_count++ == 0)
        uv_idle_start(&self->idle, run_ready);
}

void http_server_unschedule(http_server_t *self, http_connection_t *connection) {
    if (!connection->is_ready)
        return;
    connection->is_ready = false;
    TAILQ_REMOVE(&self->ready, connection, ready_link);
    if (--self->ready_count == 0)
        uv_idle_stop(&self->idle);
}

/* Deadlines move with every request and are seldom met, so a sweep costs less than a timer each. */
static void sweep(void *server) {
    http_server_t *self = server;
    double now_s = http_server_now_s(self);
    for (http_connection_t *each = LIST_FIRST(&self->connections), *next; each; each = next) {
        next = LIST_NEXT(each, link);
        if (each->deadline_s > 0 && each->deadline_s <= now_s)
            http_connection_expire(each);
    }
}

static void on_accepted(void *server, int fd) {
    http_connection_open(server, fd);
}

http_server_t *http_server_open(uv_loop_t *loop, const http_server_settings_t *settings, failure_t *why) {
    http_server_t *self = NEW(http_server_t);
    if (settings->listen) {
        self->listener =
            http_listener_open(loop, settings->listen, settings->max_connections, on_accepted, self, why);
        if (!self->listener) {
            free(self);
            return NULL;
        }
    }
    self->loop = loop;
    self->settings = *settings;
    if (settings->idle_timeout_s <= 0)
        self->settings.idle_timeout_s = default_idle_timeout_s;
    if (settings->stall_timeout_s <= 0)
        self->settings.stall_timeout_s = default_stall_timeout_s;
    LIST_INIT(&self->connections);
    TAILQ_INIT(&self->ready);
    uv_idle_init(loop, &self->idle);
    self->idle.data = self;
    self->sweeper = ticker_open(loop, sweep, self);
    ticker_every(self->sweeper,
                 fmin(1, fmin(self->settings.idle_timeout_s, self->settings.stall_timeout_s) / 8));
    return self;
}

void http_server_adopt(http_server_t *self, int fd) {
    http_connection_open(self, fd);
}

void http_server_drain(http_server_t *self) {
    self->draining = true;
    http_connection_t *each;
    LIST_FOREACH (each, &self->connections, link) {
        each->keep_alive = false;
        if (each->phase == PHASE_READING && !each->draft && each->has_answered) {
            each->phase = PHASE_FLUSHING;
            http_server_schedule(self, each);
        }
    }
}

unsigned http_server_connections(const http_server_t *self) {
    return atomic_load_explicit(&self->connection_count, memory_order_relaxed);
}

static void on_closed(uv_handle_t *idle) {
    free(idle->data);
}

void http_server_close(http_server_t **pointer) {
    http_server_t *self = *pointer;
    if (!self)
        return;
    http_listener_close(&self->listener);
    while (!LIST_EMPTY(&self->connections))
        http_connection_close(LIST_FIRST(&self->connections));
    while (self->spare_draft_count)
        free_draft(self->spare_drafts[--self->spare_draft_count]);
    text_free(&self->spare_output);
    ticker_close(&self->sweeper);
    uv_close((uv_handle_t *)&self->idle, on_closed);
    *pointer = NULL;
}
