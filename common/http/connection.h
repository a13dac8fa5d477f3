/* What server.c, connection.c and exchange.c share. Nothing else includes it. */
#pragma once

#include "common/base/ticker.h"
#include "common/http/date.h"
#include "common/http/listener.h"
#include "common/http/request.h"
#include "common/metrics/metrics.h"

#include <sys/queue.h>

enum { HTTP_READ_BYTES = 16 * 1024, HTTP_SPARE_DRAFTS = 16, HTTP_STATUS_END = 600 };

/* What a connection needs only from a request's first byte until its answer is begun. */
typedef struct {
    http_request_t request;
    text_t headers; /* of the answer */
    struct sockaddr_storage client;
} http_draft_t;

typedef enum {
    PHASE_READING,   /* idle, or inside a request */
    PHASE_HANDLING,  /* the handler has the request */
    PHASE_STREAMING, /* between http_begin and http_end */
    PHASE_FLUSHING,  /* the exchange has ended; `output` may hold the last of it */
    PHASE_LINGERING, /* all is sent; reading to the end, so that closing resets nothing */
} http_phase_t;

/* A connection has one exchange at a time, so the two are one object. */
typedef struct http_exchange {
    uv_poll_t poll;
    http_server_t *server;
    LIST_ENTRY(http_exchange) link;
    TAILQ_ENTRY(http_exchange) ready_link;
    http_draft_t *draft;
    text_t input;  /* pipelined bytes, from `input_used` on */
    text_t output; /* from `output_sent` on */
    size_t input_used, output_sent;
    uint64_t body_left;
    size_t turn_bytes; /* sent since it last gave way */
    double deadline_s; /* 0 for none */
    void (*aborted)(void *context), (*writable)(void *context);
    void *context;
    int fd, events;
    int queued_bytes; /* in the socket, when it was last swept while full */
    http_phase_t phase;
    bool is_ready, is_full, is_broken, wants_turn, has_input_waiting, input_ended;
    bool is_head, keep_alive, has_answered, is_corked;
} http_connection_t;

struct http_server {
    uv_loop_t *loop;
    http_server_settings_t settings;
    http_listener_t *listener;
    ticker_t *sweeper;
    uv_idle_t idle; /* runs while `ready` has any */
    LIST_HEAD(, http_exchange) connections;
    TAILQ_HEAD(, http_exchange) ready; /* have something to do, whatever their sockets say */
    size_t ready_count;
    atomic_uint connection_count;
    http_connection_t *running;
    bool draining;
    http_draft_t *spare_drafts[HTTP_SPARE_DRAFTS];
    size_t spare_draft_count;
    text_t spare_output;
    int64_t date_s;
    char date[HTTP_DATE_BYTES];
    metric_t *answered[HTTP_STATUS_END];
    char input[HTTP_READ_BYTES];
};

static inline double http_server_now_s(const http_server_t *self) {
    return (double)uv_now(self->loop) / 1000;
}

http_draft_t *http_server_take_draft(http_server_t *self);
void http_server_return_draft(http_server_t *self, http_draft_t **draft); /* *draft may be NULL */

/* Has http_connection_run called soon, from the loop. */
void http_server_schedule(http_server_t *self, http_connection_t *connection);
void http_server_unschedule(http_server_t *self, http_connection_t *connection);

void http_connection_open(http_server_t *server, int fd);
void http_connection_run(http_connection_t *self);
void http_connection_expire(http_connection_t *self);
void http_connection_close(http_connection_t *self);

/* Sends what it can of `output`, and says whether that was all. `more` holds back a part-filled packet. */
bool http_connection_flush(http_connection_t *self, bool more);

/* Uncorked, each acknowledgement that comes during a long sendfile pushes out a part-filled packet. */
void http_connection_cork(http_connection_t *self, bool corked);

/* Notes why a write gave less than it was asked for; `result` is what it returned. */
void http_connection_fell_short(http_connection_t *self, ssize_t result);

/* Sets the deadline of a connection that waits for nothing but its handler. */
void http_connection_await_handler(http_connection_t *self);

/* To be called after a change made from outside http_connection_run. */
void http_connection_changed(http_connection_t *self);
