#include "common/base/heap.h"

#include "common/base/memory.h"

static bool before(const heap_node_t *a, const heap_node_t *b) {
    return a->key != b->key ? a->key < b->key : a->tie < b->tie;
}

static void place(heap_t *self, heap_node_t *node, size_t index) {
    self->nodes[index] = node;
    node->place = index + 1;
}

/* Moves `node` from the vacant `index` to where it belongs. */
static void settle(heap_t *self, heap_node_t *node, size_t index) {
    while (index > 0 && before(node, self->nodes[(index - 1) / 2])) {
        place(self, self->nodes[(index - 1) / 2], index);
        index = (index - 1) / 2;
    }
    for (size_t child; (child = 2 * index + 1) < self->count; index = child) {
        if (child + 1 < self->count && before(self->nodes[child + 1], self->nodes[child]))
            child++;
        if (!before(self->nodes[child], node))
            break;
        place(self, self->nodes[child], index);
    }
    place(self, node, index);
}

void heap_set(heap_t *self, heap_node_t *node, double key, double tie) {
    node->key = key;
    node->tie = tie;
    if (!node->place) {
        if (self->count == self->capacity) {
            self->capacity = MAX(self->capacity * 2, 16);
            self->nodes = memory_resize(self->nodes, self->capacity, sizeof *self->nodes);
        }
        node->place = ++self->count;
    }
    settle(self, node, node->place - 1);
}

void heap_remove(heap_t *self, heap_node_t *node) {
    if (!node->place)
        return;
    heap_node_t *last = self->nodes[--self->count];
    if (last != node)
        settle(self, last, node->place - 1);
    node->place = 0;
}

heap_node_t *heap_pop(heap_t *self) {
    heap_node_t *first = heap_first(self);
    if (first)
        heap_remove(self, first);
    return first;
}

void heap_free(heap_t *self) {
    free(self->nodes);
    *self = (heap_t){0};
}
