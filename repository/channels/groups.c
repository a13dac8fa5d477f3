#include "repository/channels/groups.h"

#include "common/base/clock.h"
#include "common/base/memory.h"

#include <math.h>
#include <sodium.h>

/* The rest of a group's rate is for headers, repairs, bursts and peaks of bitrate. */
static const double usable_share = 0.7, block_share = 0.9, max_backlog_s = 0.1;

struct group {
    groups_t *pool;
    char address[MULTICAST_ADDRESS_BYTES];
    multicast_group_t *speaker; /* while it has channels */
    unsigned channels;
    double bytes_per_s, busy_until_s;
};

struct groups {
    multicast_t *multicast;
    double bytes_per_s; /* of each */
    unsigned count, next;
    group_t groups[];
};

groups_t *groups_open(node_t *node) {
    const config_t *config = node_config(node);
    multicast_t *multicast = multicast_open(node_loop(node), config, node_own_config(node));
    unsigned count = multicast ? config->multicast.groups : 0;
    groups_t *self = memory_zeroed(1, sizeof *self + count * sizeof self->groups[0]);
    self->multicast = multicast;
    self->bytes_per_s = config->multicast.bytes_per_s;
    self->count = count;
    self->next = count ? randombytes_uniform(count) : 0; /* other repositories use the same pool */
    for (unsigned i = 0; i < count; i++) {
        self->groups[i].pool = self;
        multicast_pool_address(config, i, self->groups[i].address);
    }
    return self;
}

void groups_close(groups_t **self) {
    multicast_close(&(*self)->multicast);
    free(*self);
    *self = NULL;
}

group_t *groups_take(groups_t *self, double bytes_per_s) {
    group_t *best = NULL;
    for (unsigned i = 0; i < self->count; i++) {
        group_t *group = &self->groups[(self->next + i) % self->count];
        if (!best || group->bytes_per_s < best->bytes_per_s)
            best = group;
    }
    if (!best || best->bytes_per_s + bytes_per_s > usable_share * self->bytes_per_s)
        return NULL;
    self->next = (unsigned)(best - self->groups) + 1;
    if (best->channels++ == 0)
        best->speaker = multicast_speak(self->multicast, best->address);
    best->bytes_per_s += bytes_per_s;
    return best;
}

void group_give_back(group_t **pointer, double bytes_per_s) {
    group_t *self = *pointer;
    if (!self)
        return;
    self->bytes_per_s -= bytes_per_s;
    if (--self->channels == 0) {
        self->bytes_per_s = 0;
        multicast_group_close(&self->speaker);
    }
    *pointer = NULL;
}

const char *group_address(const group_t *self) {
    return self->address;
}

double group_delay_s(const group_t *self) {
    return fmax(self->busy_until_s - max_backlog_s - clock_now_s(), 0);
}

bool group_send(group_t *self, const ProtobufCMessage *message, const blob_t *payload) {
    if (payload)
        self->busy_until_s = fmax(self->busy_until_s, clock_now_s()) +
                             (double)payload->size / (block_share * self->pool->bytes_per_s);
    return multicast_send(self->speaker, message, payload);
}
