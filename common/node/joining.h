/* An edge started with --join writes its own cluster file, from its flags and the coordinator's settings,
 * and keeps that file up to date. So it follows the cluster's policy and its rules of access. */
#pragma once

#include "common/node/node.h"

/* As given; NULL takes the default. */
typedef struct {
    const char *coordinator, *key, *state, *address, *http, *url, *disk, *group;
} joining_flags_t;

typedef struct joining joining_t;

/* Gives the path of the file, which the caller frees, or NULL. It blocks until the coordinator answers,
 * or for a few seconds if there is a file from an earlier run. `name` may be NULL. */
char *joining_prepare(const joining_flags_t *flags, const char *name, failure_t *why);

/* On the coordinator, answers such edges. On one of them, calls `changed` when it has rewritten the file.
 * Gives NULL on any other node. `flags` must last. */
joining_t *joining_open(node_t *node, const joining_flags_t *flags, void (*changed)(node_t *node));
void joining_close(joining_t **self); /* *self may be NULL */
