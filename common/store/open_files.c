/* The bounded set of open segment files, and what can be learnt of one without touching the disk. */
#include "common/store/internal.h"

#include "common/base/memory.h"

#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

/* A block seen in the page cache is taken to stay there for a second, unless another has lately been found
 * missing. Where the cache cannot be seen, one that was just read is given a moment. */
enum { TICKS_A_SECOND = 64, RESIDENT_TICKS = 64, HIDDEN_RESIDENT_TICKS = 4, PRESSURE_TICKS = 640 };
enum { WARM_TICKS = 16, LEAST_PAGE_BYTES = 4096 };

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

static unsigned ticks_unseen(const store_file_t *self, uint32_t slot, double now_s) {
    return ticks(now_s) - atomic_load_explicit(&self->resident_ticks[slot], memory_order_relaxed);
}

bool file_was_warm(const store_file_t *self, uint32_t slot, double now_s) {
    return ticks_unseen(self, slot, now_s) < WARM_TICKS;
}

/* A read with RWF_NOWAIT would tell too, but a miss would start the disk's read-ahead from the loop. */
bool file_has_in_cache(const store_file_t *self, uint32_t slot) {
    if (self->store->lives_in_memory)
        return true;
    unsigned char flags[BLOCK_BYTES / LEAST_PAGE_BYTES];
    size_t size = MIN(BLOCK_BYTES, self->size - block_offset(slot)), page_bytes = (size_t)getpagesize();
    bool cached = self->pages && mincore(self->pages + block_offset(slot), size, flags) == 0;
    for (size_t page = 0; cached && page * page_bytes < size; page++)
        cached = flags[page] & 1;
    return cached;
}

static bool is_pressed(const store_t *store, double now_s) {
    return ticks(now_s) - store->missed_ticks < PRESSURE_TICKS;
}

static unsigned trusted_ticks(const store_t *store, double now_s) {
    if (!is_pressed(store, now_s))
        return RESIDENT_TICKS;
    return store->cache_is_hidden ? HIDDEN_RESIDENT_TICKS : 0;
}

static bool block_is_resident(store_file_t *self, uint32_t slot, double now_s) {
    if (ticks_unseen(self, slot, now_s) < trusted_ticks(self->store, now_s))
        return true;
    if (!file_has_in_cache(self, slot)) {
        self->store->missed_ticks = ticks(now_s);
        return false;
    }
    file_note_resident(self, slot, now_s);
    return true;
}

size_t file_resident_bytes(store_file_t *self, uint64_t offset, size_t size, double now_s) {
    uint64_t end = offset + size, reached = offset;
    /* The kernel drops pages in order of use, so until a block is found missing, a span's first and last
     * stand for those between. */
    if (!is_pressed(self->store, now_s) && block_is_resident(self, block_at(offset), now_s) &&
        block_is_resident(self, block_at(end - 1), now_s))
        return size;
    while (reached < end && block_is_resident(self, block_at(reached), now_s))
        reached = block_offset(block_at(reached) + 1);
    return MIN(reached, end) - offset;
}
