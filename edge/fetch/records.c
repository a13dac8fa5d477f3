#include "edge/fetch/records.h"

#include "common/base/database.h"
#include "common/base/log.h"
#include "common/base/memory.h"
#include "common/base/workers.h"
#include "common/title/title_wire.h"

struct records {
    database_t *database; /* or NULL */
    workers_t *writer;
    mailbox_t *mailbox;
};

typedef struct {
    database_t *database;
    version_t version;
    blob_t *record; /* NULL deletes */
    bool slow;
    double kept_until_s;
} title_write_t;

typedef struct {
    database_t *database;
    char *target;
    bool pinned, keep, saved;
    records_saved_fn *done;
    void *context;
} pin_write_t;

static const char *const steps[] = {
    "CREATE TABLE titles (version BLOB PRIMARY KEY, record BLOB NOT NULL, slow INTEGER NOT NULL,"
    " kept_until REAL NOT NULL);"
    "CREATE TABLE pins (target TEXT PRIMARY KEY, pinned INTEGER NOT NULL);",
};

records_t *records_open(node_t *node) {
    records_t *self = NEW(records_t);
    char *path = string_format("%s/stored.db", node_folder(node));
    failure_t why;
    self->database = database_open(path, steps, COUNT_OF(steps), &why);
    if (!self->database)
        log_warning("stored titles and pins will not outlast this run: %s", why.text);
    free(path);
    self->writer = workers_open("records", 1);
    self->mailbox = node_mailbox(node);
    return self;
}

void records_close(records_t **self) {
    workers_close(&(*self)->writer);
    if ((*self)->database)
        database_close(&(*self)->database);
    free(*self);
    *self = NULL;
}

void records_load_titles(records_t *self, void (*found)(void *context, const title_entry_t *entry),
                         void *context) {
    if (!self->database)
        return;
    sqlite3_stmt *rows =
        database_query(self->database, "SELECT record, slow, kept_until FROM titles ORDER BY rowid", "");
    while (database_row(rows)) {
        const void *record = sqlite3_column_blob(rows, 0);
        title_t *title = title_unpack(record, (size_t)sqlite3_column_bytes(rows, 0));
        if (title)
            found(context,
                  &(title_entry_t){title, sqlite3_column_int(rows, 1), sqlite3_column_double(rows, 2)});
        title_release(&title);
    }
}

void records_load_pins(records_t *self, void (*found)(void *context, const char *target, bool pinned),
                       void *context) {
    if (!self->database)
        return;
    sqlite3_stmt *rows = database_query(self->database, "SELECT target, pinned FROM pins", "");
    while (database_row(rows)) {
        const char *target = (const char *)sqlite3_column_text(rows, 0);
        found(context, target ? target : "", sqlite3_column_int(rows, 1));
    }
}

static void write_title(void *context) {
    title_write_t *write = context;
    if (write->record)
        database_run(write->database, "INSERT OR REPLACE INTO titles VALUES (?, ?, ?, ?)", "bbid",
                     write->version.bytes, (size_t)VERSION_BYTES, write->record->data, write->record->size,
                     (int64_t)write->slow, write->kept_until_s);
    else
        database_run(write->database, "DELETE FROM titles WHERE version = ?", "b", write->version.bytes,
                     (size_t)VERSION_BYTES);
    blob_release(&write->record);
    free(write);
}

static void submit_title(records_t *self, title_write_t write) {
    write.database = self->database;
    workers_submit(self->writer, write_title, NULL, NULL, memory_copy(&write, sizeof write));
}

void records_save_title(records_t *self, const title_entry_t *entry) {
    if (self->database)
        submit_title(self, (title_write_t){.version = entry->title->version,
                                           .record = title_pack(entry->title),
                                           .slow = entry->slow,
                                           .kept_until_s = entry->kept_until_s});
}

void records_delete_title(records_t *self, const version_t *version) {
    if (self->database)
        submit_title(self, (title_write_t){.version = *version});
}

static void write_pin(void *context) {
    pin_write_t *write = context;
    database_t *database = write->database;
    if (!database || !database_run(database, "BEGIN IMMEDIATE", ""))
        return;
    /* '0' follows '/', so the range is everything below the target. */
    write->saved = database_run(database,
                                "DELETE FROM pins WHERE ?1 = '' OR target = ?1"
                                " OR (target > ?1 || '/' AND target < ?1 || '0')",
                                "s", write->target) &&
                   (!write->keep || database_run(database, "INSERT INTO pins VALUES (?, ?)", "si",
                                                 write->target, (int64_t)write->pinned)) &&
                   database_run(database, "COMMIT", "");
    if (!write->saved && !sqlite3_get_autocommit(database_handle(database)))
        database_run(database, "ROLLBACK", "");
}

static void on_pin_written(void *context) {
    pin_write_t *write = context;
    write->done(write->context, write->saved);
    free(write->target);
    free(write);
}

void records_save_pin(records_t *self, const char *target, bool pinned, bool keep, records_saved_fn *done,
                      void *context) {
    pin_write_t *write = NEW(pin_write_t);
    *write = (pin_write_t){self->database, string_copy(target), pinned, keep, false, done, context};
    workers_submit(self->writer, write_pin, self->mailbox, on_pin_written, write);
}
