/* A node's address as ZeroMQ wants it. Names are resolved here, because ZeroMQ would do it on the
 * one thread that carries every link. */
#pragma once

#include "common/bus/socket.h"
#include "common/config/address.h"

typedef struct {
    char text[128];
    bool is_ipv6;
} endpoint_t;

/* Prefers IPv4. A host name blocks for DNS, unless `numeric_only` makes it fail at once. */
bool endpoint_resolve(endpoint_t *self, const address_t *address, bool numeric_only, failure_t *why);

/* False with errno set. */
bool endpoint_bind(const endpoint_t *self, socket_t *socket);
bool endpoint_connect(const endpoint_t *self, socket_t *socket);
