/* A block's ways out: a span for sendfile, or a checked copy. */
#include "common/store/internal.h"

#include "common/base/clock.h"
#include "common/base/files.h"
#include "common/base/log.h"
#include "common/base/memory.h"
#include "common/metrics/metrics.h"

#include <errno.h>
#include <unistd.h>

/* How long a file is trusted not to have been changed from outside. */
enum { UNCHANGED_MS = 2, SHORTAGE_PAUSE_US = 50000 };

METRIC(corrupt, METRIC_COUNTER, "coldreel_store_corrupt_segments_total",
       "Segments dropped because a block was bad or unreadable.")
METRIC(prepared, METRIC_COUNTER, "coldreel_store_prepared_blocks_total",
       "Blocks read off the loop, to check them or to bring them from disk.")

typedef struct {
    segment_t *segment;
    uint32_t slot, index;
    uint32_t end; /* of the blocks to prepare */
    blob_t *block;
    uint64_t checksum;
    store_get_fn *done;
    void *context;
} load_t;

static bool is_on_disk(const segment_t *segment, uint32_t slot) {
    return segment->slots[slot].state == BLOCK_READY || segment->slots[slot].state == BLOCK_UNCHECKED;
}

static void condemn(segment_t *segment, const char *cause) {
    store_t *store = segment->title->store;
    store_lock(store);
    bool news = !segment->removed;
    segment_remove(segment);
    store_unlock(store);
    if (!news)
        return;
    segment_id_t id = segment_id(segment);
    char *path = segment_file_path(store->folder, &id);
    log_warning("dropped %s: %s", path, cause);
    metric_add(&corrupt, 1);
    free(path);
}

/* The file's ctime says nothing while the store's own writer is at work on it. */
static void look_for_change(segment_t *segment, store_file_t *file) {
    store_t *store = segment->title->store;
    store_lock(store);
    uint32_t write_count = segment->write_count;
    store_unlock(store);
    int64_t changed_ns = file_changed_ns(file->fd);
    store_lock(store);
    if (write_count % 2 == 0 && write_count == segment->write_count)
        file_notice_change(segment, changed_ns);
    store_unlock(store);
}

/* A read from the disk brings the blocks after it too, unchecked, and with a mark that makes their next
 * reader start more. That reader must not be a loop's sendfile, so they pass through here first. */
static void distrust_read_ahead(segment_t *segment, const store_file_t *file, uint32_t first) {
    block_range_t range = segment_range(segment);
    uint32_t end = range.end - range.first;
    bool doubted[SEGMENT_MAX_BLOCKS] = {false};
    store_lock(file->store);
    for (uint32_t slot = first; slot < end; slot++)
        doubted[slot] = segment->slots[slot].state == BLOCK_READY;
    store_unlock(file->store);
    if (!file_shows_cache(file) || (doubted[first] && file_has_in_cache(file, first)))
        return;
    for (uint32_t slot = first; slot < end; slot++)
        doubted[slot] = doubted[slot] && !file_has_in_cache(file, slot);
    store_lock(file->store);
    for (uint32_t slot = first; slot < end; slot++)
        if (doubted[slot] && segment->slots[slot].state == BLOCK_READY)
            segment_set_state(segment, slot, BLOCK_UNCHECKED);
    store_unlock(file->store);
}

static bool load_from_disk(segment_t *segment, uint32_t slot, blob_t *block, uint64_t *checksum) {
    store_file_t *file = file_open(segment);
    if (!file) {
        if (errno == EMFILE || errno == ENFILE || errno == ENOMEM)
            usleep(SHORTAGE_PAUSE_US); /* the segment is sound; whoever waits will ask again */
        else
            condemn(segment, strerror(errno));
        return false;
    }
    look_for_change(segment, file);
    distrust_read_ahead(segment, file, slot);
    segment_id_t id = segment_id(segment);
    bool good = segment_file_read(file->fd, &id, slot, block->data, checksum);
    if (good) {
        if (file->pages)
            file->store->cache_is_hidden = !file_has_in_cache(file, slot);
        file_note_resident(file, slot, clock_wall_s());
        store_lock(file->store);
        if (is_on_disk(segment, slot))
            segment_set_state(segment, slot, BLOCK_READY);
        store_unlock(file->store);
    } else {
        condemn(segment, "a block is unreadable or does not match its checksum");
    }
    file_release(&file);
    return good;
}

blob_t *segment_load(segment_t *segment, uint32_t slot, uint64_t *checksum) {
    store_title_t *title = segment->title;
    store_lock(title->store);
    bool on_disk = is_on_disk(segment, slot);
    store_file_t *spilled =
        segment->slots[slot].state == BLOCK_SPILLED ? file_retain(segment->spilled[slot]) : NULL;
    store_unlock(title->store);
    if (!on_disk && !spilled)
        return NULL;

    blob_t *block = blob_new(block_size(title->size, segment_range(segment).first + slot));
    if (spilled)
        *checksum = spilled->checksum;
    if (!(spilled ? files_read_at(spilled->fd, block->data, block->size, 0)
                  : load_from_disk(segment, slot, block, checksum)))
        blob_release(&block);
    file_release(&spilled);
    return block;
}

static bool is_prepared(segment_t *segment, uint32_t slot) {
    store_t *store = segment->title->store;
    store_lock(store);
    store_file_t *file = segment->slots[slot].state == BLOCK_READY ? file_use(segment) : NULL;
    store_unlock(store);
    bool resident = file && file_resident_bytes(file, block_offset(slot), 1, clock_wall_s()) > 0;
    file_release(&file);
    return resident;
}

/* All the blocks of one send, back to back: a disk then seeks once for a viewer, not once a block. */
static void prepare(void *context) {
    load_t *load = context;
    store_title_t *title = load->segment->title;
    store_t *store = title->store;
    for (uint32_t index = load->index, slot = load->slot; index < load->end; index++, slot++) {
        if (index == load->index || !is_prepared(load->segment, slot)) {
            load->block = segment_load(load->segment, slot, &load->checksum);
            blob_release(&load->block);
            metric_add(&prepared, 1);
        }
        store_lock(store);
        load->segment->slots[slot].preparing = false;
        waiters_wake(title, (block_range_t){index, index + 1});
        store_unlock(store);
    }
    store_lock(store);
    segment_release(load->segment);
    store_unlock(store);
    free(load);
}

static load_t *load_new(segment_t *segment, uint32_t index) {
    load_t *load = NEW(load_t);
    load->index = index;
    if (segment) {
        load->segment = segment_retain(segment);
        load->slot = index % segment->title->segment_blocks;
    }
    return load;
}

static void start_preparing(segment_t *segment, block_range_t wanted) {
    load_t *load = load_new(segment, wanted.first);
    uint32_t slot = load->slot, end = MIN(wanted.end, segment_range(segment).end);
    load->end = load->index;
    do
        segment->slots[slot++].preparing = true;
    while (++load->end < end && is_on_disk(segment, slot) && !segment->slots[slot].preparing);
    /* Under pressure the kernel drops even pages in steady use. Their viewers must not queue behind cold
     * ones. */
    workers_t *readers = segment->title->store->readers;
    if (segment->file && file_was_warm(segment->file, load->slot, clock_wall_s()))
        workers_submit_urgent(readers, prepare, load);
    else
        workers_submit(readers, prepare, NULL, NULL, load);
}

/* For a block that cannot be sent as it is. One on disk is made ready, and its waiter then woken. */
static result_t wait_for(store_title_t *title, block_range_t wanted, store_waiter_t *waiter) {
    uint32_t index = wanted.first;
    segment_t *segment = segment_find(title, index);
    uint32_t slot = index % title->segment_blocks;
    waiter_wait(waiter, title, index);
    if (!segment || segment->slots[slot].state == BLOCK_ABSENT)
        return RESULT_MISS;
    bool arriving =
        segment->slots[slot].state == BLOCK_WRITING || segment->slots[slot].state == BLOCK_SPILLING;
    if (!arriving && !segment->slots[slot].preparing)
        start_preparing(segment, wanted);
    return RESULT_PENDING;
}

/* As much of [offset, offset + size) as one open file has ready. */
static store_span_t find_span(segment_t *segment, uint64_t offset, size_t size) {
    block_range_t range = segment_range(segment);
    uint32_t first = block_at(offset), end = first;
    uint64_t limit = offset + MIN(size, segment->title->size - offset);
    store_file_t *file = NULL;
    uint64_t file_start = block_offset(range.first);
    if (segment->slots[first - range.first].state == BLOCK_SPILLED) {
        file = file_retain(segment->spilled[first - range.first]);
        file_start = block_offset(end++);
    } else {
        while (end < range.end && block_offset(end) < limit &&
               segment->slots[end - range.first].state == BLOCK_READY)
            end++;
        file = end > first ? file_use(segment) : NULL;
    }
    if (!file)
        return (store_span_t){0};
    return (store_span_t){file->fd, offset - file_start, MIN(limit, block_offset(end)) - offset, file};
}

static bool is_unchanged(store_file_t *file, int64_t changed_ns, double now_s) {
    long long now_ms = (long long)(now_s * 1000);
    if (llabs(now_ms - atomic_load_explicit(&file->unchanged_ms, memory_order_relaxed)) < UNCHANGED_MS)
        return true;
    if (file_changed_ns(file->fd) != changed_ns)
        return false;
    atomic_store_explicit(&file->unchanged_ms, now_ms, memory_order_relaxed);
    return true;
}

result_t store_read(store_title_t *title, uint64_t offset, size_t size, store_waiter_t *waiter,
                    store_span_t *span) {
    *span = (store_span_t){0};
    if (offset >= title->size || size == 0)
        return RESULT_FAILED;
    double now_s = clock_wall_s();
    uint32_t index = block_at(offset);

    store_lock(title->store);
    title->used_s = now_s;
    segment_t *segment = segment_find(title, index);
    if (segment)
        *span = find_span(segment, offset, size);
    if (segment && span->file) {
        bool spilled = span->file != segment->file, being_written = segment->write_count % 2;
        int64_t changed_ns = segment->changed_ns;
        store_unlock(title->store);
        if (spilled)
            return RESULT_DONE;
        if ((being_written || is_unchanged(span->file, changed_ns, now_s)) &&
            (span->size = file_resident_bytes(span->file, span->file_offset, span->size, now_s)) > 0)
            return RESULT_DONE;
        store_span_release(span);
        store_lock(title->store);
    }
    result_t result = wait_for(
        title, (block_range_t){index, block_count(offset + MIN(size, title->size - offset))}, waiter);
    store_unlock(title->store);
    return result;
}

void store_span_release(store_span_t *span) {
    file_release(&span->file);
    *span = (store_span_t){0};
}

static void copy_block(void *context) {
    load_t *load = context;
    store_t *store = load->segment->title->store;
    load->block = segment_load(load->segment, load->slot, &load->checksum);
    store_lock(store);
    segment_release(load->segment);
    store_unlock(store);
}

static void deliver_copy(void *context) {
    load_t *load = context;
    load->done(load->context, load->index, load->block, load->checksum);
    blob_release(&load->block);
    free(load);
}

void store_get(store_title_t *title, uint32_t index, mailbox_t *reply, store_get_fn *done, void *context) {
    store_t *store = title->store;
    store_lock(store);
    segment_t *segment = index < block_count(title->size) ? segment_find(title, index) : NULL;
    load_t *load = load_new(segment, index);
    load->done = done;
    load->context = context;
    if (segment) {
        title->used_s = clock_wall_s();
        /* A block that is still on its way in is read by the writer, after its write. */
        workers_submit(is_on_disk(segment, load->slot) ? store->readers : store->writer, copy_block, reply,
                       deliver_copy, load);
    } else {
        mailbox_post(reply, deliver_copy, load);
    }
    store_unlock(store);
}
