/* Where a repository's blocks come from: its libraries, by way of its disk where a library is slow.
 * The stage also carries out prefetch, pin, unpin and purge jobs. For the main thread. */
#pragma once

#include "common/base/blob.h"
#include "common/node/node.h"
#include "proto/fetch.pb-c.h"
#include "repository/library/library.h"

typedef struct stage stage_t;
typedef struct stage_reader stage_reader_t;

/* Opens the node's libraries and its disk. Close readers and let surveys end before stage_close. */
stage_t *stage_open(node_t *node, failure_t *why);
void stage_close(stage_t **self);

/* In the order of the cluster file; NULL past the last. */
library_t *stage_library(stage_t *self, size_t index);

/* Hears a drive with a known rate begin and cease to read a recall: once with `edge` NULL, and once for
 * each edge that has a reader on that title. NULL ends the watch. */
typedef void stage_recall_fn(void *context, const char *library, const char *edge, double bytes_per_s,
                             bool begun);
void stage_watch_recalls(stage_t *self, stage_recall_fn *watcher, void *context);

/* The catalogue's side. */

/* Publishes a title, in place of any other of that id, with its copies in the order in which to try
 * them. The title is retained and the copies are copied. */
void stage_set_title(stage_t *self, title_t *title, const library_copy_t *copies, size_t copy_count);
void stage_remove_title(stage_t *self, const char *id);

/* Every title that the last run knew has been set: what else lies on the disk may go. */
void stage_titles_loaded(stage_t *self);

/* `stale` hears that a title's file is not what the catalogue saw. NULL ends the watch. */
void stage_watch_stale(stage_t *self, void (*stale)(void *context, const char *id), void *context);

/* Calls `survey->visit` for each volume of a library, on another thread and while the volume can be
 * read, and then `survey->done` on this one. The survey is copied. One at a time for each library. */
void stage_survey(stage_t *self, library_t *library, const library_survey_t *survey);

/* Makes surveys end soon, without loading anything more. For shutting down. */
void stage_stop_surveys(stage_t *self);

/* The readers' side. */

typedef struct {
    const char *edge; /* copied; "" for a channel, which serves any number */
    Coldreel__Purpose purpose;
    double dry_in_s; /* when the neediest viewer needs the range's first block, from now */
    bool admitted;   /* continues a view that is playing already: never queued or refused */
} stage_demand_t;

typedef struct {
    bool admitted;      /* the viewer may start: the blocks will come in time */
    double ready_in_s;  /* until the next block, or until admission; negative when unknown */
    const char *reason; /* a constant, for people */
} stage_wait_t;

/* Called from the loop, never from within a call of the reader's. Each may close the reader. */
typedef struct {
    /* The next block in order; it lasts for the call. */
    void (*block)(void *context, uint32_t index, blob_t *block, uint64_t checksum);
    /* The next block is not on the disk, whether wanted yet or not: at once, on admission and then
     * every second. Optional. */
    void (*wait)(void *context, const stage_wait_t *wait);
    /* The last call: DONE after the last block, or GONE, BUSY, MISSING or FAILED. */
    void (*end)(void *context, Coldreel__FetchResult result, double retry_after_s, const char *reason);
} stage_reader_calls_t;

/* Starts any recall that the range needs, at once. Never NULL: an unknown version ends with GONE.
 * `calls` must outlast the reader. The range lies within the title. */
stage_reader_t *stage_reader_open(stage_t *self, const title_t *title, block_range_t range,
                                  const stage_demand_t *demand, const stage_reader_calls_t *calls,
                                  void *context);

/* Allows that many more calls of `block`. A new reader is allowed none. */
void stage_reader_want(stage_reader_t *self, uint32_t blocks);

/* When the neediest viewer needs the next block, from now. */
void stage_reader_set_dry(stage_reader_t *self, double dry_in_s);

/* At any time, and also after `end`; no call follows. Releases what it held. *self may be NULL. */
void stage_reader_close(stage_reader_t **self);
