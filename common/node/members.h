/* The other nodes: those of the cluster file, and those of the coordinator's last directory, which is
 * kept in the node's folder. Where both name a node, the file wins. For the main thread. */
#pragma once

#include "common/node/node.h"

typedef struct members members_t;

members_t *members_open(node_t *node);
void members_close(members_t **self);
void members_reload(members_t *self);
void members_set_directory(members_t *self, const Coldreel__Directory *directory);

const node_member_t *members_list(const members_t *self, size_t *count);
void members_watch(members_t *self, void (*changed)(void *context), void *context);
