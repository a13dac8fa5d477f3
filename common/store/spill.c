/* Blocks that the disk would not take. Each is a file in memory, so that it is sent like any other. */
#include "common/store/internal.h"

#include "common/base/files.h"
#include "common/base/memory.h"
#include "common/metrics/metrics.h"

#include <sys/mman.h>
#include <unistd.h>

enum { LEAST_POOL_BYTES = 16 * BLOCK_BYTES, CANDIDATES = 64, RECOVERY_BLOCKS = 64 };

METRIC(spilled_gauge, METRIC_GAUGE, "coldreel_store_spilled_bytes",
       "Memory holding blocks that the disk would not take.")

/* A short block counts in full, since it takes a descriptor too. */
static void count(store_t *store, int64_t blocks) {
    store->usage.spilled_bytes += (uint64_t)(blocks * BLOCK_BYTES);
    metric_set(&spilled_gauge, (double)store->usage.spilled_bytes);
}

int spill_write(const blob_t *block) {
    int fd = memfd_create("coldreel-block", MFD_CLOEXEC);
    if (fd >= 0 && !files_write_at(fd, block->data, block->size, 0)) {
        close(fd);
        return -1;
    }
    return fd;
}

static store_file_t *oldest_unheld(store_t *store) {
    store_file_t *file = TAILQ_FIRST(&store->spilled_files);
    for (int tried = 0; file && tried < CANDIDATES; tried++, file = TAILQ_NEXT(file, link)) {
        uint32_t block = segment_range(file->segment).first + file->slot;
        if (!range_is_held(file->segment->title, (block_range_t){block, block + 1}))
            return file;
    }
    return NULL;
}

static void lose(store_file_t *victim) {
    segment_t *owner = victim->segment;
    segment_set_state(owner, victim->slot, BLOCK_ABSENT);
    store_report_loss(owner->title);
    segment_remove_if_empty(owner);
}

/* Once the disk takes blocks again the pool is emptied, since its users hold back while it is in use. */
void spill_note_write(store_t *store) {
    if (++store->written_since_spill < RECOVERY_BLOCKS)
        return;
    for (store_file_t *victim; (victim = oldest_unheld(store));)
        lose(victim);
}

void spill_adopt(segment_t *segment, uint32_t slot, int fd, uint64_t checksum) {
    store_t *store = segment->title->store;
    store->written_since_spill = 0;
    segment_set_state(segment, slot, BLOCK_SPILLED);
    while (store->usage.spilled_bytes + BLOCK_BYTES > MAX(store->spill_limit_bytes, LEAST_POOL_BYTES)) {
        store_file_t *victim = oldest_unheld(store);
        lose(victim ? victim : TAILQ_FIRST(&store->spilled_files)); /* its viewer will fetch it again */
    }
    if (!segment->spilled)
        segment->spilled = NEW_ARRAY(store_file_t *, segment->title->segment_blocks);
    store_file_t *file = segment->spilled[slot] = file_new(segment, fd);
    file->slot = slot;
    file->checksum = checksum;
    TAILQ_INSERT_TAIL(&store->spilled_files, file, link);
    count(store, 1);
}

void spill_discard(segment_t *segment, uint32_t slot) {
    store_t *store = segment->title->store;
    TAILQ_REMOVE(&store->spilled_files, segment->spilled[slot], link);
    file_release(&segment->spilled[slot]);
    count(store, -1);
}
