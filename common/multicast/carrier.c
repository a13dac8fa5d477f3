#include "common/multicast/carrier.h"

#include "common/base/memory.h"
#include "common/base/result.h"

#include <arpa/inet.h>
#include <errno.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <netdb.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>
#include <zmq.h>

/* A socket's repair window takes the rate times REPAIR_MS of memory. */
enum { REPAIR_MS = 1500, FAREWELL_MS = 2000, QUEUED_FRAMES = 128, KERNEL_BUFFER_BYTES = 4 << 20 };

typedef struct {
    uint32_t id;
    void *socket;
    bool listens;
} group_t;

typedef struct {
    void *zmq;
    group_t *groups;
    size_t group_count;
    char *body;
} carrier_t;

static bool take(void *data, size_t size) {
    return size == 0 || TEMP_FAILURE_RETRY(recv(STDIN_FILENO, data, size, MSG_WAITALL)) == (ssize_t)size;
}

static void give_bytes(const void *data, size_t size) {
    for (ssize_t sent = 0; size > 0 && sent >= 0; data = (const char *)data + sent, size -= (size_t)sent)
        if ((sent = TEMP_FAILURE_RETRY(send(STDIN_FILENO, data, size, MSG_NOSIGNAL))) < 0)
            return;
}

static void give(carrier_verb_t verb, uint32_t group, const void *data, size_t size) {
    carrier_record_t record = {verb, group, (uint32_t)size};
    give_bytes(&record, sizeof record);
    give_bytes(data, size);
}

static bool has_address(const struct addrinfo *list, struct in_addr address) {
    for (; list; list = list->ai_next)
        if (((const struct sockaddr_in *)list->ai_addr)->sin_addr.s_addr == address.s_addr)
            return true;
    return false;
}

/* epgm takes only an address, and asserts on one that it cannot use. */
static bool find_interface(const char *wanted, char text[INET_ADDRSTRLEN], failure_t *why) {
    struct ifaddrs *interfaces;
    if (getifaddrs(&interfaces) != 0)
        return failure_set(why, "cannot list the network interfaces: %s", strerror(errno));
    struct addrinfo *named = NULL, hints = {.ai_family = AF_INET, .ai_socktype = SOCK_DGRAM};
    if (if_nametoindex(wanted) == 0 && getaddrinfo(wanted, NULL, &hints, &named) != 0)
        named = NULL;
    bool found = false;
    for (const struct ifaddrs *each = interfaces; each && !found; each = each->ifa_next) {
        if (!each->ifa_addr || each->ifa_addr->sa_family != AF_INET ||
            (each->ifa_flags & (IFF_UP | IFF_MULTICAST | IFF_LOOPBACK)) != (IFF_UP | IFF_MULTICAST))
            continue;
        struct in_addr address = ((const struct sockaddr_in *)each->ifa_addr)->sin_addr;
        found = (strcmp(each->ifa_name, wanted) == 0 || has_address(named, address)) &&
                inet_ntop(AF_INET, &address, text, INET_ADDRSTRLEN);
    }
    if (named)
        freeaddrinfo(named);
    freeifaddrs(interfaces);
    return found ||
           failure_set(why, "%s is not an interface of this machine that is up, with IPv4 and multicast",
                       wanted);
}

static void set(void *socket, int option, int value) {
    zmq_setsockopt(socket, option, &value, sizeof value);
}

static void *open_socket(carrier_t *self, const carrier_group_t *group, bool listens, failure_t *why) {
    char own[INET_ADDRSTRLEN], endpoint[80];
    if (!find_interface(group->interface, own, why))
        return NULL;
    snprintf(endpoint, sizeof endpoint, "epgm://%s;%s", own, group->address);
    void *socket = zmq_socket(self->zmq, listens ? ZMQ_SUB : ZMQ_PUB);
    int64_t frame_limit = CARRIER_MAX_RECORD_BYTES;
    zmq_setsockopt(socket, ZMQ_MAXMSGSIZE, &frame_limit, sizeof frame_limit);
    set(socket, ZMQ_RATE, group->kilobits_per_s);
    set(socket, ZMQ_RECOVERY_IVL, REPAIR_MS);
    set(socket, ZMQ_MULTICAST_HOPS, group->hops);
    set(socket, ZMQ_LINGER, listens ? 0 : FAREWELL_MS);
    set(socket, listens ? ZMQ_RCVHWM : ZMQ_SNDHWM, QUEUED_FRAMES);
    set(socket, listens ? ZMQ_RCVBUF : ZMQ_SNDBUF, KERNEL_BUFFER_BYTES);
    if (listens)
        zmq_setsockopt(socket, ZMQ_SUBSCRIBE, "", 0);
    if (zmq_connect(socket, endpoint) == 0)
        return socket;
    failure_write(why, "cannot open %s: %s", endpoint, zmq_strerror(errno));
    zmq_close(socket);
    return NULL;
}

static bool obey(carrier_t *self) {
    carrier_record_t record;
    if (!take(&record, sizeof record) || record.size > CARRIER_MAX_RECORD_BYTES ||
        !take(self->body, record.size))
        return false;
    group_t *group = NULL;
    for (size_t i = 0; i < self->group_count; i++)
        if (self->groups[i].id == record.group)
            group = &self->groups[i];

    if (record.verb == CARRIER_SPEAK || record.verb == CARRIER_LISTEN) {
        failure_t why;
        bool listens = record.verb == CARRIER_LISTEN;
        void *socket = open_socket(self, (const carrier_group_t *)self->body, listens, &why);
        if (socket)
            *APPEND(self->groups, self->group_count) = (group_t){record.group, socket, listens};
        else
            give(CARRIER_FAILED, record.group, why.text, strlen(why.text));
    } else if (group && record.verb == CARRIER_FRAME) {
        zmq_send(group->socket, self->body, record.size, ZMQ_DONTWAIT);
    } else if (group && record.verb == CARRIER_CLOSE) {
        zmq_close(group->socket);
        *group = self->groups[--self->group_count];
    }
    return true;
}

static bool take_turn(carrier_t *self) {
    size_t count = self->group_count;
    zmq_pollitem_t *items = NEW_ARRAY(zmq_pollitem_t, count + 1);
    for (size_t i = 0; i < count; i++)
        items[i] = (zmq_pollitem_t){.socket = self->groups[i].socket,
                                    .events = self->groups[i].listens ? ZMQ_POLLIN : 0};
    items[count] = (zmq_pollitem_t){.fd = STDIN_FILENO, .events = ZMQ_POLLIN};
    zmq_poll(items, (int)count + 1, -1);
    for (size_t i = 0; i < count; i++) {
        int size = items[i].revents
                       ? zmq_recv(items[i].socket, self->body, CARRIER_MAX_RECORD_BYTES, ZMQ_DONTWAIT)
                       : -1;
        if (size >= 0)
            give(CARRIER_FRAME, self->groups[i].id, self->body, MIN((size_t)size, CARRIER_MAX_RECORD_BYTES));
    }
    bool commanded = items[count].revents != 0;
    free(items);
    return !commanded || obey(self);
}

int carrier_main(void) {
    /* Signals to the whole process group are for the node, which ends its carrier in its own time. */
    signal(SIGINT, SIG_IGN);
    signal(SIGTERM, SIG_IGN);
    signal(SIGHUP, SIG_IGN);
    carrier_t self = {.zmq = zmq_ctx_new(), .body = memory_zeroed(1, CARRIER_MAX_RECORD_BYTES)};
    while (take_turn(&self))
        ;
    _exit(EXIT_DONE); /* the node has gone: nothing is worth flushing */
}
