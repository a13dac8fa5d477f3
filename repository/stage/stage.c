#include "repository/stage/stage.h"

#include "common/base/log.h"
#include "common/base/map.h"
#include "common/base/memory.h"
#include "common/base/workers.h"
#include "repository/library/kind.h"
#include "repository/library/title_files.h"

enum { READ_THREADS = 8, BATCH_BLOCKS = 4 };

typedef struct {
    title_t *title;
    library_copy_t copy;
} entry_t;

struct stage {
    mailbox_t *mailbox;
    workers_t *readers, *surveyors;
    library_t **libraries;
    size_t library_count;
    map_t entries;
    void (*stale)(void *context, const char *id);
    void *stale_context;
};

struct stage_reader {
    stage_t *stage;
    title_t *title;
    title_files_t *files;
    const stage_reader_calls_t *calls;
    void *context;
    block_range_t range;
    uint32_t wanted, batch, count;
    bool busy, closed, ended;
    blob_t *blocks[BATCH_BLOCKS];
    uint64_t checksums[BATCH_BLOCKS];
    result_t result;
    failure_t why;
};

stage_t *stage_open(node_t *node, failure_t *why) {
    const node_config_t *config = node_own_config(node);
    stage_t *self = NEW(stage_t);
    self->mailbox = mailbox_open(node_loop(node));
    self->readers = workers_open("library", READ_THREADS);
    self->surveyors = workers_open("survey", 2);
    for (size_t i = 0; i < config->library_count; i++) {
        library_t *library = library_open(&config->libraries[i], why);
        if (!library) {
            stage_close(&self);
            return NULL;
        }
        *APPEND(self->libraries, self->library_count) = library;
    }
    return self;
}

static void free_entry(void *pointer) {
    entry_t *entry = pointer;
    if (!entry)
        return;
    title_release(&entry->title);
    free((void *)entry->copy.stamps);
    free(entry);
}

void stage_close(stage_t **pointer) {
    stage_t *self = *pointer;
    if (!self)
        return;
    workers_close(&self->readers);
    workers_close(&self->surveyors);
    mailbox_close(&self->mailbox);
    map_clear(&self->entries, free_entry);
    for (size_t i = 0; i < self->library_count; i++)
        library_close(&self->libraries[i]);
    free(self->libraries);
    free(self);
    *pointer = NULL;
}

library_t *stage_library(stage_t *self, size_t index) {
    return index < self->library_count ? self->libraries[index] : NULL;
}

void stage_set_title(stage_t *self, title_t *title, const library_copy_t *copies, size_t copy_count) {
    if (!copy_count)
        return stage_remove_title(self, title->id);
    entry_t *entry = NEW(entry_t);
    entry->title = title_retain(title);
    entry->copy.library = copies->library;
    entry->copy.stamps = memory_copy(copies->stamps, title_stamp_count(title) * sizeof(uint64_t));
    free_entry(map_put_string(&self->entries, title->id, entry));
}

void stage_remove_title(stage_t *self, const char *id) {
    free_entry(map_remove_string(&self->entries, id));
}

void stage_titles_loaded(stage_t *self) {
    (void)self;
}

void stage_stop_surveys(stage_t *self) {
    (void)self;
}

void stage_watch_recalls(stage_t *self, stage_recall_fn *watcher, void *context) {
    (void)self, (void)watcher, (void)context;
}

void stage_watch_stale(stage_t *self, void (*stale)(void *context, const char *id), void *context) {
    self->stale = stale;
    self->stale_context = context;
}

typedef struct {
    library_survey_t calls;
    const char *root;
} survey_t;

static void run_survey(void *context) {
    survey_t *survey = context;
    survey->calls.visit(survey->calls.context, "", survey->root);
}

static void end_survey(void *context) {
    survey_t *survey = context;
    survey->calls.done(survey->calls.context, (const char *[]){""}, 1, NULL);
    free(survey);
}

void stage_survey(stage_t *self, library_t *library, const library_survey_t *calls) {
    survey_t *survey = NEW(survey_t);
    *survey = (survey_t){*calls, library_root(library)};
    workers_submit(self->surveyors, run_survey, self->mailbox, end_survey, survey);
}

static void read_batch(void *context) {
    stage_reader_t *self = context;
    for (; self->count < self->batch; self->count++) {
        uint32_t index = self->range.first + self->count;
        blob_t **block = &self->blocks[self->count];
        self->result = title_files_read(self->files, index, block, &self->why);
        if (self->result != RESULT_DONE)
            return;
        self->checksums[self->count] =
            block_checksum(&self->title->version, index, (*block)->data, (*block)->size);
    }
}

static void free_reader(stage_reader_t *self) {
    title_files_close(&self->files);
    title_release(&self->title);
    free(self);
}

static void deliver(void *context) {
    stage_reader_t *self = context;
    for (uint32_t i = 0; i < self->count; i++) {
        if (!self->closed)
            self->calls->block(self->context, self->range.first++, self->blocks[i], self->checksums[i]);
        blob_release(&self->blocks[i]);
    }
    self->count = 0;
    self->ended = self->result != RESULT_DONE || self->range.first == self->range.end;
    if (self->files && self->result != RESULT_DONE)
        log_warning("%s", self->why.text);
    if (self->files && self->result == RESULT_MISS && self->stage->stale)
        self->stage->stale(self->stage->stale_context, self->title->id);
    if (self->ended && !self->closed)
        self->calls->end(self->context,
                         self->result == RESULT_DONE   ? COLDREEL__FETCH_RESULT__FETCH_RESULT_DONE
                         : self->result == RESULT_MISS ? COLDREEL__FETCH_RESULT__FETCH_RESULT_GONE
                                                       : COLDREEL__FETCH_RESULT__FETCH_RESULT_FAILED,
                         0, self->why.text);
    self->busy = false;
    if (self->closed)
        free_reader(self);
    else
        stage_reader_want(self, 0);
}

stage_reader_t *stage_reader_open(stage_t *stage, const title_t *title, block_range_t range,
                                  const stage_demand_t *demand, const stage_reader_calls_t *calls,
                                  void *context) {
    (void)demand;
    stage_reader_t *self = NEW(stage_reader_t);
    *self = (stage_reader_t){.stage = stage, .calls = calls, .context = context, .range = range};
    entry_t *entry = map_get_string(&stage->entries, title->id);
    if (entry && version_equals(&entry->title->version, &title->version)) {
        self->title = title_retain(entry->title);
        self->files = title_files_open(entry->title, &entry->copy, library_root(entry->copy.library));
    } else {
        self->result = RESULT_MISS;
        failure_write(&self->why, "that version of the title has gone");
    }
    self->busy = !self->files || range.first == range.end;
    if (self->busy)
        mailbox_post(stage->mailbox, deliver, self);
    return self;
}

void stage_reader_want(stage_reader_t *self, uint32_t blocks) {
    self->wanted += blocks;
    if (self->busy || self->ended || !self->wanted)
        return;
    self->batch = MIN(MIN(self->wanted, self->range.end - self->range.first), self->batch ? BATCH_BLOCKS : 1);
    self->wanted -= self->batch;
    self->busy = true;
    workers_submit(self->stage->readers, read_batch, self->stage->mailbox, deliver, self);
}

void stage_reader_set_dry(stage_reader_t *self, double dry_in_s) {
    (void)self, (void)dry_in_s;
}

void stage_reader_close(stage_reader_t **pointer) {
    stage_reader_t *self = *pointer;
    *pointer = NULL;
    if (self && self->busy)
        self->closed = true;
    else if (self)
        free_reader(self);
}
