#include "common/catalogue/listings.h"

#include "common/base/memory.h"
#include "common/catalogue/search.h"

#include <math.h>

static const char *const format_steps[] = {
    "CREATE TABLE listings (id TEXT, repository TEXT, epoch INTEGER, library TEXT, version BLOB,"
    "  kind INTEGER, size INTEGER, modified_s INTEGER, duration_s REAL, probed INTEGER, entry TEXT,"
    "  slow INTEGER, PRIMARY KEY (id, repository)) WITHOUT ROWID;"
    "CREATE TABLE sources (repository TEXT PRIMARY KEY, epoch INTEGER, sequence INTEGER,"
    "  swept_epoch INTEGER) WITHOUT ROWID;",
};

database_t *listings_open(const char *path, failure_t *why) {
    database_t *self = database_open(path, format_steps, COUNT_OF(format_steps), why);
    if (self)
        database_run(self, "PRAGMA cache_size = -1024", "");
    return self;
}

static const char *column_text(sqlite3_stmt *row, int column) {
    const unsigned char *text = sqlite3_column_text(row, column);
    return text ? (const char *)text : "";
}

static version_t column_version(sqlite3_stmt *row, int column) {
    version_t version = {0};
    if (sqlite3_column_bytes(row, column) == VERSION_BYTES)
        memcpy(version.bytes, sqlite3_column_blob(row, column), VERSION_BYTES);
    return version;
}

void listings_measure(database_t *self, size_t *titles, uint64_t *bytes) {
    sqlite3_stmt *row = database_query(
        self, "SELECT count(*), total(size) FROM (SELECT max(size) AS size FROM listings GROUP BY id)", "");
    while (database_row(row)) {
        *titles = sqlite3_column_int64(row, 0);
        *bytes = sqlite3_column_int64(row, 1);
    }
}

void listings_visit_sources(database_t *self, listings_source_fn *visit, void *context) {
    sqlite3_stmt *row = database_query(self, "SELECT repository, epoch, sequence FROM sources", "");
    while (database_row(row))
        visit(context, column_text(row, 0),
              (listings_position_t){sqlite3_column_int64(row, 1), sqlite3_column_int64(row, 2)});
}

/* Writing */

typedef struct {
    database_t *database;
    const char *repository;
    listings_effect_t *effect;
} write_t;

/* A title as the database has it: the writer's own listing, and the largest of the others. */
typedef struct {
    bool listed;
    version_t version;
    int64_t size, others_size; /* -1 for none */
} standing_t;

static standing_t standing(const write_t *write, const char *id) {
    standing_t found = {.size = -1, .others_size = -1};
    sqlite3_stmt *row =
        database_query(write->database, "SELECT repository = ?, size, version FROM listings WHERE id = ?",
                       "ss", write->repository, id);
    while (database_row(row)) {
        if (sqlite3_column_int(row, 0)) {
            found.listed = true;
            found.size = sqlite3_column_int64(row, 1);
            found.version = column_version(row, 2);
        } else {
            found.others_size = MAX(found.others_size, sqlite3_column_int64(row, 1));
        }
    }
    return found;
}

/* `size` is -1 when the listing is gone. */
static void note_change(const write_t *write, const char *id, const standing_t *was, int64_t size,
                        version_t version, bool slow) {
    listings_effect_t *effect = write->effect;
    int64_t before = MAX(was->size, was->others_size), after = MAX(size, was->others_size);
    effect->added_titles += (after >= 0) - (before >= 0);
    effect->added_bytes += MAX(after, 0) - MAX(before, 0);
    *APPEND(effect->changes, effect->count) =
        (replica_change_t){write->repository, string_copy(id), size < 0, version, slow};
}

static bool remove_listing(const write_t *write, const char *id) {
    standing_t was = standing(write, id);
    if (!was.listed)
        return true;
    note_change(write, id, &was, -1, was.version, false);
    return database_run(write->database, "DELETE FROM listings WHERE id = ? AND repository = ?", "ss", id,
                        write->repository);
}

static bool is_sound(const Coldreel__TitleSummary *title) {
    return title_id_is_valid(title->id) && title->version.len == VERSION_BYTES &&
           (unsigned)title->kind <= TITLE_DASH && title->size <= block_offset(UINT32_MAX) &&
           isfinite(title->duration_s) && title->duration_s >= 0;
}

static bool put_listing(const write_t *write, uint64_t epoch, const Coldreel__TitleSummary *title) {
    standing_t was = standing(write, title->id);
    version_t version;
    memcpy(version.bytes, title->version.data, VERSION_BYTES);
    note_change(write, title->id, &was, (int64_t)title->size, version, title->slow);
    return database_run(write->database, "REPLACE INTO listings VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                        "ssisbiiidisi", title->id, write->repository, (int64_t)epoch, title->library,
                        version.bytes, (size_t)VERSION_BYTES, (int64_t)title->kind, (int64_t)title->size,
                        title->modified_s, title->duration_s, (int64_t)title->probed, title->entry,
                        (int64_t)title->slow);
}

/* Removes the listings whose ids `row` gives. */
static bool remove_listings(const write_t *write, sqlite3_stmt *row) {
    char **ids = NULL;
    size_t count = 0;
    while (database_row(row))
        *APPEND(ids, count) = string_copy(column_text(row, 0));
    bool done = true;
    for (size_t i = 0; i < count; i++) {
        done = done && remove_listing(write, ids[i]);
        free(ids[i]);
    }
    free(ids);
    return done;
}

static bool sweep_earlier_epochs(const write_t *write, int64_t epoch) {
    database_t *database = write->database;
    if (!database_run(database,
                      "UPDATE sources SET swept_epoch = ?2 WHERE repository = ?1 AND swept_epoch IS NOT ?2",
                      "si", write->repository, epoch))
        return false;
    return sqlite3_changes(database_handle(database)) == 0 ||
           remove_listings(
               write, database_query(database, "SELECT id FROM listings WHERE repository = ? AND epoch != ?",
                                     "si", write->repository, epoch));
}

static bool finish(const write_t *write, bool done) {
    if (done && database_run(write->database, "COMMIT", ""))
        return true;
    if (!sqlite3_get_autocommit(database_handle(write->database)))
        database_run(write->database, "ROLLBACK", "");
    listings_effect_clear(write->effect);
    return false;
}

bool listings_apply(database_t *self, const char *repository, const Coldreel__CataloguePage *page,
                    listings_effect_t *effect) {
    write_t write = {self, repository, effect};
    bool done = database_run(self, "BEGIN IMMEDIATE", "") &&
                database_run(self,
                             "INSERT INTO sources VALUES (?1, ?2, ?3, NULL) ON CONFLICT DO UPDATE SET "
                             "swept_epoch = iif(epoch = ?2, swept_epoch, NULL), epoch = ?2, sequence = ?3",
                             "sii", repository, (int64_t)page->epoch, (int64_t)page->sequence);
    for (size_t i = 0; done && i < page->n_titles; i++) {
        const Coldreel__TitleSummary *title = page->titles[i];
        done = title->removed || !is_sound(title) ? remove_listing(&write, title->id)
                                                  : put_listing(&write, page->epoch, title);
    }
    return finish(&write, done && (!page->current || sweep_earlier_epochs(&write, (int64_t)page->epoch)));
}

bool listings_forget(database_t *self, const char *repository, listings_effect_t *effect) {
    write_t write = {self, repository, effect};
    return finish(
        &write,
        database_run(self, "BEGIN IMMEDIATE", "") &&
            database_run(self, "DELETE FROM sources WHERE repository = ?", "s", repository) &&
            remove_listings(&write, database_query(self, "SELECT id FROM listings WHERE repository = ?", "s",
                                                   repository)));
}

void listings_effect_clear(listings_effect_t *effect) {
    for (size_t i = 0; i < effect->count; i++)
        free((char *)effect->changes[i].id);
    free(effect->changes);
    *effect = (listings_effect_t){0};
}

/* Reading */

static void clear_title(listed_title_t *title) {
    for (size_t i = 0; i < title->holder_count; i++) {
        free(title->holders[i].repository);
        free(title->holders[i].library);
    }
    free(title->holders);
    free(title->id);
    free(title->entry);
}

/* Appends the title to the page, if anyone lists it. */
static bool read_title(database_t *self, const char *id, replica_page_t *page) {
    sqlite3_stmt *row = database_query(
        self,
        "SELECT repository, library, version, kind, size, modified_s, duration_s, probed, entry, slow "
        "FROM listings WHERE id = ? ORDER BY modified_s DESC, probed DESC, repository",
        "s", id);
    if (!database_row(row))
        return false;
    listed_title_t *title = APPEND(page->titles, page->count);
    *title = (listed_title_t){
        .id = string_copy(id),
        .version = column_version(row, 2),
        .kind = sqlite3_column_int(row, 3),
        .size = sqlite3_column_int64(row, 4),
        .modified_s = sqlite3_column_int64(row, 5),
        .duration_s = sqlite3_column_double(row, 6),
        .probed = sqlite3_column_int(row, 7),
        .slow = sqlite3_column_int(row, 9),
        .entry = string_copy(column_text(row, 8)),
    };
    do
        *APPEND(title->holders, title->holder_count) = (listed_holder_t){
            string_copy(column_text(row, 0)), string_copy(column_text(row, 1)), column_version(row, 2)};
    while (database_row(row));
    return true;
}

static bool passes(const replica_filter_t *filter, search_t *search, const char *id) {
    return (!filter->within || title_id_is_within(id, filter->within)) &&
           (!filter->after || strcmp(id, filter->after) > 0) && search_matches(search, id);
}

static void find_by_path(database_t *self, const replica_filter_t *filter, search_t *search,
                         replica_page_t *page) {
    char *id = string_copy(filter->path), *slash;
    bool exact = true;
    while (!read_title(self, id, page) && (slash = strrchr(id, '/'))) {
        *slash = 0;
        exact = false;
    }
    if (page->count && (!(exact || page->titles[0].kind != TITLE_FILE) ||
                        page->titles[0].slow < filter->only_slow || !passes(filter, search, id)))
        listings_page_clear(page);
    page->total = page->count;
    free(id);
}

/* The ids below a folder all sort before the folder's name followed by '0', which comes after '/'. */
static void find_by_scan(database_t *self, const replica_filter_t *filter, search_t *search,
                         size_t all_titles, replica_page_t *page) {
    const char *within = filter->within ? filter->within : "";
    const char *first = filter->after && strcmp(filter->after, within) > 0 ? filter->after : within;
    char *end = string_format("%s0", within);
    bool counts = !filter->after && (*within || filter->only_slow || !search_is_blank(search));
    size_t limit = filter->limit && filter->limit < REPLICA_MAX_PAGE ? filter->limit : REPLICA_MAX_PAGE;
    size_t passed = 0;

    sqlite3_stmt *row =
        database_query(self, "SELECT DISTINCT id FROM listings WHERE id >= ? AND slow >= ? ORDER BY id", "si",
                       first, (int64_t)filter->only_slow);
    page->failed = !row;
    while ((counts || page->count < limit) && database_row(row)) {
        const char *id = column_text(row, 0);
        if (*within && strcmp(id, end) >= 0)
            break;
        if (passes(filter, search, id) && passed++ >= filter->offset && page->count < limit)
            read_title(self, id, page);
    }
    sqlite3_reset(row);
    page->total = counts ? passed : filter->after ? 0 : MAX(all_titles, passed);
    free(end);
}

void listings_find(database_t *self, const replica_filter_t *filter, size_t all_titles,
                   replica_page_t *page) {
    search_t search;
    search_start(&search, filter->search);
    *page = (replica_page_t){0};
    if (filter->path)
        find_by_path(self, filter, &search, page);
    else
        find_by_scan(self, filter, &search, all_titles, page);
    search_end(&search);
}

void listings_page_clear(replica_page_t *page) {
    for (size_t i = 0; i < page->count; i++)
        clear_title(&page->titles[i]);
    free(page->titles);
    *page = (replica_page_t){0};
}
