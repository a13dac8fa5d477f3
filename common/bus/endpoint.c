#include "common/bus/endpoint.h"

#include <netdb.h>
#include <stdio.h>

bool endpoint_resolve(endpoint_t *self, const address_t *address, bool numeric_only, failure_t *why) {
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = numeric_only ? AI_NUMERICHOST : 0};
    struct addrinfo *found;
    int error = getaddrinfo(address->host, NULL, &hints, &found);
    if (error)
        return failure_set(why, "cannot resolve %s: %s", address->host, gai_strerror(error));
    const struct addrinfo *best = found;
    for (const struct addrinfo *each = found->ai_next; each && best->ai_family != AF_INET;
         each = each->ai_next)
        if (each->ai_family == AF_INET)
            best = each;
    char host[80] = "";
    getnameinfo(best->ai_addr, best->ai_addrlen, host, sizeof host, NULL, 0, NI_NUMERICHOST);
    self->is_ipv6 = best->ai_family == AF_INET6;
    snprintf(self->text, sizeof self->text, self->is_ipv6 ? "tcp://[%s]:%u" : "tcp://%s:%u", host,
             address->port);
    freeaddrinfo(found);
    return true;
}

bool endpoint_bind(const endpoint_t *self, socket_t *socket) {
    socket_set(socket, ZMQ_IPV6, self->is_ipv6);
    return zmq_bind(socket_handle(socket), self->text) == 0;
}

bool endpoint_connect(const endpoint_t *self, socket_t *socket) {
    socket_set(socket, ZMQ_IPV6, self->is_ipv6);
    return zmq_connect(socket_handle(socket), self->text) == 0;
}
