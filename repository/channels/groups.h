/* The pool of multicast groups, as a repository's channels share it. For the main thread. */
#pragma once

#include "common/multicast/multicast.h"
#include "common/node/node.h"

typedef struct groups groups_t;
typedef struct group group_t;

groups_t *groups_open(node_t *node);
void groups_close(groups_t **self); /* once every group is given back */

/* The least loaded group; NULL if multicast is off, or if no group has room for that rate. */
group_t *groups_take(groups_t *self, double bytes_per_s);
void group_give_back(group_t **self, double bytes_per_s); /* *self may be NULL */

const char *group_address(const group_t *self);

/* How long to wait before sending a block, so that a burst does not outrun the group's rate. */
double group_delay_s(const group_t *self);
bool group_send(group_t *self, const ProtobufCMessage *message, const blob_t *payload);
