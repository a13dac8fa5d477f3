/* What the stage's own files share. Everything here is for the main thread. */
#pragma once

#include "common/base/clock.h"
#include "common/base/log.h"
#include "common/base/map.h"
#include "common/base/memory.h"
#include "common/base/ticker.h"
#include "common/base/workers.h"
#include "common/store/store.h"
#include "repository/library/kind.h"
#include "repository/library/title_files.h"
#include "repository/stage/stage.h"

#include <sys/queue.h>

enum { BATCH_BLOCKS = 4 };

typedef struct bay bay_t;
typedef struct reel reel_t;
typedef struct station station_t;
typedef struct survey survey_t;
typedef struct stage_jobs stage_jobs_t;
typedef struct pins pins_t;

typedef enum { SECTION_STAGE, SECTION_HEADS, SECTION_COUNT } disk_section_t;

typedef struct {
    bay_t *bay;
    library_copy_t copy; /* its volume and stamps are its own */
    stager_place_t place;
} reel_copy_t;

/* One version of a title, with its copies. Counted. */
struct reel {
    stage_t *stage;
    unsigned references;
    title_t *title;
    reel_copy_t *copies;
    size_t copy_count, current; /* the one to read */
    unsigned turn;              /* changes whenever that does */
    bool gone;                  /* replaced, or removed from the catalogue */

    /* While the current copy is read by way of the disk. */
    stager_title_t *staged;
    store_title_t *blocks[SECTION_COUNT];

    double failed_s; /* when a copy last failed; 0 if none has */
    char *failure;   /* why, when the last copy has */
    Coldreel__FetchResult failure_result;
    TAILQ_HEAD(, stage_reader) readers;
};

struct stage_reader {
    TAILQ_ENTRY(stage_reader) link;    /* in its reel */
    TAILQ_ENTRY(stage_reader) stirred; /* in the stage, while is_stirred */
    TAILQ_ENTRY(stage_reader) staged;  /* in the stage, while it has a request */
    stage_t *stage;
    reel_t *reel; /* NULL for a version that is unknown */
    const stage_reader_calls_t *calls;
    void *context;
    char *edge;
    Coldreel__Purpose purpose;
    block_range_t range; /* what is left */
    uint32_t wanted;
    double opened_s, dry_s, dry_in_s;
    bool admitted, is_stirred, busy, ended, closed;
    bool owes_wait; /* the caller has yet to hear how it stands */
    bool refused;
    stager_cause_t cause; /* of a refusal */
    double retry_after_s, told_s;
    stager_request_t *request;
    double linger_until_s;

    /* The batch being fetched, while busy. */
    uint32_t batch_count, batch_left;
    blob_t *blocks[BATCH_BLOCKS];
    uint64_t checksums[BATCH_BLOCKS];
    title_files_t *files;
    unsigned files_turn;
    result_t result;
    char *why;
};

/* A cartridge that has a label. */
typedef struct {
    char label[LABEL_BYTES];
    uint64_t number;
    char *volume;        /* as last seen; NULL if never */
    bool present;        /* in the last inventory */
    double unreadable_s; /* when it last could not be visited, or 0 */
} cartridge_record_t;

/* A library, with its drives. */
struct bay {
    stage_t *stage;
    library_t *library;
    unsigned number;
    library_timing_t timing;
    station_t *stations;
    unsigned station_count;
    workers_t *surveyor, *readers;
    survey_t *survey;
    cartridge_record_t **records; /* by number */
    size_t record_count;
    map_t cartridges;                       /* the same, by label */
    uint64_t next_cartridge, next_position; /* where an emulated library puts a new title */
    bool needs_packing;
    double s_per_byte, planned_bytes_per_s; /* as measured, and as the stager was last told */
    failure_t error;                        /* the last, until something has been read again */
};

struct stage {
    node_t *node;
    mailbox_t *mailbox;
    ticker_t *alarm, *pulse;
    bay_t *bays;
    size_t bay_count;
    stager_t *stager;
    stager_settings_t settings;
    store_t *store; /* NULL if every library is read directly */
    map_t reels;    /* by id */
    map_t stored;   /* reels, by the versions of their blocks in the store */
    map_t failed;   /* reels whose first copy has failed, by address */
    TAILQ_HEAD(, stage_reader) stirred, staged;
    pins_t *pins;
    stage_jobs_t *jobs;
    size_t writing_blocks;
    double shrunk_until_s;
    bool loaded, settle_posted, closing, recalls_changed;

    void (*stale)(void *context, const char *id);
    void *stale_context;
    stage_recall_fn *recall_watcher;
    void *recall_context;
    map_t announced; /* what it has been told has begun */
};

static inline const char *bay_name(const bay_t *self) {
    return self->library->config->name;
}

static inline const reel_copy_t *reel_copy(const reel_t *self) {
    return &self->copies[self->current];
}

/* stage.c */
bay_t *stage_bay(stage_t *self, const library_t *library);
void stage_settle(stage_t *self);      /* lets the stager decide, and readers act on it */
void stage_settle_soon(stage_t *self); /* the same, from the loop */

/* reels.c */
reel_t *reel_retain(reel_t *self);
void reel_release(reel_t **self);
void reel_place(reel_t *self); /* after a change of the current copy or of its place */
/* The current copy cannot be read (FAILED), or is no longer that version (MISS): turns to the next. */
void reel_fail_copy(reel_t *self, result_t result, const char *why);
void reel_fail_soon(reel_t *self, const char *why); /* the same for FAILED, from the loop */
void reel_try_again(reel_t *self, double after_s);  /* from the first copy, if it failed that long ago */
void reels_close(stage_t *stage);

/* cartridges.c */
cartridge_record_t *bay_cartridge(bay_t *self, const char *volume); /* also takes a label */
const char *bay_label(const bay_t *self, uint64_t cartridge);       /* "" where cartridges have none */
stager_place_t bay_place(bay_t *self, const library_copy_t *copy, uint64_t size);
void bay_pack(bay_t *self);
void bay_free_cartridges(bay_t *self);

/* disk.c */
void disk_open(stage_t *stage);
void disk_attach(reel_t *reel); /* opens its blocks, and tells the stager of them */
void disk_detach(reel_t *reel, bool drop);
void disk_rank(reel_t *reel, bool pinned);
void disk_drop_orphans(stage_t *stage);
bool disk_has(const reel_t *reel, uint32_t index);
void disk_get(reel_t *reel, uint32_t index, store_get_fn *done, void *context);
void disk_put(reel_t *reel, disk_section_t section, uint32_t index, blob_t *block, uint64_t checksum);
bool disk_is_behind(const stage_t *stage);
void disk_review(stage_t *stage);

/* reader.c */
void reader_stir(stage_reader_t *self); /* it will take its next step when the stage settles */
void reader_advance(stage_reader_t *self);
void readers_offer(reel_t *reel, uint32_t index, blob_t *block, uint64_t checksum);
void reader_drop_request(stage_reader_t *self); /* a reader that lingers is freed */
void reader_hear(stage_reader_t *self, const stager_action_t *action);
void reader_finish_batch(stage_reader_t *self);
void readers_pulse(stage_t *stage);

/* batches.c: each ends in reader_finish_batch */
void batch_from_library(stage_reader_t *reader);
void batch_from_disk(stage_reader_t *reader);

/* station.c: the thread of a drive */
void stations_open(bay_t *bay);
void stations_stop(bay_t *bay);
void stations_close(bay_t *bay);
void station_begin(bay_t *bay, const stager_action_t *action);
void stations_resume(stage_t *stage);                     /* the disk has caught up */
reel_t *station_recall(const bay_t *bay, unsigned drive); /* that it is reading now, or NULL */

/* watch.c */
void watch_update(stage_t *stage);

/* survey.c */
void survey_find_cartridges(bay_t *bay);                                           /* at a start; it blocks */
char *survey_visit(bay_t *bay, unsigned drive, const char *label, failure_t *why); /* on the drive's thread */
void survey_note_visit(bay_t *bay, uint64_t cartridge, const char *volume); /* NULL if it could not be made */
void survey_note_unload(bay_t *bay, uint64_t cartridge); /* it is not loaded again just to look again */

/* pins.c */
typedef void pins_saved_fn(void *context, bool done);
pins_t *pins_open(stage_t *stage, failure_t *why);
void pins_close(pins_t **self);
bool pins_have(const pins_t *self, const char *id);
/* Pins these titles, or unpins all at or below `folder`. `saved` is posted once that would outlast a crash.
 */
void pins_add(pins_t *self, reel_t *const *reels, size_t count, pins_saved_fn *saved, void *context);
void pins_remove(pins_t *self, const char *folder, pins_saved_fn *saved, void *context);

/* jobs.c */
stage_jobs_t *stage_jobs_open(stage_t *stage);
void stage_jobs_close(stage_jobs_t **self);
void stage_jobs_advance(stage_jobs_t *self);
void stage_jobs_forget(stage_jobs_t *self, const reel_t *reel); /* closes their requests for it */

/* report.c */
void report_open(stage_t *stage);
void report_update(stage_t *stage);
void report_answer(const stage_reader_t *reader, const stager_action_t *action);
void report_step(const bay_t *bay, const stager_action_t *action, double took_s, bool failed);
const char *report_wait_reason(stager_cause_t cause);
