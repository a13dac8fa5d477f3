/* The coordinator's SQLite file, worked on threads of its own. JSON goes in and comes out, so nothing is
 * shared with them. For the main thread. */
#pragma once

#include "common/base/database.h"
#include "common/node/node.h"

typedef struct archive archive_t;

typedef enum {
    ARCHIVE_IN_ORDER, /* after the writes so far: for quick look-ups */
    ARCHIVE_ASIDE,    /* for long reads, which then delay nothing else */
} archive_lane_t;

typedef void archive_write_fn(database_t *database, const json_t *input);
typedef json_t *archive_read_fn(database_t *database, const json_t *input);

/* Takes the reference to `output`, which is NULL if too much was waiting or the archive is closing. */
typedef void archive_answer_fn(void *context, json_t *output);

archive_t *archive_open(node_t *node, failure_t *why);
void archive_close(archive_t **self); /* finishes the writes and answers the reads */

/* Blocks: for start-up, before any archive_read. */
json_t *archive_read_now(archive_t *self, archive_read_fn *read);

/* Both take the reference to `input`. A write is one transaction, and is dropped while too many wait. */
void archive_write(archive_t *self, archive_write_fn *write, json_t *input);
void archive_read(archive_t *self, archive_lane_t lane, archive_read_fn *read, json_t *input,
                  archive_answer_fn *answer, void *context);

bool archive_is_failing(const archive_t *self); /* the last write was lost */

/* One connection to the file in `folder`, in today's format. */
database_t *archive_open_database(const char *folder, failure_t *why);

/* For the functions above: a column's JSON text as a new reference or NULL, and its plain text or "". */
json_t *archive_column_json(sqlite3_stmt *row, int column);
const char *archive_column_text(sqlite3_stmt *row, int column);
