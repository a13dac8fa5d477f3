#include "common/base/address.h"

#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool address_parse(address_t *self, const char *text, failure_t *why) {
    const char *colon = strrchr(text, ':');
    if (!colon || colon == text)
        return failure_set(why, "\"%s\" is not host:port", text);
    const char *port = colon + 1;
    long number = strtol(port, NULL, 10);
    if (strspn(port, "0123456789") != strlen(port) || number < 1 || number > 65535)
        return failure_set(why, "\"%s\" needs a port from 1 to 65535", text);
    size_t brackets = text[0] == '[' && colon[-1] == ']' ? 1 : 0;
    size_t length = (size_t)(colon - text) - 2 * brackets;
    if (length == 0 || length >= sizeof self->host)
        return failure_set(why, "\"%s\" is not host:port", text);
    snprintf(self->host, sizeof self->host, "%.*s", (int)length, text + brackets);
    snprintf(self->port, sizeof self->port, "%ld", number);
    return true;
}

bool address_resolve(const address_t *self, bool numeric_only, struct sockaddr_storage *out, failure_t *why) {
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = numeric_only ? AI_NUMERICHOST : 0};
    struct addrinfo *found;
    int error = getaddrinfo(self->host, self->port, &hints, &found);
    if (error)
        return failure_set(why, "cannot resolve %s: %s", self->host, gai_strerror(error));
    const struct addrinfo *best = found;
    for (const struct addrinfo *each = found; each && best->ai_family != AF_INET; each = each->ai_next)
        if (each->ai_family == AF_INET)
            best = each;
    memset(out, 0, sizeof *out);
    memcpy(out, best->ai_addr, best->ai_addrlen);
    freeaddrinfo(found);
    return true;
}
