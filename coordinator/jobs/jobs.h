/* An operator's commands, sent to the nodes that carry them out and followed to their end.
 * The latest are remembered until the coordinator stops. For the main thread. */
#pragma once

#include "coordinator/registry/registry.h"
#include "proto/jobs.pb-c.h"

typedef struct jobs jobs_t;

jobs_t *jobs_open(node_t *node, registry_t *registry);
void jobs_close(jobs_t **self);

bool jobs_verb_named(const char *name, Coldreel__Verb *verb);

/* Gives the job's id, or 0 when too many are running. A member that is down fails its part. */
uint64_t jobs_start(jobs_t *self, Coldreel__Verb verb, const char *target, member_t *const *members,
                    size_t count);

json_t *jobs_describe(const jobs_t *self, uint64_t id); /* NULL if there is none */
json_t *jobs_describe_all(const jobs_t *self);          /* the newest first */
