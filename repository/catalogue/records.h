/* The catalogue on disk: a row for each copy of a title, and the versions that it has had.
 * Every call blocks, and may come from any thread. */
#pragma once

#include "common/base/mailbox.h"
#include "repository/catalogue/sighting.h"
#include "repository/stage/stage.h"

typedef struct records records_t;

typedef struct {
    library_t *library;
    const char *volume;
} place_t;

typedef struct {
    library_t *library;
    char *volume, *id;
    uint64_t sequence; /* rises with each change to any row */
    title_t *title; /* NULL once it has gone. Its head is only its index, and its duration only if probed */
    uint64_t *stamps;
    uint64_t position;
} copy_t;

void copy_free(copy_t **self); /* *self may be NULL */

/* Hears each change, in order, once it is stored. It takes the copy. */
typedef void records_changed_fn(void *context, copy_t **copy);

/* Calls `changed` for every row, and from then on posts changes to `mailbox`. */
records_t *records_open(const char *path, stage_t *stage, mailbox_t *mailbox, records_changed_fn *changed,
                        void *context, failure_t *why);
void records_close(records_t **self); /* once the mailbox is empty; *self may be NULL */

uint64_t records_epoch(const records_t *self); /* names this run of sequences */
uint64_t records_sequence(records_t *self);

bool records_have(records_t *self, place_t place, const sighting_t *sighting);
copy_t *records_get(records_t *self, place_t place, const char *id); /* NULL unless it has a title */

/* `visit` must not call the records. Titles that have been amended are left out if `only_new`. */
void records_visit(records_t *self, place_t place, bool only_new,
                   void (*visit)(void *context, const char *id), void *context);

/* Changes are stored, and heard of, by the next flush. `seen_at` is the sequence from before the files
 * were looked at: a row that a later look has changed is left alone, and records_put gives false. */
bool records_put(records_t *self, place_t place, const sighting_t *sighting, uint64_t position,
                 uint64_t seen_at);
void records_remove(records_t *self, place_t place, const char *id, uint64_t seen_at);
void records_amend(records_t *self, const copy_t *copy); /* its title's description, if the version stands */
void records_flush(records_t *self);

/* A volume is known once it has been scanned to the end; `root_id` tells its root from a bare mount point. */
void records_set_volume(records_t *self, place_t place, uint64_t root_id);
uint64_t records_root_id(records_t *self, place_t place); /* 0 if the volume is not known */

/* Removes the library's other volumes, with their titles. */
void records_keep_volumes(records_t *self, library_t *library, char *const *volumes, size_t count);

/* The caller frees each name and the array. */
char **records_known_volumes(records_t *self, library_t *library, size_t *count);
