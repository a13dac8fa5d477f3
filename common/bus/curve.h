/* CURVE on node links. Both key pairs are derived from the cluster key, and a ZAP handler admits no
 * other client: knowing the server's public key is not enough. */
#pragma once

#include "common/bus/socket.h"

typedef struct curve curve_t;

/* One for each ZeroMQ context; NULL if its socket cannot be had. `key` has BUS_KEY_BYTES. */
curve_t *curve_open(uv_loop_t *loop, void *zmq, const uint8_t *key);
void curve_close(curve_t **self); /* after the listening socket */

void curve_guard_listener(const curve_t *self, socket_t *socket);
void curve_guard_dialler(const curve_t *self, socket_t *socket);
