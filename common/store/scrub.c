/* A thread that reads every block in turn, slowly, so that decay is found before a viewer finds it. */
#include "common/store/internal.h"

#include "common/base/memory.h"
#include "common/metrics/metrics.h"

#include <time.h>

static const double pause_between_passes_s = 1;

METRIC(scrubbed, METRIC_COUNTER, "coldreel_store_scrubbed_bytes_total",
       "Bytes checked by the background scrub.")

struct scrub {
    store_t *store;
    double bytes_per_s;
    workers_t *thread;
    pthread_cond_t stopped;
    bool stopping; /* under the store's lock */
};

/* With the store's lock held; false once the scrub is to stop. */
static bool rest(scrub_t *self, double duration_s) {
    struct timespec until;
    clock_gettime(CLOCK_MONOTONIC, &until);
    long long end_ns = until.tv_nsec + (long long)(fmin(duration_s, 86400) * 1e9);
    until.tv_sec += end_ns / 1000000000;
    until.tv_nsec = end_ns % 1000000000;
    while (!self->stopping &&
           pthread_cond_clockwait(&self->stopped, &self->store->lock, CLOCK_MONOTONIC, &until) == 0)
        ;
    return !self->stopping;
}

/* A file that only the scrub wanted is closed again, so that a pass does not fill the set of open files. */
static void scrub_segment(scrub_t *self, segment_t *segment) {
    block_range_t range = segment_range(segment);
    for (uint32_t slot = 0; slot < range.end - range.first && !self->stopping; slot++) {
        if (segment->slots[slot].state == BLOCK_ABSENT)
            continue;
        bool was_open = segment->file != NULL;
        double used_s = segment->title->used_s;
        uint64_t checksum;
        store_unlock(self->store);
        blob_t *block = segment_load(segment, slot, &checksum);
        metric_add(&scrubbed, block ? (double)block->size : 0);
        blob_release(&block);
        store_lock(self->store);
        if (!was_open && used_s == segment->title->used_s)
            file_detach(segment);
        rest(self, BLOCK_BYTES / self->bytes_per_s);
    }
}

static void scrub_title(scrub_t *self, store_title_t *title) {
    for (uint32_t block = 0; !self->stopping;) {
        size_t place = segment_place(title, block);
        if (place == title->segment_count)
            return;
        segment_t *segment = segment_retain(title->segments[place]);
        block = (segment->index + 1) * title->segment_blocks;
        scrub_segment(self, segment);
        segment_release(segment);
    }
}

static void run(void *context) {
    scrub_t *self = context;
    store_lock(self->store);
    while (rest(self, pause_between_passes_s)) {
        store_unlock(self->store);
        size_t count;
        store_title_t **titles = store_list(self->store, &count);
        store_lock(self->store);
        for (size_t i = 0; i < count; i++) {
            scrub_title(self, titles[i]);
            title_leave(titles[i]);
        }
        free(titles);
    }
    store_unlock(self->store);
}

scrub_t *scrub_start(store_t *store, double bytes_per_s) {
    scrub_t *self = NEW(scrub_t);
    self->store = store;
    self->bytes_per_s = bytes_per_s;
    pthread_cond_init(&self->stopped, NULL);
    self->thread = workers_open("store-scrub", 1);
    workers_submit(self->thread, run, NULL, NULL, self);
    return self;
}

void scrub_stop(scrub_t **pointer) {
    scrub_t *self = *pointer;
    if (!self)
        return;
    store_lock(self->store);
    self->stopping = true;
    pthread_cond_signal(&self->stopped);
    store_unlock(self->store);
    workers_close(&self->thread);
    pthread_cond_destroy(&self->stopped);
    free(self);
    *pointer = NULL;
}
