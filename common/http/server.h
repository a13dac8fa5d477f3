/* An HTTP/1.1 server on one libuv loop. A server and its exchanges belong to that loop's thread.
 * No function here calls back before it returns, but http_server_close. The process ignores SIGPIPE. */
#pragma once

#include "common/base/result.h"

#include <jansson.h>
#include <stdint.h>
#include <uv.h>

enum {
    HTTP_MAX_TARGET_BYTES = 16 * 1024, /* room for the longest title id, percent-encoded */
    HTTP_MAX_HEADER_BYTES = 16 * 1024,
    HTTP_MAX_HEADERS = 100,
    HTTP_MAX_BODY_BYTES = 64 * 1024,
};

typedef struct http_server http_server_t;
typedef struct http_exchange http_exchange_t; /* a request; lasts until it is answered or aborted */

/* Answers now or later. A handler that answers later asks for http_on_abort. */
typedef void http_handler_fn(void *context, http_exchange_t *exchange);

typedef struct {
    const char *listen; /* host:port; NULL for a server that only adopts connections */
    http_handler_fn *handler;
    void *context;
    /* 0 takes the default for each of these. */
    unsigned max_connections; /* of the whole process; what its descriptor limit leaves room for */
    double idle_timeout_s;    /* between requests, 60; a request must arrive whole in a quarter of it */
    double stall_timeout_s;   /* while the client takes none of its answer, 120 */
} http_server_settings_t;

http_server_t *http_server_open(uv_loop_t *loop, const http_server_settings_t *settings, failure_t *why);
void http_server_close(http_server_t **self); /* aborts what is unanswered */

/* Takes over a socket from an http_listener_t, which may be another loop's. */
void http_server_adopt(http_server_t *self, int fd);

/* Closes idle connections, and from now on every other one after its answer. */
void http_server_drain(http_server_t *self);

unsigned http_server_connections(const http_server_t *self); /* from any thread */

/* What these give lasts until the answer is begun. */
const char *http_method(const http_exchange_t *self);
const char *http_path(const http_exchange_t *self);              /* percent-decoded, without the query */
const char *http_target(const http_exchange_t *self);            /* as it was sent, from the path on */
const char *http_query(http_exchange_t *self, const char *name); /* decoded; NULL when absent */
const char *http_header(const http_exchange_t *self, const char *name); /* repeats are joined by commas */
const char *http_body(const http_exchange_t *self, size_t *size);
const struct sockaddr *http_client(const http_exchange_t *self);

bool http_is_head(const http_exchange_t *self);
bool http_is_first(const http_exchange_t *self); /* on its connection */

/* The client left before the answer was complete; the exchange ends with the call. */
void http_on_abort(http_exchange_t *self, void (*aborted)(void *context), void *context);

/* Control characters in `value` become spaces. */
void http_add_header(http_exchange_t *self, const char *name, const char *value);

/* Each of these ends the exchange. The body is copied, and left out for HEAD. `media_type` may be NULL. */
void http_respond(http_exchange_t *self, int status, const char *media_type, const void *body, size_t size);
void http_respond_text(http_exchange_t *self, int status, const char *text);
void http_respond_json(http_exchange_t *self, int status, json_t *body); /* takes the reference */

/* Begins an answer of `size` bytes, to be sent in pieces (none for HEAD) and ended by http_end.
 * The head leaves with the first piece. `writable` gets the context of http_on_abort. */
void http_begin(http_exchange_t *self, int status, const char *media_type, uint64_t size,
                void (*writable)(void *context));

/* Copies a small piece, which leaves with the next one. */
void http_send_bytes(http_exchange_t *self, const void *data, size_t size);

/* Gives the bytes sent. If they are fewer than `size`, wait for `writable` or the abort: the socket is full,
 * another connection's turn has come, or the file failed and the bytes must be found anew.
 * The file's pages must be in memory. */
size_t http_send_file(http_exchange_t *self, int fd, uint64_t offset, size_t size);

/* Ends the exchange. If the body is short, the connection is closed so that the client can tell. */
void http_end(http_exchange_t *self);
