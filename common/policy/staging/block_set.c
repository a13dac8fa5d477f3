#include "common/policy/staging/block_set.h"

#include "common/base/memory.h"

/* Puts `count` runs in place of those from `first` to `end`. */
static void splice(block_set_t *self, uint32_t first, uint32_t end, const block_range_t *runs,
                   uint32_t count) {
    uint32_t total = self->count - (end - first) + count;
    if (total > self->capacity) {
        self->capacity = MAX(total, 2 * self->capacity);
        self->runs = memory_resize(self->runs, self->capacity, sizeof *self->runs);
    }
    memmove(self->runs + first + count, self->runs + end, (self->count - end) * sizeof *runs);
    memcpy(self->runs + first, runs, count * sizeof *runs);
    self->count = total;
}

/* The place of the first run that ends after `index`. */
static uint32_t place_of(const block_set_t *self, uint32_t index) {
    uint32_t place = 0;
    while (place < self->count && self->runs[place].end <= index)
        place++;
    return place;
}

void block_set_add(block_set_t *self, block_range_t range) {
    if (range.first >= range.end)
        return;
    uint32_t first = range.first ? place_of(self, range.first - 1) : 0, end = first;
    for (; end < self->count && self->runs[end].first <= range.end; end++) {
        range.first = MIN(range.first, self->runs[end].first);
        range.end = MAX(range.end, self->runs[end].end);
    }
    splice(self, first, end, &range, 1);
}

void block_set_remove(block_set_t *self, block_range_t range) {
    uint32_t first = place_of(self, range.first), end = first, count = 0;
    while (end < self->count && self->runs[end].first < range.end)
        end++;
    if (first == end || range.first >= range.end)
        return;
    block_range_t left[2];
    if (self->runs[first].first < range.first)
        left[count++] = (block_range_t){self->runs[first].first, range.first};
    if (self->runs[end - 1].end > range.end)
        left[count++] = (block_range_t){range.end, self->runs[end - 1].end};
    splice(self, first, end, left, count);
}

void block_set_add_all(block_set_t *self, const block_set_t *other) {
    for (uint32_t i = 0; i < other->count; i++)
        block_set_add(self, other->runs[i]);
}

void block_set_remove_all(block_set_t *self, const block_set_t *other) {
    for (uint32_t i = 0; i < other->count; i++)
        block_set_remove(self, other->runs[i]);
}

void block_set_assign(block_set_t *self, const block_set_t *other) {
    self->count = 0;
    block_set_add_all(self, other);
}

void block_set_free(block_set_t *self) {
    free(self->runs);
    *self = (block_set_t){0};
}

block_range_t block_set_run_from(const block_set_t *self, uint32_t from) {
    uint32_t place = place_of(self, from);
    if (place == self->count)
        return (block_range_t){BLOCK_NONE, BLOCK_NONE};
    return (block_range_t){MAX(from, self->runs[place].first), self->runs[place].end};
}

bool block_set_has(const block_set_t *self, uint32_t index) {
    return index != BLOCK_NONE && block_set_run_from(self, index).first == index;
}

uint64_t block_set_bytes(const block_set_t *self, block_range_t within, uint64_t title_size) {
    uint64_t bytes = 0;
    for (uint32_t i = 0; i < self->count; i++) {
        uint64_t from = block_offset(MAX(self->runs[i].first, within.first));
        uint64_t to = MIN(block_offset(MIN(self->runs[i].end, within.end)), title_size);
        bytes += to > from ? to - from : 0;
    }
    return bytes;
}
