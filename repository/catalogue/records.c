#include "repository/catalogue/records.h"

#include "common/base/clock.h"
#include "common/base/database.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/title/title_wire.h"

#include <endian.h>
#include <pthread.h>
#include <xxhash.h>

enum { BATCH_CHANGES = 512, MAX_PAST_BYTES = 512, MIN_GONE_KEPT = 10000 };

/* A row stays when its title has gone, for replicas and for its `past`: the likenesses that it has had.
 * `looked` is the sequence of its last change other than an amendment. */
static const char *const steps[] = {
    "CREATE TABLE catalogue (epoch INTEGER NOT NULL);"
    "INSERT INTO catalogue VALUES (abs(random() / 2) + 1);"
    "CREATE TABLE volumes (library TEXT, volume TEXT, root_id INTEGER NOT NULL, PRIMARY KEY (library, "
    "volume));"
    "CREATE TABLE copies (library TEXT, volume TEXT, id TEXT, sequence INTEGER NOT NULL,"
    " looked INTEGER NOT NULL, stamp INTEGER, position INTEGER, version BLOB, past BLOB, stamps BLOB,"
    " title BLOB, PRIMARY KEY (library, volume, id));",
};

#define COPY_COLUMNS "library, volume, id, sequence, position, stamps, title"
#define AT_PLACE "library = ?1 AND volume = ?2"

typedef struct {
    records_changed_fn *changed;
    void *context;
    copy_t **copies;
    size_t count;
} batch_t;

struct records {
    pthread_mutex_t lock;
    database_t *database;
    mailbox_t *mailbox;
    uint64_t epoch, sequence;
    batch_t batch; /* a transaction is open while it has any */
};

void copy_free(copy_t **pointer) {
    copy_t *self = *pointer;
    if (!self)
        return;
    title_release(&self->title);
    free(self->volume);
    free(self->id);
    free(self->stamps);
    free(self);
    *pointer = NULL;
}

static const char *name_of(const library_t *library) {
    return library_config(library)->name;
}

static const char *text_at(sqlite3_stmt *row, int column) {
    const char *text = (const char *)sqlite3_column_text(row, column);
    return text ? text : "";
}

static copy_t *copy_from_row(sqlite3_stmt *row, library_t *library) {
    copy_t *self = NEW(copy_t);
    *self = (copy_t){.library = library,
                     .volume = string_copy(text_at(row, 1)),
                     .id = string_copy(text_at(row, 2)),
                     .sequence = (uint64_t)sqlite3_column_int64(row, 3),
                     .position = (uint64_t)sqlite3_column_int64(row, 4)};
    if (sqlite3_column_bytes(row, 6) && library)
        self->title = title_unpack(sqlite3_column_blob(row, 6), (size_t)sqlite3_column_bytes(row, 6));
    size_t stamps_bytes = (size_t)sqlite3_column_bytes(row, 5);
    if (self->title && stamps_bytes == title_stamp_count(self->title) * sizeof *self->stamps)
        self->stamps = memory_copy(sqlite3_column_blob(row, 5), stamps_bytes);
    else
        title_release(&self->title);
    return self;
}

static copy_t *read_copy(records_t *self, place_t place, const char *id) {
    sqlite3_stmt *row =
        database_query(self->database, "SELECT " COPY_COLUMNS " FROM copies WHERE " AT_PLACE " AND id = ?3",
                       "sss", name_of(place.library), place.volume, id);
    copy_t *copy = database_row(row) ? copy_from_row(row, place.library) : NULL;
    sqlite3_reset(row);
    return copy;
}

static int64_t number_of(sqlite3_stmt *row) {
    int64_t number = database_row(row) ? sqlite3_column_int64(row, 0) : 0;
    sqlite3_reset(row);
    return number;
}

static char **texts_of(sqlite3_stmt *rows, size_t *count) {
    char **texts = NULL;
    for (*count = 0; database_row(rows);)
        *APPEND(texts, *count) = string_copy(text_at(rows, 0));
    return texts;
}

static void deliver(void *batch) {
    batch_t *self = batch;
    for (size_t i = 0; i < self->count; i++)
        self->changed(self->context, &self->copies[i]);
    free(self->copies);
    free(self);
}

/* Changes that the disk will not take are published all the same; the next scan tries to store them again. */
static void commit(records_t *self) {
    if (!sqlite3_get_autocommit(database_handle(self->database)))
        database_run(self->database, "COMMIT", "");
    if (self->batch.count)
        mailbox_post(self->mailbox, deliver, memory_copy(&self->batch, sizeof self->batch));
    self->batch.copies = NULL;
    self->batch.count = 0;
}

/* Adds a change to the batch, and gives its sequence. `packed` is NULL for a title that has gone. */
static int64_t begin_change(records_t *self, place_t place, const char *id, const blob_t *packed,
                            const uint64_t *stamps, uint64_t position) {
    if (self->batch.count >= BATCH_CHANGES)
        commit(self);
    if (sqlite3_get_autocommit(database_handle(self->database)))
        database_run(self->database, "BEGIN", "");
    copy_t *copy = NEW(copy_t);
    *copy = (copy_t){.library = place.library,
                     .volume = string_copy(place.volume),
                     .id = string_copy(id),
                     .sequence = ++self->sequence,
                     .title = packed ? title_unpack(packed->data, packed->size) : NULL,
                     .position = position};
    if (copy->title)
        copy->stamps = memory_copy(stamps, title_stamp_count(copy->title) * sizeof *stamps);
    *APPEND(self->batch.copies, self->batch.count) = copy;
    return (int64_t)copy->sequence;
}

static library_t *find_library(stage_t *stage, const char *name) {
    library_t *library;
    for (size_t i = 0; (library = stage_library(stage, i)) && strcmp(name_of(library), name) != 0; i++)
        ;
    return library;
}

/* Rows that replicas would miss the loss of go under a new epoch, which makes them start again. */
static void prune(records_t *self, stage_t *stage) {
    database_t *database = self->database;
    database_run(database, "BEGIN", "");
    int before = sqlite3_total_changes(database_handle(database));
    size_t count;
    char **names = texts_of(database_query(database, "SELECT DISTINCT library FROM copies", ""), &count);
    for (size_t i = 0; i < count; i++) {
        if (!find_library(stage, names[i])) {
            database_run(database, "DELETE FROM copies WHERE library = ?", "s", names[i]);
            database_run(database, "DELETE FROM volumes WHERE library = ?", "s", names[i]);
        }
        free(names[i]);
    }
    free(names);
    if (number_of(database_query(database, "SELECT count(*) - 2 * count(stamp) FROM copies", "")) >
        MIN_GONE_KEPT)
        database_run(database, "DELETE FROM copies WHERE stamp IS NULL", "");
    if (sqlite3_total_changes(database_handle(database)) != before)
        database_run(database, "UPDATE catalogue SET epoch = abs(random() / 2) + 1", "");
    database_run(database, "COMMIT", "");
}

records_t *records_open(const char *path, stage_t *stage, mailbox_t *mailbox, records_changed_fn *changed,
                        void *context, failure_t *why) {
    database_t *database = database_open(path, steps, COUNT_OF(steps), why);
    if (!database)
        return NULL;
    records_t *self = NEW(records_t);
    /* Sequences start from the clock, so that they still rise after a power cut has undone the last few. */
    *self = (records_t){.lock = PTHREAD_MUTEX_INITIALIZER,
                        .database = database,
                        .mailbox = mailbox,
                        .sequence = (uint64_t)(clock_wall_s() * 1e6),
                        .batch = {.changed = changed, .context = context}};
    prune(self, stage);
    self->epoch = (uint64_t)number_of(database_query(database, "SELECT epoch FROM catalogue", ""));
    sqlite3_stmt *row = database_query(database, "SELECT " COPY_COLUMNS " FROM copies ORDER BY sequence", "");
    while (database_row(row)) {
        copy_t *copy = copy_from_row(row, find_library(stage, text_at(row, 0)));
        self->sequence = MAX(self->sequence, copy->sequence);
        changed(context, &copy);
    }
    return self;
}

void records_close(records_t **self) {
    if (!*self)
        return;
    database_close(&(*self)->database);
    free(*self);
    *self = NULL;
}

uint64_t records_epoch(const records_t *self) {
    return self->epoch;
}

uint64_t records_sequence(records_t *self) {
    pthread_mutex_lock(&self->lock);
    uint64_t sequence = self->sequence;
    pthread_mutex_unlock(&self->lock);
    return sequence;
}

bool records_have(records_t *self, place_t place, const sighting_t *sighting) {
    pthread_mutex_lock(&self->lock);
    bool same = number_of(database_query(
        self->database, "SELECT stamp = ?4 FROM copies WHERE " AT_PLACE " AND id = ?3", "sssi",
        name_of(place.library), place.volume, sighting->title->id, (int64_t)sighting_stamp(sighting)));
    pthread_mutex_unlock(&self->lock);
    return same;
}

copy_t *records_get(records_t *self, place_t place, const char *id) {
    pthread_mutex_lock(&self->lock);
    copy_t *copy = read_copy(self, place, id);
    pthread_mutex_unlock(&self->lock);
    if (copy && !copy->title)
        copy_free(&copy);
    return copy;
}

void records_visit(records_t *self, place_t place, bool only_new,
                   void (*visit)(void *context, const char *id), void *context) {
    pthread_mutex_lock(&self->lock);
    sqlite3_stmt *row = database_query(self->database,
                                       "SELECT id FROM copies WHERE " AT_PLACE
                                       " AND stamp IS NOT NULL AND (NOT ?3 OR looked = sequence)",
                                       "ssi", name_of(place.library), place.volume, (int64_t)only_new);
    while (database_row(row))
        visit(context, text_at(row, 0));
    pthread_mutex_unlock(&self->lock);
}

/* A version comes from the id and the files' sizes and times, so that faithful copies share it. Files that
 * have changed, yet look as they did at some earlier time, get one that no other copy has. */
static version_t choose_version(const sighting_t *sighting, text_t *past) {
    uint64_t likeness = htole64(sighting->likeness), seed = sighting->likeness;
    if (past->length >= MAX_PAST_BYTES ||
        (past->length && memmem(past->data, past->length, &likeness, sizeof likeness)))
        seed ^= sighting_stamp(sighting);
    else
        text_add_bytes(past, &likeness, sizeof likeness);
    XXH128_canonical_t hash;
    XXH128_canonicalFromHash(&hash,
                             XXH3_128bits_withSeed(sighting->title->id, strlen(sighting->title->id), seed));
    version_t version;
    memcpy(version.bytes, hash.digest, VERSION_BYTES);
    return version;
}

static void store(records_t *self, place_t place, const sighting_t *sighting, uint64_t position,
                  text_t *past) {
    title_t *title = sighting->title;
    title->version = choose_version(sighting, past);
    blob_t *packed = title_pack(title);
    int64_t sequence = begin_change(self, place, title->id, packed, sighting->stamps, position);
    database_run(self->database, "REPLACE INTO copies VALUES (?1, ?2, ?3, ?4, ?4, ?5, ?6, ?7, ?8, ?9, ?10)",
                 "sssiiibbbb", name_of(place.library), place.volume, title->id, sequence,
                 (int64_t)sighting_stamp(sighting), (int64_t)position, title->version.bytes,
                 (size_t)VERSION_BYTES, past->data, past->length, sighting->stamps,
                 title_stamp_count(title) * sizeof *sighting->stamps, packed->data, packed->size);
    blob_release(&packed);
}

bool records_put(records_t *self, place_t place, const sighting_t *sighting, uint64_t position,
                 uint64_t seen_at) {
    pthread_mutex_lock(&self->lock);
    sqlite3_stmt *row = database_query(
        self->database, "SELECT stamp = ?4, looked, past FROM copies WHERE " AT_PLACE " AND id = ?3", "sssi",
        name_of(place.library), place.volume, sighting->title->id, (int64_t)sighting_stamp(sighting));
    bool is_stored = false, is_overtaken = false;
    text_t past = {0};
    if (database_row(row)) {
        is_stored = sqlite3_column_int(row, 0);
        is_overtaken = (uint64_t)sqlite3_column_int64(row, 1) > seen_at;
        if (sqlite3_column_bytes(row, 2))
            text_add_bytes(&past, sqlite3_column_blob(row, 2), (size_t)sqlite3_column_bytes(row, 2));
    }
    sqlite3_reset(row);
    if (!is_stored && !is_overtaken)
        store(self, place, sighting, position, &past);
    pthread_mutex_unlock(&self->lock);
    text_free(&past);
    return is_stored || !is_overtaken;
}

void records_remove(records_t *self, place_t place, const char *id, uint64_t seen_at) {
    pthread_mutex_lock(&self->lock);
    const char *library = name_of(place.library);
    if (number_of(database_query(self->database,
                                 "SELECT stamp IS NOT NULL AND looked <= ?4 FROM copies WHERE " AT_PLACE
                                 " AND id = ?3",
                                 "sssi", library, place.volume, id, (int64_t)seen_at))) {
        int64_t sequence = begin_change(self, place, id, NULL, NULL, 0);
        database_run(
            self->database,
            "UPDATE copies SET sequence = ?4, looked = ?4, stamp = NULL, version = NULL, stamps = NULL,"
            " title = NULL WHERE " AT_PLACE " AND id = ?3",
            "sssi", library, place.volume, id, sequence);
    }
    pthread_mutex_unlock(&self->lock);
}

void records_amend(records_t *self, const copy_t *copy) {
    const char *library = name_of(copy->library);
    blob_t *packed = title_pack(copy->title);
    pthread_mutex_lock(&self->lock);
    if (number_of(database_query(
            self->database,
            "SELECT version = ?4 AND (title != ?5 OR looked = sequence) FROM copies WHERE " AT_PLACE
            " AND id = ?3",
            "sssbb", library, copy->volume, copy->id, copy->title->version.bytes, (size_t)VERSION_BYTES,
            packed->data, packed->size))) {
        int64_t sequence = begin_change(self, (place_t){copy->library, copy->volume}, copy->id, packed,
                                        copy->stamps, copy->position);
        database_run(self->database,
                     "UPDATE copies SET sequence = ?4, title = ?5 WHERE " AT_PLACE " AND id = ?3", "sssib",
                     library, copy->volume, copy->id, sequence, packed->data, packed->size);
    }
    pthread_mutex_unlock(&self->lock);
    blob_release(&packed);
}

void records_flush(records_t *self) {
    pthread_mutex_lock(&self->lock);
    commit(self);
    pthread_mutex_unlock(&self->lock);
}

void records_set_volume(records_t *self, place_t place, uint64_t root_id) {
    pthread_mutex_lock(&self->lock);
    commit(self);
    database_run(self->database, "REPLACE INTO volumes VALUES (?, ?, ?)", "ssi", name_of(place.library),
                 place.volume, (int64_t)root_id);
    pthread_mutex_unlock(&self->lock);
}

uint64_t records_root_id(records_t *self, place_t place) {
    pthread_mutex_lock(&self->lock);
    int64_t root_id = number_of(database_query(self->database, "SELECT root_id FROM volumes WHERE " AT_PLACE,
                                               "ss", name_of(place.library), place.volume));
    pthread_mutex_unlock(&self->lock);
    return (uint64_t)root_id;
}

/* The first column of each row of `sql`, which is given the library's name and `volume`. */
static char **list(records_t *self, const char *sql, library_t *library, const char *volume, size_t *count) {
    pthread_mutex_lock(&self->lock);
    char **names =
        texts_of(database_query(self->database, sql, volume ? "ss" : "s", name_of(library), volume), count);
    pthread_mutex_unlock(&self->lock);
    return names;
}

char **records_known_volumes(records_t *self, library_t *library, size_t *count) {
    return list(self, "SELECT volume FROM volumes WHERE library = ?", library, NULL, count);
}

static void remove_volume(records_t *self, place_t place) {
    size_t count;
    char **ids = list(self, "SELECT id FROM copies WHERE " AT_PLACE, place.library, place.volume, &count);
    for (size_t i = 0; i < count; i++) {
        records_remove(self, place, ids[i], INT64_MAX);
        free(ids[i]);
    }
    free(ids);
    pthread_mutex_lock(&self->lock);
    database_run(self->database, "DELETE FROM volumes WHERE " AT_PLACE, "ss", name_of(place.library),
                 place.volume);
    commit(self);
    pthread_mutex_unlock(&self->lock);
}

void records_keep_volumes(records_t *self, library_t *library, char *const *volumes, size_t count) {
    size_t had_count;
    char **had = list(self,
                      "SELECT volume FROM volumes WHERE library = ?1 UNION "
                      "SELECT volume FROM copies WHERE library = ?1 AND stamp IS NOT NULL",
                      library, NULL, &had_count);
    for (size_t i = 0; i < had_count; i++) {
        size_t at = 0;
        while (at < count && strcmp(volumes[at], had[i]) != 0)
            at++;
        if (at == count)
            remove_volume(self, (place_t){library, had[i]});
        free(had[i]);
    }
    free(had);
}
