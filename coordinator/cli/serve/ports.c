#include "coordinator/cli/serve/ports.h"

#include "common/base/text.h"
#include "common/config/address.h"

#include <errno.h>
#include <netdb.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* Opens a socket to bind or to connect. Like the nodes, it takes a name's IPv4 address if it has one. */
static int open_socket(const char *host, unsigned port, int (*attach)(int fd, const struct addrinfo *to)) {
    char service[16];
    snprintf(service, sizeof service, "%u", port);
    struct addrinfo hints = {.ai_family = AF_INET, .ai_socktype = SOCK_STREAM}, *found = NULL;
    if (getaddrinfo(host, service, &hints, &found) != 0) {
        hints.ai_family = AF_INET6;
        if (getaddrinfo(host, service, &hints, &found) != 0) {
            errno = EADDRNOTAVAIL;
            return -1;
        }
    }
    int fd = socket(found->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    bool attached = fd >= 0 && attach(fd, found) == 0;
    int error = errno;
    freeaddrinfo(found);
    if (!attached && fd >= 0)
        close(fd);
    errno = error;
    return attached ? fd : -1;
}

static int bind_shared(int fd, const struct addrinfo *to) {
    int on = 1;
    return setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) || bind(fd, to->ai_addr, to->ai_addrlen);
}

static int connect_briefly(int fd, const struct addrinfo *to) {
    struct timeval limit = {.tv_sec = 1};
    return setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit) ||
           setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit) ||
           connect(fd, to->ai_addr, to->ai_addrlen);
}

int port_reserve(const char *host, unsigned *port, failure_t *why) {
    int fd = open_socket(host, *port, bind_shared);
    if (fd < 0 && errno == EADDRINUSE)
        failure_write(why, "port %u of %s is already in use", *port, host);
    else if (fd < 0 && errno == EADDRNOTAVAIL)
        failure_write(why, "%s is not an address of this machine", host);
    else if (fd < 0)
        failure_write(why, "cannot bind port %u of %s: %s", *port, host, strerror(errno));
    struct sockaddr_in6 bound = {0}; /* its port lies where a sockaddr_in's does */
    socklen_t size = sizeof bound;
    if (fd >= 0 && getsockname(fd, (struct sockaddr *)&bound, &size) == 0)
        *port = ntohs(bound.sin6_port);
    return fd;
}

bool port_answers(const char *address, const char *route, failure_t *why) {
    char request[128];
    snprintf(request, sizeof request, "GET %s HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n",
             route);
    address_t parts;
    if (!address_parse(address, &parts, why))
        return false;
    if (host_is_wildcard(parts.host))
        snprintf(parts.host, sizeof parts.host, "%s", strchr(parts.host, ':') ? "::1" : "127.0.0.1");
    int fd = open_socket(parts.host, parts.port, connect_briefly);
    if (fd < 0)
        return failure_set(why, "it is not listening");
    char answer[2048] = {0};
    if (send(fd, request, strlen(request), MSG_NOSIGNAL) > 0)
        recv(fd, answer, sizeof answer - 1, MSG_WAITALL);
    close(fd);
    const char *body = strstr(answer, "\r\n\r\n");
    body = body ? body + strlen("\r\n\r\n") : "it does not answer";
    return string_starts_with(answer, "HTTP/1.1 200") ||
           failure_set(why, "%.*s", (int)strcspn(body, "\n"), body);
}
