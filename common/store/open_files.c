/* The bounded set of open segment files, and what can be learnt of one without touching the disk. */
#include "common/store/internal.h"

#include "common/base/memory.h"

#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

/* A block seen in the page cache is taken to stay there for 4 s, unless another has lately been found
 * missing. Where the cache cannot be seen, one that was just read is given a moment. */
enum { TICKS_A_SECOND = 64, RESIDENT_TICKS = 256, HIDDEN_RESIDENT_TICKS = 4, PRESSURE_TICKS = 640 };
enum { WARM_TICKS = 16 };
enum { PROBE_BYTES = 4 << 20, LEAST_PAGE_BYTES = 4096 };

store_file_t *file_new(segment_t *segment, int fd) {
    store_file_t *self =
        memory_zeroed(1, sizeof *self + segment->title->segment_blocks * sizeof self->resident_ticks[0]);
    self->store = segment->title->store;
    self->segment = segment;
    self->references = 1;
    self->fd = fd;
    return self;
}

store_file_t *file_retain(store_file_t *self) {
    atomic_fetch_add(&self->references, 1);
    return self;
}

static void close_file(void *context) {
    store_file_t *self = context;
    if (self->pages)
        munmap(self->pages, self->size);
    close(self->fd);
    free(self);
}

/* The last close of an unlinked file frees its extents, which is no work for an event loop. */
void file_release(store_file_t **pointer) {
    store_file_t *self = *pointer;
    *pointer = NULL;
    if (!self || atomic_fetch_sub(&self->references, 1) > 1)
        return;
    if (self->store->writer)
        workers_submit(self->store->writer, close_file, NULL, NULL, self);
    else
        close_file(self);
}

void file_detach(segment_t *segment) {
    if (!segment->file)
        return;
    store_t *store = segment->title->store;
    TAILQ_REMOVE(&store->open_files, segment->file, link);
    store->open_file_count--;
    file_release(&segment->file);
}

store_file_t *file_use(segment_t *segment) {
    store_file_t *self = segment->file;
    if (!self)
        return NULL;
    TAILQ_REMOVE(&self->store->open_files, self, link);
    TAILQ_INSERT_TAIL(&self->store->open_files, self, link);
    return file_retain(self);
}

static void map_pages(store_file_t *self) {
    block_range_t range = segment_range(self->segment);
    self->size = MIN(block_offset(range.end), self->segment->title->size) - block_offset(range.first);
    void *pages = mmap(NULL, self->size, PROT_NONE, MAP_SHARED, self->fd, 0);
    self->pages = pages == MAP_FAILED ? NULL : pages;
}

/* A segment that was removed or opened meanwhile does not keep the file; only the caller does. */
store_file_t *file_attach(segment_t *segment, int fd) {
    store_t *store = segment->title->store;
    store_file_t *self = file_new(segment, fd);
    if (segment->removed || segment->file)
        return self;
    map_pages(self);
    if (store->open_file_count >= store->open_file_limit)
        file_detach(TAILQ_FIRST(&store->open_files)->segment);
    TAILQ_INSERT_TAIL(&store->open_files, self, link);
    store->open_file_count++;
    segment->file = self;
    return file_retain(self);
}

store_file_t *file_open(segment_t *segment) {
    store_t *store = segment->title->store;
    store_lock(store);
    store_file_t *self = file_use(segment);
    store_unlock(store);
    if (self)
        return self;
    segment_id_t id = segment_id(segment);
    int fd = segment_file_open(store->folder, &id);
    if (fd < 0)
        return NULL;
    store_lock(store);
    self = file_attach(segment, fd);
    store_unlock(store);
    return self;
}

int64_t file_changed_ns(int fd) {
    struct stat status;
    return fstat(fd, &status) == 0 ? status.st_ctim.tv_sec * 1000000000LL + status.st_ctim.tv_nsec : -1;
}

/* Something other than the store has touched the file: its blocks must prove themselves again. */
void file_notice_change(segment_t *segment, int64_t changed_ns) {
    if (changed_ns == segment->changed_ns)
        return;
    segment->changed_ns = changed_ns;
    for (uint32_t slot = 0; slot < segment->title->segment_blocks; slot++)
        if (segment->slots[slot].state == BLOCK_READY)
            segment_set_state(segment, slot, BLOCK_UNCHECKED);
}

static unsigned ticks(double now_s) {
    return (unsigned)(uint64_t)(now_s * TICKS_A_SECOND);
}

void file_note_resident(store_file_t *self, uint32_t slot, double now_s) {
    atomic_store_explicit(&self->resident_ticks[slot], ticks(now_s), memory_order_relaxed);
}

/* Either may be the later, since threads read the clock at different times. */
static unsigned ticks_from(unsigned then, double now_s) {
    unsigned now = ticks(now_s);
    return MIN(now - then, then - now);
}

static unsigned ticks_unseen(const store_file_t *self, uint32_t slot, double now_s) {
    return ticks_from(atomic_load_explicit(&self->resident_ticks[slot], memory_order_relaxed), now_s);
}

bool file_was_warm(const store_file_t *self, uint32_t slot, double now_s) {
    return ticks_unseen(self, slot, now_s) < WARM_TICKS;
}

/* The first of these slots that is not wholly in the page cache, or their end. A read with RWF_NOWAIT would
 * tell too, but a miss would start the disk's read-ahead from the loop. */
static uint32_t first_uncached(const store_file_t *self, block_range_t slots) {
    if (self->store->lives_in_memory)
        return slots.end;
    if (!self->pages)
        return slots.first;
    unsigned char flags[PROBE_BYTES / LEAST_PAGE_BYTES];
    size_t page_bytes = (size_t)getpagesize(), end = MIN(block_offset(slots.end), self->size);
    for (size_t at = block_offset(slots.first); at < end; at += PROBE_BYTES) {
        size_t size = MIN(end - at, PROBE_BYTES);
        if (mincore(self->pages + at, size, flags) != 0)
            return block_at(at);
        for (size_t page = 0; page * page_bytes < size; page++)
            if (!(flags[page] & 1))
                return block_at(at + page * page_bytes);
    }
    return slots.end;
}

bool file_has_in_cache(const store_file_t *self, uint32_t slot) {
    return first_uncached(self, (block_range_t){slot, slot + 1}) > slot;
}

bool file_shows_cache(const store_file_t *self) {
    return self->pages && !self->store->cache_is_hidden;
}

static unsigned trusted_ticks(const store_file_t *self, double now_s) {
    if (ticks_from(self->store->missed_ticks, now_s) >= PRESSURE_TICKS)
        return RESIDENT_TICKS;
    return file_shows_cache(self) ? 0 : HIDDEN_RESIDENT_TICKS;
}

size_t file_resident_bytes(store_file_t *self, uint64_t offset, size_t size, double now_s) {
    block_range_t slots = {block_at(offset), block_count(offset + size)};
    unsigned trusted = trusted_ticks(self, now_s);
    while (slots.first < slots.end && ticks_unseen(self, slots.first, now_s) < trusted)
        slots.first++;
    uint32_t reached = first_uncached(self, slots);
    for (uint32_t slot = slots.first; slot < reached; slot++)
        file_note_resident(self, slot, now_s);
    if (reached == slots.end)
        return size;
    self->store->missed_ticks = ticks(now_s);
    return MAX(block_offset(reached), offset) - offset;
}
