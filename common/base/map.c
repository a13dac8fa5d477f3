#include "common/base/map.h"

#include "common/base/memory.h"

#include <xxhash.h>

static map_entry_t **find(const map_t *self, const void *key, size_t key_size, size_t hash) {
    map_entry_t **link = &self->buckets[hash & (self->bucket_count - 1)];
    while (*link && !((*link)->hash == hash && (*link)->key_size == key_size &&
                      memcmp((*link)->key, key, key_size) == 0))
        link = &(*link)->chain;
    return link;
}

static void grow(map_t *self) {
    free(self->buckets);
    self->bucket_count = MAX(self->bucket_count * 2, 8);
    self->buckets = NEW_ARRAY(map_entry_t *, self->bucket_count);
    for (map_entry_t *entry = self->oldest; entry; entry = entry->newer) {
        map_entry_t **bucket = &self->buckets[entry->hash & (self->bucket_count - 1)];
        entry->chain = *bucket;
        *bucket = entry;
    }
}

void *map_get(const map_t *self, const void *key, size_t key_size) {
    map_entry_t *entry = self->count ? *find(self, key, key_size, XXH3_64bits(key, key_size)) : NULL;
    return entry ? entry->value : NULL;
}

void *map_put(map_t *self, const void *key, size_t key_size, void *value) {
    if (self->count >= self->bucket_count)
        grow(self);
    size_t hash = XXH3_64bits(key, key_size);
    map_entry_t **link = find(self, key, key_size, hash);
    if (*link) {
        void *replaced = (*link)->value;
        (*link)->value = value;
        return replaced;
    }
    map_entry_t *entry = memory_zeroed(1, sizeof *entry + key_size + 1);
    *entry = (map_entry_t){.older = self->newest, .value = value, .hash = hash, .key_size = key_size};
    memcpy(entry->key, key, key_size);
    *(self->newest ? &self->newest->newer : &self->oldest) = entry;
    *link = self->newest = entry;
    self->count++;
    return NULL;
}

void *map_remove(map_t *self, const void *key, size_t key_size) {
    if (!self->count)
        return NULL;
    map_entry_t **link = find(self, key, key_size, XXH3_64bits(key, key_size));
    map_entry_t *entry = *link;
    if (!entry)
        return NULL;
    *link = entry->chain;
    *(entry->older ? &entry->older->newer : &self->oldest) = entry->newer;
    *(entry->newer ? &entry->newer->older : &self->newest) = entry->older;
    self->count--;
    void *value = entry->value;
    free(entry);
    return value;
}

void map_clear(map_t *self, void (*free_value)(void *)) {
    map_t old = *self;
    *self = (map_t){0};
    MAP_FOREACH (entry, &old) {
        if (free_value)
            free_value(entry->value);
        free(entry);
    }
    free(old.buckets);
}
