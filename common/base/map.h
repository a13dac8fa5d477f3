/* A hash map from byte strings to pointers. Start from {0}. It copies keys and does not own values. */
#pragma once

#include <stddef.h>
#include <string.h>

typedef struct map_entry {
    struct map_entry *chain, *older, *newer;
    void *value;
    size_t hash, key_size;
    char key[]; /* with a NUL after it */
} map_entry_t;

typedef struct {
    map_entry_t **buckets, *oldest, *newest;
    size_t bucket_count, count;
} map_t;

void *map_get(const map_t *self, const void *key, size_t key_size);
void *map_put(map_t *self, const void *key, size_t key_size, void *value); /* gives the value replaced */
void *map_remove(map_t *self, const void *key, size_t key_size);           /* gives the value removed */
void map_clear(map_t *self, void (*free_value)(void *));                   /* free_value may be NULL */

static inline void *map_get_string(const map_t *self, const char *key) {
    return map_get(self, key, strlen(key));
}

static inline void *map_put_string(map_t *self, const char *key, void *value) {
    return map_put(self, key, strlen(key), value);
}

static inline void *map_remove_string(map_t *self, const char *key) {
    return map_remove(self, key, strlen(key));
}

/* Visits entries in the order of their insertion. The body may remove the current one, and no other. */
// NOLINTBEGIN(bugprone-macro-parentheses): `entry` is a name being declared
#define MAP_FOREACH(entry, map)                                                                              \
    for (map_entry_t *entry = (map)->oldest, *entry##_next = NULL;                                           \
         entry && (entry##_next = entry->newer, 1); entry = entry##_next)
// NOLINTEND(bugprone-macro-parentheses)
