/* A ZeroMQ socket read from a libuv loop. For that loop's thread. */
#pragma once

#include "common/base/blob.h"

#include <stdbool.h>
#include <uv.h>
#include <zmq.h>

enum { SOCKET_MAX_PARTS = 8 };

typedef struct socket socket_t;

typedef struct {
    /* The parts last for the call; a message with more than SOCKET_MAX_PARTS is dropped. */
    void (*received)(void *context, zmq_msg_t *parts, size_t count);
    /* Optional: whether the socket can send, each time that it has been read dry. */
    void (*settled)(void *context, bool writable);
    void *context;
} socket_events_t;

/* NULL, with errno set, when descriptors or sockets have run out. It does not linger. */
socket_t *socket_open(uv_loop_t *loop, void *zmq, int type, socket_events_t events);
void socket_close(socket_t **self); /* from its own callbacks too; *self may be NULL */

void *socket_handle(socket_t *self); /* for options, bind and connect; never to send */
void socket_set(socket_t *self, int option, int value);

/* Sends without waiting, and closes the parts whatever happens. */
bool socket_send(socket_t *self, zmq_msg_t *parts, size_t count);

void socket_part_copy(zmq_msg_t *part, const void *data, size_t size);
blob_t *socket_part_take(zmq_msg_t *part); /* without copying; leaves the part empty */
