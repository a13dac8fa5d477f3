/* A title's segments in memory, and the counts that follow from the states of their blocks. */
#include "common/store/internal.h"

#include "common/base/log.h"
#include "common/base/memory.h"

#include <errno.h>
#include <unistd.h>

segment_id_t segment_id(const segment_t *self) {
    const store_title_t *title = self->title;
    return (segment_id_t){title->version, title->size, title->segment_blocks, self->index};
}

block_range_t segment_range(const segment_t *self) {
    uint32_t first = self->index * self->title->segment_blocks;
    return (block_range_t){first, MIN(first + self->title->segment_blocks, block_count(self->title->size))};
}

size_t segment_place(const store_title_t *title, uint32_t block) {
    uint32_t index = block / title->segment_blocks;
    if (index < title->segment_count && title->segments[index]->index == index)
        return index;
    size_t low = 0, high = title->segment_count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (title->segments[middle]->index < index)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

segment_t *segment_find(const store_title_t *title, uint32_t block) {
    size_t place = segment_place(title, block);
    bool found =
        place < title->segment_count && title->segments[place]->index == block / title->segment_blocks;
    return found ? title->segments[place] : NULL;
}

segment_t *segment_enter(store_title_t *title, uint32_t block) {
    segment_t *self = segment_find(title, block);
    if (self)
        return self;
    self = memory_zeroed(1, sizeof *self + title->segment_blocks * sizeof self->slots[0]);
    self->title = title;
    self->index = block / title->segment_blocks;
    self->references = 1;
    self->part = part_of(title, segment_range(self));
    title->references++;

    size_t place = segment_place(title, block), after = title->segment_count - place;
    (void)APPEND(title->segments, title->segment_count);
    memmove(&title->segments[place + 1], &title->segments[place], after * sizeof *title->segments);
    return title->segments[place] = self;
}

segment_t *segment_retain(segment_t *self) {
    self->references++;
    return self;
}

void segment_release(segment_t *self) {
    if (--self->references > 0)
        return;
    title_leave(self->title);
    free(self->spilled);
    free(self);
}

static size_t slot_bytes(const segment_t *self, uint32_t slot) {
    return block_size(self->title->size, segment_range(self).first + slot);
}

static uint64_t slot_disk_bytes(const segment_t *self, uint32_t slot) {
    return (slot_bytes(self, slot) + SEGMENT_PAGE_BYTES - 1) / SEGMENT_PAGE_BYTES * SEGMENT_PAGE_BYTES;
}

uint64_t segment_room_needed(const segment_t *self, uint32_t slot) {
    return slot_disk_bytes(self, slot) + (self->disk_bytes ? 0 : SEGMENT_PAGE_BYTES);
}

static bool takes_disk(block_state_t state) {
    return state == BLOCK_WRITING || state == BLOCK_UNCHECKED || state == BLOCK_READY;
}

static void count_disk(segment_t *self, int64_t change_bytes) {
    self->disk_bytes += (uint64_t)change_bytes;
    part_count_bytes(&self->title->parts[self->part], change_bytes);
}

void segment_set_state(segment_t *self, uint32_t slot, block_state_t state) {
    block_state_t old = self->slots[slot].state;
    self->slots[slot].state = (uint8_t)state;
    if (old == BLOCK_SPILLED)
        spill_discard(self, slot);

    int arrived = (state != BLOCK_ABSENT) - (old != BLOCK_ABSENT);
    self->blocks += (uint32_t)arrived;
    self->title->stored_bytes += (uint64_t)(arrived * (int64_t)slot_bytes(self, slot));
    if (takes_disk(state) && !takes_disk(old))
        count_disk(self, (int64_t)segment_room_needed(self, slot));
    else if (takes_disk(old) && !takes_disk(state))
        count_disk(self, -(int64_t)slot_disk_bytes(self, slot));
    if (self->disk_bytes == SEGMENT_PAGE_BYTES && !self->created)
        count_disk(self, -SEGMENT_PAGE_BYTES);
}

void segment_forget(segment_t *self) {
    store_title_t *title = self->title;
    block_range_t range = segment_range(self);
    for (uint32_t slot = 0; slot < range.end - range.first; slot++)
        segment_set_state(self, slot, BLOCK_ABSENT);
    count_disk(self, -(int64_t)self->disk_bytes);
    file_detach(self);

    size_t place = segment_place(title, range.first);
    title->segment_count--;
    memmove(&title->segments[place], &title->segments[place + 1],
            (title->segment_count - place) * sizeof *title->segments);
    self->removed = true;
    segment_release(self);
}

static void unlink_file(void *path) {
    if (unlink(path) != 0 && errno != ENOENT && errno != ENOTDIR)
        log_warning("cannot remove %s: %s", (char *)path, strerror(errno));
    free(path);
}

void segment_remove(segment_t *self) {
    if (self->removed)
        return;
    store_title_t *title = self->title;
    segment_id_t id = segment_id(self);
    block_range_t range = segment_range(self);
    bool had_blocks = self->blocks > 0;
    workers_submit(title->store->writer, unlink_file, NULL, NULL,
                   segment_file_path(title->store->folder, &id));
    title->references++;
    segment_forget(self);
    waiters_wake(title, range);
    if (had_blocks)
        store_report_loss(title);
    title_leave(title);
}

void segment_remove_if_empty(segment_t *self) {
    if (self->blocks == 0)
        segment_remove(self);
}
