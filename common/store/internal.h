/* What the store's own files share. One lock guards everything that is not atomic or constant, and
 * the functions here expect it held unless they say otherwise.
 *
 * One thread writes and unlinks, in the order of the decisions. So the disk never holds more than
 * was counted, and a segment's file is gone before a new segment of the same name is made. */
#pragma once

#include "common/base/heap.h"
#include "common/base/map.h"
#include "common/base/workers.h"
#include "common/store/segment_file.h"
#include "common/store/store.h"

#include <pthread.h>
#include <sys/queue.h>

typedef enum {
    BLOCK_ABSENT,
    BLOCK_WRITING,
    BLOCK_SPILLING,  /* on its way to memory, for want of room */
    BLOCK_UNCHECKED, /* on disk, and not read since a restart, a change from outside or its leaving memory */
    BLOCK_READY,
    BLOCK_SPILLED,
} block_state_t;

typedef enum { PART_BODY, PART_HEAD, PART_COUNT } part_kind_t;

typedef struct segment segment_t;
typedef struct scrub scrub_t;

/* An open segment, or one spilled block. Spans keep it open after the store has let go. */
struct store_file {
    TAILQ_ENTRY(store_file) link; /* in open_files or spilled_files */
    store_t *store;
    segment_t *segment;
    atomic_uint references;
    int fd;
    uint8_t *pages;               /* a mapping of its blocks, only ever given to mincore; or NULL */
    size_t size;                  /* of that mapping */
    uint32_t slot;                /* of a spilled block */
    uint64_t checksum;            /* of a spilled block */
    atomic_llong unchanged_ms;    /* when the file was last seen to be as the store left it */
    atomic_uint resident_ticks[]; /* when each block was last seen in the page cache */
};

typedef struct {
    uint8_t state;
    bool preparing;
} slot_t;

struct segment {
    store_title_t *title;
    store_file_t *file;     /* NULL while closed */
    store_file_t **spilled; /* by slot; NULL until one is */
    uint64_t disk_bytes;
    int64_t changed_ns; /* the file's ctime after the store's own last write */
    uint32_t index, references;
    uint32_t blocks;      /* that are not absent */
    uint32_t write_count; /* odd during a write */
    part_kind_t part;
    bool created, removed;
    slot_t slots[];
};

typedef struct {
    heap_node_t node; /* queued while it has something to evict */
    store_title_t *title;
    double rank;
    uint64_t disk_bytes;
} part_t;

struct store_title {
    store_t *store;
    version_t version;
    uint64_t size, stored_bytes;
    uint32_t segment_blocks;
    unsigned references;  /* its users' and its segments' */
    segment_t **segments; /* by index */
    size_t segment_count;
    part_t parts[PART_COUNT];
    block_range_t head[TITLE_HEAD_RANGES];
    bool awaits_rank;
    double used_s; /* wall clock */
    LIST_HEAD(, store_hold) holds;
    LIST_HEAD(, store_waiter) waiters;
};

struct store_hold {
    LIST_ENTRY(store_hold) link;
    store_title_t *title;
    block_range_t range;
};

TAILQ_HEAD(file_list, store_file);

struct store {
    pthread_mutex_t lock;
    char *folder;
    uint32_t segment_blocks;
    uint64_t spill_limit_bytes;
    uint64_t written_since_spill; /* blocks */
    bool lives_in_memory;         /* tmpfs, where no read blocks */
    atomic_uint missed_ticks;     /* when a block was last found not to be in the page cache */
    atomic_bool cache_is_hidden;  /* the last block read was not seen there afterwards, as on ZFS */
    store_usage_t usage;
    map_t titles; /* by version */
    heap_t evictable;
    struct file_list open_files, spilled_files; /* the least recently used first */
    size_t open_file_count, open_file_limit;
    workers_t *writer, *readers;
    scrub_t *scrub;
    blob_t *watch;
    double quiet_until_s;
};

/* store.c */
void store_lock(store_t *self);
void store_unlock(store_t *self);
store_title_t *title_enter(store_t *self, const version_t *version, uint64_t size); /* retained */
void title_leave(store_title_t *title);
void store_report_loss(store_title_t *title);

/* segment.c */
segment_id_t segment_id(const segment_t *self); /* needs no lock */
block_range_t segment_range(const segment_t *self);
size_t segment_place(const store_title_t *title, uint32_t block); /* of the first that ends after `block` */
segment_t *segment_find(const store_title_t *title, uint32_t block);
segment_t *segment_enter(store_title_t *title, uint32_t block); /* finds or adds; not retained */
segment_t *segment_retain(segment_t *self);
void segment_release(segment_t *self);
uint64_t segment_room_needed(const segment_t *self, uint32_t slot);
void segment_set_state(segment_t *self, uint32_t slot, block_state_t state); /* keeps every count */
void segment_remove(segment_t *self);
void segment_remove_if_empty(segment_t *self);
void segment_forget(segment_t *self); /* leaves its file, for the next run */

/* open_files.c */
store_file_t *file_new(segment_t *segment, int fd);
store_file_t *file_retain(store_file_t *self);         /* needs no lock */
void file_release(store_file_t **self);                /* needs no lock */
store_file_t *file_attach(segment_t *segment, int fd); /* retained */
store_file_t *file_use(segment_t *segment);            /* retained; NULL while closed */
store_file_t *file_open(segment_t *segment); /* retained, or NULL and errno; takes the lock itself */
void file_detach(segment_t *segment);
int64_t file_changed_ns(int fd); /* needs no lock */
void file_notice_change(segment_t *segment, int64_t changed_ns);
bool file_has_in_cache(const store_file_t *self, uint32_t slot); /* needs no lock */
bool file_shows_cache(const store_file_t *self);                 /* whether that answer means anything */
bool file_was_warm(const store_file_t *self, uint32_t slot, double now_s); /* in memory a moment ago */
void file_note_resident(store_file_t *self, uint32_t slot, double now_s);  /* needs no lock */
size_t file_resident_bytes(store_file_t *self, uint64_t offset, size_t size,
                           double now_s); /* call unlocked */

/* eviction.c */
void part_count_bytes(part_t *part, int64_t change_bytes);
part_kind_t part_of(const store_title_t *title, block_range_t range);
bool range_is_held(const store_title_t *title, block_range_t range);
bool evict_one(store_t *self, const segment_t *spared);
bool make_room(store_t *self, uint64_t bytes, const segment_t *spared);
void rank_pending(store_title_t *title);

/* spill.c */
int spill_write(const blob_t *block); /* a descriptor or -1; call unlocked */
void spill_adopt(segment_t *segment, uint32_t slot, int fd, uint64_t checksum);
void spill_discard(segment_t *segment, uint32_t slot);
void spill_note_write(store_t *store); /* the disk has taken a block */

/* waiter.c */
void waiter_wait(store_waiter_t *self, store_title_t *title, uint32_t block);
void waiters_wake(store_title_t *title, block_range_t range);

/* read.c; call unlocked, on a thread that may block. NULL when the block is gone or bad. */
blob_t *segment_load(segment_t *segment, uint32_t slot, uint64_t *checksum);

/* recover.c and scrub.c; call unlocked */
void store_recover(store_t *self, bool keep_until_ranked);
scrub_t *scrub_start(store_t *store, double bytes_per_s);
void scrub_stop(scrub_t **self);
