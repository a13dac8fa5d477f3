/* A set of a title's blocks, as runs. Start from {0}. */
#pragma once

#include "common/title/title.h"

#define BLOCK_NONE UINT32_MAX
#define EVERY_BLOCK ((block_range_t){0, BLOCK_NONE})

typedef struct {
    block_range_t *runs; /* rising; none is empty, and no two touch */
    uint32_t count, capacity;
} block_set_t;

void block_set_add(block_set_t *self, block_range_t range);
void block_set_remove(block_set_t *self, block_range_t range);
void block_set_add_all(block_set_t *self, const block_set_t *other);
void block_set_remove_all(block_set_t *self, const block_set_t *other);
void block_set_assign(block_set_t *self, const block_set_t *other);
void block_set_free(block_set_t *self);

/* The members that follow each other from the first at or after `from`; {BLOCK_NONE, BLOCK_NONE} if none. */
block_range_t block_set_run_from(const block_set_t *self, uint32_t from);
bool block_set_has(const block_set_t *self, uint32_t index);

/* Of the members within a range, in a title of that size. */
uint64_t block_set_bytes(const block_set_t *self, block_range_t within, uint64_t title_size);
