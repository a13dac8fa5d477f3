/* The ids of the pinned titles. A pin outlasts a restart, and holds for the title's later versions. */
#include "common/base/database.h"
#include "repository/stage/parts.h"

static const char *const steps[] = {"CREATE TABLE pins (id BLOB PRIMARY KEY) WITHOUT ROWID"};

struct pins {
    stage_t *stage;
    database_t *database; /* the writer's, once open */
    workers_t *writer;
    map_t ids;
};

typedef struct {
    database_t *database;
    char **ids;
    size_t count;
    bool adds, done;
    pins_saved_fn *saved;
    void *context;
} change_t;

pins_t *pins_open(stage_t *stage, failure_t *why) {
    char *path = string_format("%s/pins.sqlite", node_folder(stage->node));
    database_t *database = database_open(path, steps, COUNT_OF(steps), why);
    free(path);
    if (!database)
        return NULL;
    pins_t *self = NEW(pins_t);
    *self = (pins_t){.stage = stage, .database = database, .writer = workers_open("pins", 1)};
    database_run(database, "PRAGMA synchronous = FULL", "");
    for (sqlite3_stmt *row = database_query(database, "SELECT id FROM pins", ""); database_row(row);) {
        const void *id = sqlite3_column_blob(row, 0);
        if (id)
            map_put(&self->ids, id, (size_t)sqlite3_column_bytes(row, 0), self);
    }
    return self;
}

void pins_close(pins_t **self) {
    workers_close(&(*self)->writer);
    database_close(&(*self)->database);
    map_clear(&(*self)->ids, NULL);
    free(*self);
    *self = NULL;
}

bool pins_have(const pins_t *self, const char *id) {
    return map_get_string(&self->ids, id) != NULL;
}

static void write_change(void *change) {
    change_t *self = change;
    const char *sql = self->adds ? "INSERT OR IGNORE INTO pins VALUES (?)" : "DELETE FROM pins WHERE id = ?";
    self->done = database_run(self->database, "BEGIN", "");
    for (size_t i = 0; self->done && i < self->count; i++)
        self->done = database_run(self->database, sql, "b", self->ids[i], strlen(self->ids[i]));
    self->done = self->done && database_run(self->database, "COMMIT", "");
    if (!sqlite3_get_autocommit(database_handle(self->database)))
        database_run(self->database, "ROLLBACK", "");
}

static void on_written(void *change) {
    change_t *self = change;
    self->saved(self->context, self->done);
    for (size_t i = 0; i < self->count; i++)
        free(self->ids[i]);
    free(self->ids);
    free(self);
}

static void save(pins_t *self, change_t change) {
    change.database = self->database;
    workers_submit(self->writer, write_change, self->stage->mailbox, on_written,
                   memory_copy(&change, sizeof change));
}

void pins_add(pins_t *self, reel_t *const *reels, size_t count, pins_saved_fn *saved, void *context) {
    change_t change = {.adds = true, .saved = saved, .context = context};
    for (size_t i = 0; i < count; i++) {
        map_put_string(&self->ids, reels[i]->title->id, self);
        *APPEND(change.ids, change.count) = string_copy(reels[i]->title->id);
    }
    save(self, change);
}

void pins_remove(pins_t *self, const char *folder, pins_saved_fn *saved, void *context) {
    change_t change = {.saved = saved, .context = context};
    MAP_FOREACH (entry, &self->ids) {
        if (!title_id_is_within(entry->key, folder))
            continue;
        *APPEND(change.ids, change.count) = string_copy(entry->key);
        map_remove_string(&self->ids, change.ids[change.count - 1]);
    }
    save(self, change);
}
