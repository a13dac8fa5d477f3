/* The cluster's nodes: those of the file, and any other that registers. It takes their reports, tells
 * them of each other and keeps them in the archive. A member lasts as long as the registry does.
 * For the main thread. */
#pragma once

#include "coordinator/history/archive.h"
#include "coordinator/registry/member.h"

typedef struct registry registry_t;

typedef struct {
    void (*down)(void *context, member_t *member); /* its session has ended */
    void (*section)(void *context, member_t *member, const char *name, json_t *section);
    void *context;
} registry_watcher_t; /* either call may be NULL */

registry_t *registry_open(node_t *node, archive_t *archive);
void registry_close(registry_t **self); /* calls nobody */
void registry_reload(registry_t *self);
void registry_watch(registry_t *self, registry_watcher_t watcher);

/* NULL past the last. Forgotten members are included. */
member_t *registry_at(const registry_t *self, size_t index);
// NOLINTBEGIN(bugprone-macro-parentheses): `member` is a name being declared
#define MEMBER_FOREACH(member, registry)                                                                     \
    for (member_t *member = registry_at(registry, 0); member;                                                \
         member = registry_at(registry, member->index + 1))
// NOLINTEND(bugprone-macro-parentheses)

member_t *registry_find(const registry_t *self, const char *name);          /* NULL if forgotten, too */
member_t *registry_of_peer(const registry_t *self, const bus_peer_t *peer); /* NULL unless registered */
size_t registry_count(const registry_t *self, role_t role);

figures_t registry_totals(const registry_t *self);
double registry_recent_per_s(const registry_t *self, figure_t figure);

void registry_set_drained(registry_t *self, member_t *member, bool drained);
void registry_forget(registry_t *self, member_t *member); /* one that is down and not listed */

/* Adds the time since the last call to the members' figures. Call it often. */
void registry_integrate(registry_t *self, uint64_t catalogue_bytes);
void registry_save(registry_t *self);
