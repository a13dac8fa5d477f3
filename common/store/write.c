/* A block's way in: counted at once, then checked and written by the store's writer. */
#include "common/store/internal.h"

#include "common/base/clock.h"
#include "common/base/log.h"
#include "common/base/memory.h"
#include "common/metrics/metrics.h"

#include <errno.h>
#include <unistd.h>

static const double warning_interval_s = 60;

METRIC(written, METRIC_COUNTER, "coldreel_store_written_bytes_total",
       "Bytes of blocks written to the node's disk.")
METRIC(write_errors, METRIC_COUNTER, "coldreel_store_write_errors_total", "Blocks that the disk refused.")
METRIC(rejected, METRIC_COUNTER, "coldreel_store_rejected_blocks_total",
       "Blocks that arrived with a wrong size or checksum.")

typedef struct {
    segment_t *segment;
    uint32_t slot;
    blob_t *block;
    uint64_t checksum;
    bool has_room, good;
    store_put_fn *done;
    void *context;
} put_t;

static void deliver(void *context) {
    put_t *put = context;
    put->done(put->context, put->good);
    free(put);
}

static store_file_t *open_or_create(segment_t *segment) {
    store_t *store = segment->title->store;
    if (segment->created)
        return file_open(segment);
    segment_id_t id = segment_id(segment);
    int fd = segment_file_create(store->folder, &id);
    if (fd < 0)
        return NULL;
    store_lock(store);
    segment->created = true;
    store_file_t *file = file_attach(segment, fd);
    store_unlock(store);
    return file;
}

/* Gives 0 or an errno. */
static int write_to_disk(const put_t *put) {
    segment_t *segment = put->segment;
    store_t *store = segment->title->store;
    store_file_t *file = open_or_create(segment);
    if (!file)
        return errno;
    int64_t changed_ns = file_changed_ns(file->fd);
    store_lock(store);
    file_notice_change(segment, changed_ns);
    segment->write_count++;
    store_unlock(store);

    segment_id_t id = segment_id(segment);
    int error = segment_file_write(file->fd, &id, put->slot, put->block->data, put->checksum) ? 0 : errno;
    changed_ns = file_changed_ns(file->fd);
    file_note_resident(file, put->slot, clock_wall_s());

    store_lock(store);
    segment->changed_ns = changed_ns;
    segment->write_count++;
    store_unlock(store);
    file_release(&file);
    return error;
}

/* A file system that is smaller than the store's size must still take new titles. */
static void note_refusal(const put_t *put, int error) {
    store_t *store = put->segment->title->store;
    metric_add(&write_errors, 1);
    if (clock_now_s() >= store->quiet_until_s) {
        store->quiet_until_s = clock_now_s() + warning_interval_s;
        log_warning("cannot write to %s: %s; keeping blocks in memory", store->folder, strerror(error));
    }
    store_lock(store);
    if (error == ENOSPC || error == EDQUOT)
        evict_one(store, put->segment);
    store_unlock(store);
}

static void finish(put_t *put, bool on_disk, int spill_fd) {
    segment_t *segment = put->segment;
    store_title_t *title = segment->title;
    store_t *store = title->store;
    uint32_t block = segment_range(segment).first + put->slot;
    store_lock(store);
    store->usage.writing_bytes -= put->block->size;
    if (segment->removed) {
        if (spill_fd >= 0)
            close(spill_fd);
    } else if (on_disk) {
        segment_set_state(segment, put->slot, BLOCK_READY);
        spill_note_write(store);
    } else if (spill_fd >= 0) {
        spill_adopt(segment, put->slot, spill_fd, put->checksum);
    } else {
        segment_set_state(segment, put->slot, BLOCK_ABSENT);
        store_report_loss(title);
        segment_remove_if_empty(segment);
    }
    waiters_wake(title, (block_range_t){block, block + 1});
    segment_release(segment);
    store_unlock(store);
}

static void write_block(void *context) {
    put_t *put = context;
    segment_t *segment = put->segment;
    store_title_t *title = segment->title;
    uint32_t index = segment_range(segment).first + put->slot;
    put->good = put->checksum == block_checksum(&title->version, index, put->block->data, put->block->size);
    metric_add(&rejected, !put->good);

    store_lock(title->store);
    bool wanted = put->good && !segment->removed;
    store_unlock(title->store);
    bool on_disk = false;
    if (wanted && put->has_room) {
        int error = write_to_disk(put);
        on_disk = error == 0;
        if (on_disk)
            metric_add(&written, (double)put->block->size);
        else
            note_refusal(put, error);
    }
    finish(put, on_disk, wanted && !on_disk ? spill_write(put->block) : -1);
    blob_release(&put->block);
    if (!put->done)
        free(put);
}

/* False when the block is there already. */
static bool admit(store_title_t *title, uint32_t index, put_t *put, blob_t *block) {
    segment_t *segment = segment_enter(title, index);
    put->slot = index % title->segment_blocks;
    if (segment->slots[put->slot].state != BLOCK_ABSENT)
        return false;
    title->used_s = clock_wall_s();
    put->has_room = make_room(title->store, segment_room_needed(segment, put->slot), segment);
    put->segment = segment_retain(segment);
    put->block = blob_retain(block);
    segment_set_state(segment, put->slot, put->has_room ? BLOCK_WRITING : BLOCK_SPILLING);
    title->store->usage.writing_bytes += block->size;
    return true;
}

void store_put(store_title_t *title, uint32_t index, blob_t *block, uint64_t checksum, mailbox_t *reply,
               store_put_fn *done, void *context) {
    put_t *put = NEW(put_t);
    *put = (put_t){.checksum = checksum, .done = done, .context = context};
    put->good = block && index < block_count(title->size) && block->size == block_size(title->size, index);
    metric_add(&rejected, !put->good);

    store_lock(title->store);
    bool admitted = put->good && admit(title, index, put, block);
    if (admitted)
        workers_submit(title->store->writer, write_block, reply, done ? deliver : NULL, put);
    store_unlock(title->store);
    if (!admitted && done)
        mailbox_post(reply, deliver, put);
    else if (!admitted)
        free(put);
}
