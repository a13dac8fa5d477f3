/* The store's life, and its titles. */
#include "common/store/internal.h"

#include "common/base/files.h"
#include "common/base/log.h"
#include "common/base/memory.h"
#include "common/metrics/metrics.h"

#include <assert.h>
#include <linux/magic.h>
#include <sys/resource.h>
#include <sys/vfs.h>

enum { READER_THREADS = 4, MOST_OPEN_FILES = 8192 };

METRIC(capacity_gauge, METRIC_GAUGE, "coldreel_store_capacity_bytes",
       "The size that the node's store keeps within.")

/* Shared with the letters on their way, which must not reach a watcher that has left. */
typedef struct {
    mailbox_t *mailbox;
    store_lost_fn *lost;
    void *context;
    atomic_bool active;
} watch_t;

typedef struct {
    blob_t *watch;
    version_t version;
} loss_t;

void store_lock(store_t *self) {
    pthread_mutex_lock(&self->lock);
}

void store_unlock(store_t *self) {
    pthread_mutex_unlock(&self->lock);
}

static size_t open_file_limit(void) {
    struct rlimit limit = {.rlim_cur = 1024};
    getrlimit(RLIMIT_NOFILE, &limit);
    return MAX(MIN(limit.rlim_cur / 4, MOST_OPEN_FILES), 8);
}

store_t *store_open(const store_settings_t *settings) {
    store_t *self = NEW(store_t);
    pthread_mutex_init(&self->lock, NULL);
    self->folder = string_copy(settings->folder);
    self->segment_blocks = (uint32_t)MAX(MIN(settings->segment_bytes / BLOCK_BYTES, SEGMENT_MAX_BLOCKS), 1);
    self->spill_limit_bytes = settings->spill_bytes;
    self->open_file_limit = open_file_limit();
    TAILQ_INIT(&self->open_files);
    TAILQ_INIT(&self->spilled_files);
    self->writer = workers_open("store-write", 1);
    self->readers = workers_open_behind("store-read", READER_THREADS);

    failure_t why;
    if (!files_make_folders(self->folder, &why))
        log_warning("%s; blocks will be kept in memory until it can be made", why.text);
    struct statfs system;
    self->lives_in_memory = statfs(self->folder, &system) == 0 && system.f_type == TMPFS_MAGIC;
    store_recover(self, settings->keep_until_ranked);
    store_set_capacity(self, settings->capacity_bytes);
    if (settings->scrub_bytes_per_s > 0)
        self->scrub = scrub_start(self, settings->scrub_bytes_per_s);
    return self;
}

void store_close(store_t **pointer) {
    store_t *self = *pointer;
    if (!self)
        return;
    scrub_stop(&self->scrub);
    workers_close(&self->readers);
    workers_close(&self->writer);
    store_watch(self, NULL, NULL, NULL);
    MAP_FOREACH (entry, &self->titles) {
        store_title_t *title = entry->value;
        title->references++;
        while (title->segment_count)
            segment_forget(title->segments[title->segment_count - 1]);
        title_leave(title);
    }
    if (self->titles.count)
        log_error("the store was closed with %zu titles still open", self->titles.count);
    map_clear(&self->titles, NULL);
    heap_free(&self->evictable);
    pthread_mutex_destroy(&self->lock);
    free(self->folder);
    free(self);
    *pointer = NULL;
}

store_usage_t store_usage(store_t *self) {
    store_lock(self);
    store_usage_t usage = self->usage;
    store_unlock(self);
    return usage;
}

void store_set_capacity(store_t *self, uint64_t capacity_bytes) {
    metric_set(&capacity_gauge, (double)capacity_bytes);
    store_lock(self);
    self->usage.capacity_bytes = capacity_bytes;
    make_room(self, 0, NULL);
    store_unlock(self);
}

store_title_t *title_enter(store_t *self, const version_t *version, uint64_t size) {
    store_title_t *title = map_get(&self->titles, version, sizeof *version);
    if (!title) {
        title = NEW(store_title_t);
        *title = (store_title_t){
            .store = self, .version = *version, .size = size, .segment_blocks = self->segment_blocks};
        title->parts[PART_BODY].title = title->parts[PART_HEAD].title = title;
        map_put(&self->titles, version, sizeof *version, title);
    }
    title->references++;
    return title;
}

void title_leave(store_title_t *title) {
    assert(title->references > 0);
    if (--title->references > 0)
        return;
    map_remove(&title->store->titles, &title->version, sizeof title->version);
    free(title->segments);
    free(title);
}

store_title_t *store_title_open(store_t *self, const version_t *version, uint64_t size) {
    store_lock(self);
    store_title_t *title = title_enter(self, version, size);
    store_unlock(self);
    return title;
}

store_title_t *store_title_retain(store_title_t *title) {
    store_lock(title->store);
    title->references++;
    store_unlock(title->store);
    return title;
}

void store_title_release(store_title_t **title) {
    if (!*title)
        return;
    store_t *self = (*title)->store;
    store_lock(self);
    title_leave(*title);
    store_unlock(self);
    *title = NULL;
}

const version_t *store_title_version(const store_title_t *title) {
    return &title->version;
}

uint64_t store_title_size(const store_title_t *title) {
    return title->size;
}

uint32_t store_title_segment_blocks(const store_title_t *title) {
    return title->segment_blocks;
}

uint64_t store_title_stored_bytes(store_title_t *title) {
    store_lock(title->store);
    uint64_t bytes = title->stored_bytes;
    store_unlock(title->store);
    return bytes;
}

store_title_t **store_list(store_t *self, size_t *count) {
    store_title_t **titles = NULL;
    *count = 0;
    store_lock(self);
    MAP_FOREACH (entry, &self->titles) {
        store_title_t *title = entry->value;
        if (title->segment_count) {
            title->references++;
            *APPEND(titles, *count) = title;
        }
    }
    store_unlock(self);
    return titles;
}

static uint32_t first_block_that(store_title_t *title, block_range_t range, bool present) {
    uint32_t block = range.first, end = MIN(range.end, block_count(title->size));
    for (size_t place = segment_place(title, block); block < end && place < title->segment_count; place++) {
        const segment_t *segment = title->segments[place];
        block_range_t own = segment_range(segment);
        if (own.first > block && !present)
            return block;
        block = MAX(block, own.first);
        if (!present && segment->blocks == own.end - own.first)
            block = own.end;
        for (; block < MIN(own.end, end); block++)
            if ((segment->slots[block - own.first].state != BLOCK_ABSENT) == present)
                return block;
    }
    return !present && block < end ? block : range.end;
}

uint32_t store_first_missing(store_title_t *title, block_range_t range) {
    store_lock(title->store);
    uint32_t block = first_block_that(title, range, false);
    store_unlock(title->store);
    return block;
}

uint32_t store_first_present(store_title_t *title, block_range_t range) {
    store_lock(title->store);
    uint32_t block = first_block_that(title, range, true);
    store_unlock(title->store);
    return block;
}

void store_watch(store_t *self, mailbox_t *mailbox, store_lost_fn *lost, void *context) {
    watch_t watch = {mailbox, lost, context, true};
    store_lock(self);
    if (self->watch)
        ((watch_t *)self->watch->data)->active = false;
    blob_release(&self->watch);
    self->watch = mailbox && lost ? blob_copy(&watch, sizeof watch) : NULL;
    store_unlock(self);
}

static void deliver_loss(void *context) {
    loss_t *loss = context;
    watch_t *watch = (watch_t *)loss->watch->data;
    if (watch->active)
        watch->lost(watch->context, &loss->version);
    blob_release(&loss->watch);
    free(loss);
}

void store_report_loss(store_title_t *title) {
    blob_t *watch = title->store->watch;
    if (!watch)
        return;
    loss_t *loss = NEW(loss_t);
    *loss = (loss_t){blob_retain(watch), title->version};
    mailbox_post(((watch_t *)watch->data)->mailbox, deliver_loss, loss);
}
