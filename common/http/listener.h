/* A listening socket on one libuv loop. It turns clients away with 503 while the process has its most
 * connections, or no descriptor to spare. */
#pragma once

#include "common/base/result.h"

#include <uv.h>

typedef struct http_listener http_listener_t;

/* Owns `fd` from here on, until http_socket_close. */
typedef void http_accept_fn(void *context, int fd);

/* `address` is host:port. With 0 for `max_connections` it takes what the descriptor limit leaves room for. */
http_listener_t *http_listener_open(uv_loop_t *loop, const char *address, unsigned max_connections,
                                    http_accept_fn *accepted, void *context, failure_t *why);
void http_listener_close(http_listener_t **self); /* *self may be NULL */

void http_socket_close(int fd); /* from any thread */
