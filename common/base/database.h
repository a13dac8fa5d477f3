/* SQLite with a format version, migrations and cached statements. One thread at a time; it blocks. */
#pragma once

#include "common/base/result.h"

#include <sqlite3.h>
#include <stddef.h>

typedef struct database database_t;

/* Opens `path` in WAL mode and runs the steps that it has not had: steps[n] takes format n to n + 1.
 * Released steps never change. A file of a later format is refused and left alone. */
database_t *database_open(const char *path, const char *const *steps, size_t step_count, failure_t *why);
void database_close(database_t **self);
sqlite3 *database_handle(database_t *self);

/* The statement for a constant `sql`, reset, with one argument bound for each letter of `types`:
 * s text, i int64_t, d double, b a pointer and a size_t. Text and blobs are copied. Step it with
 * database_row; it stays the database's. */
sqlite3_stmt *database_query(database_t *self, const char *sql, const char *types, ...);

/* False after the last row, or on an error, which is logged. To stop earlier, call sqlite3_reset. */
bool database_row(sqlite3_stmt *statement);

/* The same for a statement without rows. False on an error, which is logged. */
bool database_run(database_t *self, const char *sql, const char *types, ...);
