/* A priority queue of nodes embedded in their owners: the least `key` first, then the least `tie`.
 * Heaps and nodes start from {0}. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    double key, tie;
    size_t place; /* 1 + its index while queued */
} heap_node_t;

typedef struct {
    heap_node_t **nodes;
    size_t count, capacity;
} heap_t;

void heap_set(heap_t *self, heap_node_t *node, double key, double tie); /* inserts or moves */
void heap_remove(heap_t *self, heap_node_t *node);                      /* if it is queued */
heap_node_t *heap_pop(heap_t *self);                                    /* NULL when empty */
void heap_free(heap_t *self);

static inline heap_node_t *heap_first(const heap_t *self) {
    return self->count ? self->nodes[0] : NULL;
}

static inline bool heap_node_is_queued(const heap_node_t *node) {
    return node->place != 0;
}
