#include "common/base/database.h"

#include "common/base/log.h"
#include "common/base/map.h"
#include "common/base/memory.h"

#include <stdarg.h>
#include <stdint.h>

struct database {
    sqlite3 *handle;
    map_t statements;
};

static bool execute(database_t *self, const char *sql) {
    return sqlite3_exec(self->handle, sql, NULL, NULL, NULL) == SQLITE_OK;
}

/* -1 when the file cannot be read. */
static int64_t stored_format(database_t *self) {
    sqlite3_stmt *statement = NULL;
    sqlite3_prepare_v2(self->handle, "PRAGMA user_version", -1, &statement, NULL);
    int64_t format = sqlite3_step(statement) == SQLITE_ROW ? sqlite3_column_int64(statement, 0) : -1;
    sqlite3_finalize(statement);
    return format;
}

/* One transaction a step, which reads the format again: another connection may be migrating too. */
static bool migrate(database_t *self, const char *const *steps, size_t step_count) {
    for (;;) {
        if (!execute(self, "BEGIN IMMEDIATE"))
            return false;
        int64_t format = stored_format(self);
        if (format < 0 || (size_t)format >= step_count)
            return format >= 0 && execute(self, "COMMIT");
        char *record = string_format("PRAGMA user_version = %d; COMMIT", (int)format + 1);
        bool done = execute(self, steps[format]) && execute(self, record);
        free(record);
        if (!done)
            return false;
    }
}

database_t *database_open(const char *path, const char *const *steps, size_t step_count, failure_t *why) {
    database_t *self = NEW(database_t);
    int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX;
    bool opened = sqlite3_open_v2(path, &self->handle, flags, NULL) == SQLITE_OK &&
                  sqlite3_busy_timeout(self->handle, 10000) == SQLITE_OK;
    int64_t format = opened ? stored_format(self) : -1;
    if (format > (int64_t)step_count)
        failure_write(why, "%s has format %lld, from a later release; this one reads up to %zu", path,
                      (long long)format, step_count);
    else if (format >= 0 &&
             execute(self, "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA "
                           "journal_size_limit = 8388608") &&
             (format == (int64_t)step_count || migrate(self, steps, step_count)))
        return self;
    else
        failure_write(why, "cannot open %s: %s", path, sqlite3_errmsg(self->handle));
    database_close(&self);
    return NULL;
}

static void finalize(void *statement) {
    sqlite3_finalize(statement);
}

void database_close(database_t **self) {
    if (!*self)
        return;
    map_clear(&(*self)->statements, finalize);
    sqlite3_close((*self)->handle);
    free(*self);
    *self = NULL;
}

sqlite3 *database_handle(database_t *self) {
    return self->handle;
}

static sqlite3_stmt *prepare(database_t *self, const char *sql, const char *types, va_list arguments) {
    sqlite3_stmt *statement = map_get_string(&self->statements, sql);
    if (!statement) {
        if (sqlite3_prepare_v3(self->handle, sql, -1, SQLITE_PREPARE_PERSISTENT, &statement, NULL) !=
            SQLITE_OK) {
            log_error("%s: %s", sqlite3_db_filename(self->handle, "main"), sqlite3_errmsg(self->handle));
            return NULL;
        }
        map_put_string(&self->statements, sql, statement);
    }
    sqlite3_reset(statement);
    for (int i = 0; types[i]; i++) {
        if (types[i] == 's') {
            sqlite3_bind_text(statement, i + 1, va_arg(arguments, const char *), -1, SQLITE_TRANSIENT);
        } else if (types[i] == 'i') {
            sqlite3_bind_int64(statement, i + 1, va_arg(arguments, int64_t));
        } else if (types[i] == 'd') {
            sqlite3_bind_double(statement, i + 1, va_arg(arguments, double));
        } else {
            const void *data = va_arg(arguments, const void *);
            sqlite3_bind_blob64(statement, i + 1, data, va_arg(arguments, size_t), SQLITE_TRANSIENT);
        }
    }
    return statement;
}

sqlite3_stmt *database_query(database_t *self, const char *sql, const char *types, ...) {
    va_list arguments;
    va_start(arguments, types);
    sqlite3_stmt *statement = prepare(self, sql, types, arguments);
    va_end(arguments);
    return statement;
}

static int step(sqlite3_stmt *statement) {
    if (!statement)
        return SQLITE_ERROR;
    int result = sqlite3_step(statement);
    sqlite3 *handle = sqlite3_db_handle(statement);
    if (result != SQLITE_ROW && result != SQLITE_DONE)
        log_error("%s: %s", sqlite3_db_filename(handle, "main"), sqlite3_errmsg(handle));
    if (result != SQLITE_ROW)
        sqlite3_reset(statement);
    return result;
}

bool database_row(sqlite3_stmt *statement) {
    return step(statement) == SQLITE_ROW;
}

bool database_run(database_t *self, const char *sql, const char *types, ...) {
    va_list arguments;
    va_start(arguments, types);
    sqlite3_stmt *statement = prepare(self, sql, types, arguments);
    va_end(arguments);
    int result;
    while ((result = step(statement)) == SQLITE_ROW)
        ;
    return result == SQLITE_DONE;
}
