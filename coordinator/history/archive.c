#include "coordinator/history/archive.h"

#include "common/base/memory.h"
#include "common/base/workers.h"

#include <stdatomic.h>

static const char *const format_steps[] = {
    "CREATE TABLE members (name TEXT PRIMARY KEY, record TEXT) WITHOUT ROWID;"
    "CREATE TABLE points (subject TEXT, tier INTEGER, at_s REAL, figures TEXT,"
    "  PRIMARY KEY (subject, tier, at_s)) WITHOUT ROWID;"
    "CREATE TABLE usage (id TEXT, edge TEXT, size INTEGER, duration_s REAL, views INTEGER,"
    "  viewer_bytes INTEGER, transfer_bytes INTEGER, relay_bytes INTEGER, stored_bytes INTEGER,"
    "  stored_byte_s REAL, faded_views REAL, at_s REAL, policy TEXT, why TEXT, upstream TEXT, planned_s REAL,"
    "  PRIMARY KEY (id, edge)) WITHOUT ROWID;",
};

enum { LANES = 2 };
static const size_t most_waiting[LANES] = {[ARCHIVE_IN_ORDER] = 4096, [ARCHIVE_ASIDE] = 64};

typedef struct {
    database_t *database;
    workers_t *thread;
    atomic_size_t waiting;
} lane_t;

struct archive {
    mailbox_t *mailbox;
    lane_t lanes[LANES];
    atomic_bool failing, closing;
};

typedef struct {
    archive_t *archive;
    lane_t *lane;
    archive_write_fn *write;
    archive_read_fn *read;
    archive_answer_fn *answer;
    void *context;
    json_t *input, *output;
} task_t;

database_t *archive_open_database(const char *folder, failure_t *why) {
    char *path = string_format("%s/history.db", folder);
    database_t *database = database_open(path, format_steps, COUNT_OF(format_steps), why);
    free(path);
    return database;
}

archive_t *archive_open(node_t *node, failure_t *why) {
    archive_t *self = NEW(archive_t);
    self->mailbox = mailbox_open(node_loop(node));
    for (size_t i = 0; self && i < LANES; i++) {
        self->lanes[i].database = archive_open_database(node_folder(node), why);
        if (self->lanes[i].database)
            self->lanes[i].thread = workers_open("history", 1);
        else
            archive_close(&self);
    }
    return self;
}

void archive_close(archive_t **pointer) {
    archive_t *self = *pointer;
    if (!self)
        return;
    self->closing = true;
    for (size_t i = 0; i < LANES; i++) {
        workers_close(&self->lanes[i].thread);
        database_close(&self->lanes[i].database);
    }
    mailbox_close(&self->mailbox);
    free(self);
    *pointer = NULL;
}

json_t *archive_read_now(archive_t *self, archive_read_fn *read) {
    return read(self->lanes[ARCHIVE_ASIDE].database, NULL);
}

static void run_write(void *context) {
    task_t *task = context;
    database_t *database = task->lane->database;
    bool done = database_run(database, "BEGIN IMMEDIATE", "");
    if (done)
        task->write(database, task->input);
    done = done && database_run(database, "COMMIT", "");
    if (!sqlite3_get_autocommit(database_handle(database)))
        database_run(database, "ROLLBACK", "");
    task->archive->failing = !done;
    task->lane->waiting--;
    json_decref(task->input);
    free(task);
}

void archive_write(archive_t *self, archive_write_fn *write, json_t *input) {
    lane_t *lane = &self->lanes[ARCHIVE_IN_ORDER];
    if (lane->waiting >= most_waiting[ARCHIVE_IN_ORDER]) {
        self->failing = true;
        json_decref(input);
        return;
    }
    task_t *task = NEW(task_t);
    *task = (task_t){.archive = self, .lane = lane, .write = write, .input = input};
    lane->waiting++;
    workers_submit(lane->thread, run_write, NULL, NULL, task);
}

static void run_read(void *context) {
    task_t *task = context;
    if (!task->archive->closing)
        task->output = task->read(task->lane->database, task->input);
    task->lane->waiting--;
}

static void answer_read(void *context) {
    task_t *task = context;
    task->answer(task->context, task->output);
    json_decref(task->input);
    free(task);
}

void archive_read(archive_t *self, archive_lane_t lane, archive_read_fn *read, json_t *input,
                  archive_answer_fn *answer, void *context) {
    task_t *task = NEW(task_t);
    *task = (task_t){self, &self->lanes[lane], NULL, read, answer, context, input, NULL};
    if (self->closing || task->lane->waiting >= most_waiting[lane]) {
        mailbox_post(self->mailbox, answer_read, task);
        return;
    }
    task->lane->waiting++;
    workers_submit(task->lane->thread, run_read, self->mailbox, answer_read, task);
}

bool archive_is_failing(const archive_t *self) {
    return self->failing;
}

const char *archive_column_text(sqlite3_stmt *row, int column) {
    const unsigned char *text = sqlite3_column_text(row, column);
    return text ? (const char *)text : "";
}

json_t *archive_column_json(sqlite3_stmt *row, int column) {
    return json_loads(archive_column_text(row, column), 0, NULL);
}
