#include "common/http/listener.h"

#include "common/base/clock.h"
#include "common/base/log.h"
#include "common/base/memory.h"
#include "common/base/ticker.h"
#include "common/config/address.h"
#include "common/http/decimal.h"
#include "common/metrics/metrics.h"

#include <errno.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

METRIC(open_sockets, METRIC_GAUGE, "coldreel_http_connections", "Open HTTP connections.")
METRIC(turned_away, METRIC_COUNTER, "coldreel_http_refused_connections_total",
       "HTTP connections turned away for want of room.")

enum { ACCEPTS_A_TURN = 64, BACKLOG = 16384, MOST_DESCRIPTORS = 1 << 20 };

struct http_listener {
    uv_poll_t poll;
    ticker_t *retry;
    int fd;
    int spare_fd; /* given up to answer a client when there is no other */
    unsigned max_connections;
    double warned_s;
    http_accept_fn *accepted;
    void *context;
};

/* The rest of the descriptors are for the store's files and for links. */
static unsigned room_for_connections(void) {
    struct rlimit limit = {1024, 1024};
    getrlimit(RLIMIT_NOFILE, &limit);
    return (unsigned)MIN(limit.rlim_cur, MOST_DESCRIPTORS) / 3 * 2;
}

static struct addrinfo *resolve(const char *address, failure_t *why) {
    address_t parts;
    if (!address_parse(address, &parts, why))
        return NULL;
    char port[DECIMAL_BYTES];
    decimal_write(port, parts.port);
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV}, *found = NULL;
    int error = getaddrinfo(parts.host, port, &hints, &found);
    if (error)
        failure_write(why, "cannot serve HTTP on %s: %s", address, gai_strerror(error));
    return error ? NULL : found;
}

/* Without SO_REUSEPORT, so that a second process on the port fails instead of taking half the clients. */
static int listen_on(const char *address, failure_t *why) {
    struct addrinfo *found = resolve(address, why), *chosen = found;
    if (!found)
        return -1;
    for (struct addrinfo *each = found; each && chosen->ai_family != AF_INET; each = each->ai_next)
        if (each->ai_family == AF_INET)
            chosen = each;
    int on = 1, fd = socket(chosen->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) ||
        setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) ||
        bind(fd, chosen->ai_addr, chosen->ai_addrlen) || listen(fd, BACKLOG)) {
        failure_write(why, "cannot serve HTTP on %s: %s", address, strerror(errno));
        if (fd >= 0)
            close(fd);
        fd = -1;
    }
    freeaddrinfo(found);
    return fd;
}

static void turn_away(http_listener_t *self, int fd, const char *cause) {
    static const char answer[] =
        "HTTP/1.1 503 Service Unavailable\r\nRetry-After: 2\r\nConnection: close\r\n"
        "Content-Type: text/plain\r\nContent-Length: 21\r\n\r\ntoo many connections\n";
    char request[4096];
    send(fd, answer, sizeof answer - 1, MSG_NOSIGNAL);
    shutdown(fd, SHUT_WR);
    recv(fd, request, sizeof request, 0); /* closing with bytes unread would reset the connection */
    close(fd);
    metric_add(&turned_away, 1);
    if (clock_now_s() - self->warned_s > 60) {
        self->warned_s = clock_now_s();
        log_warning("turning HTTP clients away at %.0f connections: %s", metric_value(&open_sockets), cause);
    }
}

static int accept_one(const http_listener_t *self) {
    return accept4(self->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
}

static void keep_spare(http_listener_t *self) {
    if (self->spare_fd < 0)
        self->spare_fd = fcntl(self->fd, F_DUPFD_CLOEXEC, 0);
}

static bool turn_away_with_spare(http_listener_t *self) {
    if (self->spare_fd < 0)
        return false;
    close(self->spare_fd);
    self->spare_fd = -1;
    int fd = accept_one(self);
    if (fd >= 0)
        turn_away(self, fd, "no descriptor is left; raise the limit (ulimit -n)");
    keep_spare(self);
    return fd >= 0;
}

static void on_readable(uv_poll_t *poll, int status __attribute__((unused)),
                        int events __attribute__((unused))) {
    http_listener_t *self = poll->data;
    for (int i = 0; i < ACCEPTS_A_TURN; i++) {
        int fd = accept_one(self);
        if (fd >= 0 && metric_value(&open_sockets) >= self->max_connections) {
            turn_away(self, fd, "that is the limit");
        } else if (fd >= 0) {
            metric_add(&open_sockets, 1);
            self->accepted(self->context, fd);
        } else if (errno == EAGAIN) {
            return;
        } else if (errno != ECONNABORTED &&
                   !((errno == EMFILE || errno == ENFILE) && turn_away_with_spare(self))) {
            /* The socket may stay readable, and must not spin the loop. */
            uv_poll_stop(poll);
            ticker_after(self->retry, 0.05);
            return;
        }
    }
}

static void start_accepting(void *listener) {
    http_listener_t *self = listener;
    keep_spare(self);
    uv_poll_start(&self->poll, UV_READABLE, on_readable);
}

http_listener_t *http_listener_open(uv_loop_t *loop, const char *address, unsigned max_connections,
                                    http_accept_fn *accepted, void *context, failure_t *why) {
    int fd = listen_on(address, why);
    if (fd < 0)
        return NULL;
    unsigned room = room_for_connections();
    http_listener_t *self = NEW(http_listener_t);
    *self = (http_listener_t){.retry = ticker_open(loop, start_accepting, self),
                              .fd = fd,
                              .spare_fd = -1,
                              .max_connections = max_connections ? max_connections : room,
                              .warned_s = -60,
                              .accepted = accepted,
                              .context = context};
    uv_poll_init(loop, &self->poll, fd);
    self->poll.data = self;
    start_accepting(self);
    return self;
}

static void on_closed(uv_handle_t *poll) {
    free(poll->data);
}

void http_listener_close(http_listener_t **pointer) {
    http_listener_t *self = *pointer;
    if (!self)
        return;
    ticker_close(&self->retry);
    uv_close((uv_handle_t *)&self->poll, on_closed);
    close(self->fd);
    if (self->spare_fd >= 0)
        close(self->spare_fd);
    *pointer = NULL;
}

void http_socket_close(int fd) {
    close(fd);
    metric_add(&open_sockets, -1);
}
