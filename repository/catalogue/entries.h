/* The catalogue in memory: for each id, its copies and its current version. For the main thread. */
#pragma once

#include "common/base/map.h"
#include "repository/catalogue/records.h"

#include <sys/queue.h>

typedef struct entry {
    TAILQ_ENTRY(entry) by_sequence, to_probe;
    uint64_t sequence;
    title_t *title;  /* as published: one of its copies'; NULL once it has gone */
    copy_t **copies; /* those of the current version first, in the order in which to read them */
    size_t copy_count, current_count;
    bool is_to_probe, was_probed; /* the prober's, for the current version */
    char id[];
} entry_t;

typedef TAILQ_HEAD(entry_list, entry) entry_list_t;

typedef struct {
    node_t *node;
    stage_t *stage;
    map_t by_id;              /* an entry stays until entries_free */
    entry_list_t by_sequence; /* the latest change last */
    size_t title_count;
} entries_t;

void entries_init(entries_t *self, node_t *node, stage_t *stage);
void entries_free(entries_t *self);

/* Takes in a change, and gives the entry that it belongs to. */
entry_t *entries_apply(entries_t *self, copy_t **copy);

/* Gives the entry's title and copies to the stage. */
void entries_publish(const entries_t *self, const entry_t *entry);

/* The title whose id is `path`, or else the folder title that has it as a member; or NULL. */
entry_t *entries_at(const entries_t *self, const char *path);

/* The library that is read first, and whether that is slow to start. The entry must have a title. */
const char *entry_library(const entry_t *self);
bool entry_is_slow(const entry_t *self);
