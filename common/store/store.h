/* Blocks on a node's disk, in segment files, within a size. Edges and repositories both use it.
 *
 * Every call but store_open and store_close is quick, touches no disk and may come from any thread.
 * A block is checked when it arrives, on first use after a restart and by a slow scrub; a bad one
 * takes its segment with it. A block that the disk will not take waits in a bounded pool of memory.
 *
 * To make room the store unlinks segments that nobody holds: from the title of the least rank, the
 * least recently used among equals, and the last segment first. A title's head has a rank of its own. */
#pragma once

#include "common/base/blob.h"
#include "common/base/mailbox.h"
#include "common/base/result.h"
#include "common/title/title.h"

#include <math.h>

#define STORE_RANK_PINNED INFINITY /* never evicted */

typedef struct store store_t;
typedef struct store_title store_title_t; /* the blocks of one version; counted */
typedef struct store_waiter store_waiter_t;
typedef struct store_hold store_hold_t;
typedef struct store_file store_file_t;

typedef struct {
    const char *folder;
    uint64_t capacity_bytes;
    uint64_t segment_bytes;   /* a multiple of BLOCK_BYTES, up to 64 MiB; for titles new to the store */
    uint64_t spill_bytes;     /* the pool of memory */
    double scrub_bytes_per_s; /* 0 for no scrub */
    bool keep_until_ranked;   /* titles found on disk start pinned, until store_release_unranked */
} store_settings_t;

/* Bytes ready for sendfile(2): in the page cache, checked, and unchanged until the span is released. */
typedef struct {
    int fd;
    uint64_t file_offset;
    size_t size;
    store_file_t *file;
} store_span_t;

typedef struct {
    uint64_t capacity_bytes, used_bytes, pinned_bytes, spilled_bytes;
    uint64_t writing_bytes; /* given to store_put and not yet written: withhold credit as it grows */
} store_usage_t;

/* Reads what an earlier run left. A folder that cannot be written leaves a store of memory alone. */
store_t *store_open(const store_settings_t *settings);
/* Finishes the writes. Let go of titles, spans, waiters and holds first. Callbacks are left in their
 * mailboxes. */
void store_close(store_t **self);
store_usage_t store_usage(store_t *self);
void store_set_capacity(store_t *self, uint64_t capacity_bytes);

store_title_t *store_title_open(store_t *self, const version_t *version, uint64_t size);
store_title_t *store_title_retain(store_title_t *title);
void store_title_release(store_title_t **title); /* *title may be NULL; its blocks stay */
const version_t *store_title_version(const store_title_t *title);
uint64_t store_title_size(const store_title_t *title);
uint64_t store_title_stored_bytes(store_title_t *title);
uint32_t store_title_segment_blocks(const store_title_t *title);

/* Every title that has a block. The caller releases each and frees the array. */
store_title_t **store_list(store_t *self, size_t *count);

/* A block counts as present from store_put on. These give range.end when there is none. */
uint32_t store_first_missing(store_title_t *title, block_range_t range);
uint32_t store_first_present(store_title_t *title, block_range_t range);

/* Checks the block and writes it, off the caller's thread; one that is present already is ignored.
 * `done`, if not NULL, is posted to `reply`: `good` is false for a wrong size or checksum. */
typedef void store_put_fn(void *context, bool good);
void store_put(store_title_t *title, uint32_t index, blob_t *block, uint64_t checksum, mailbox_t *reply,
               store_put_fn *done, void *context);

/* A waiter belongs to its mailbox's thread, and waits for one block at a time. `wake` says only that
 * store_read is worth calling again, and is never called after the waiter is closed. */
store_waiter_t *store_waiter_open(mailbox_t *mailbox, mailbox_fn *wake, void *context);
void store_waiter_close(store_waiter_t **waiter);

/* DONE: `span` holds 1 to `size` bytes from `offset` on. PENDING: the block is being written, checked
 * or read ahead. MISS: somebody must fetch it. After either, the waiter is woken when that changes. */
result_t store_read(store_title_t *title, uint64_t offset, size_t size, store_waiter_t *waiter,
                    store_span_t *span);
void store_span_release(store_span_t *span); /* a released or zeroed span may be released again */

/* A copy of one block, for sending to a node; posted to `reply`. `block` is NULL if it is not there,
 * and otherwise lasts for the call. Copies may arrive in another order than they were asked for. */
typedef void store_get_fn(void *context, uint32_t index, blob_t *block, uint64_t checksum);
void store_get(store_title_t *title, uint32_t index, mailbox_t *reply, store_get_fn *done, void *context);

/* Keeps the segments that a range touches from eviction and from store_drop. When holds and pins
 * fill the disk, further blocks go to memory. */
store_hold_t *store_hold_open(store_title_t *title, block_range_t range);
void store_hold_move(store_hold_t *hold, block_range_t range);
void store_hold_close(store_hold_t **hold); /* *hold may be NULL */

/* Ranks start at 0, which makes plain LRU, and last while the title is open or has a block.
 * The head is the segments that `head`
 * touches, up to TITLE_HEAD_RANGES ranges; head_rank is at least rank. */
void store_rank(store_title_t *title, double rank, double head_rank, const block_range_t *head,
                size_t head_count);
void store_release_unranked(store_t *self);

/* Unlinks the segments that lie wholly in `range` and are not held, whatever their rank. */
void store_drop(store_title_t *title, block_range_t range);

/* Posts `lost` whenever blocks of a version have gone, for whatever cause. One watcher; NULL ends it. */
typedef void store_lost_fn(void *context, const version_t *version);
void store_watch(store_t *self, mailbox_t *mailbox, store_lost_fn *lost, void *context);
