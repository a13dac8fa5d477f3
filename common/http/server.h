/* An HTTP/1.1 server on one libuv loop. A server and its exchanges belong to that loop's thread. */
#pragma once

#include "common/base/result.h"

#include <jansson.h>
#include <uv.h>

typedef struct http_server http_server_t;
typedef struct http_exchange http_exchange_t; /* a request; lasts until it is answered or aborted */

/* Answers now or later. A handler that answers later asks for http_on_abort. */
typedef void http_handler_fn(void *context, http_exchange_t *exchange);

typedef struct {
    const char *listen; /* host:port */
    http_handler_fn *handler;
    void *context;
    /* 0 takes the default for each of these. */
    unsigned max_connections;
    double idle_timeout_s, stall_timeout_s;
} http_server_settings_t;

http_server_t *http_server_open(uv_loop_t *loop, const http_server_settings_t *settings, failure_t *why);
void http_server_close(http_server_t **self); /* aborts what is unanswered */

const char *http_method(const http_exchange_t *self);
const char *http_path(const http_exchange_t *self);              /* percent-decoded, without the query */
const char *http_target(const http_exchange_t *self);            /* as it was sent */
const char *http_query(http_exchange_t *self, const char *name); /* decoded; NULL when absent */
const char *http_header(const http_exchange_t *self, const char *name);
const char *http_body(const http_exchange_t *self, size_t *size);
const struct sockaddr *http_client(const http_exchange_t *self);

/* The client left before the answer was complete; the exchange ends with the call. */
void http_on_abort(http_exchange_t *self, void (*aborted)(void *context), void *context);

void http_add_header(http_exchange_t *self, const char *name, const char *value);

/* Each of these ends the exchange. The body is copied, and left out for HEAD. */
void http_respond(http_exchange_t *self, int status, const char *media_type, const void *body, size_t size);
void http_respond_text(http_exchange_t *self, int status, const char *text);
void http_respond_json(http_exchange_t *self, int status, json_t *body); /* takes the reference */
