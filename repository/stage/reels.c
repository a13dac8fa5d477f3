/* The catalogue's titles, and which copy of each is read. */
#include "repository/stage/parts.h"

reel_t *reel_retain(reel_t *self) {
    self->references++;
    return self;
}

static void free_copies(reel_copy_t *copies, size_t count) {
    for (size_t i = 0; i < count; i++) {
        free((char *)copies[i].copy.volume);
        free((void *)copies[i].copy.stamps);
    }
    free(copies);
}

void reel_release(reel_t **pointer) {
    reel_t *self = *pointer;
    *pointer = NULL;
    if (!self || --self->references)
        return;
    free_copies(self->copies, self->copy_count);
    title_release(&self->title);
    free(self->failure);
    free(self);
}

static void stir_readers(reel_t *self) {
    stage_reader_t *reader;
    TAILQ_FOREACH (reader, &self->readers, link)
        reader_stir(reader);
}

static void drop_requests(reel_t *self) {
    for (stage_reader_t *reader = TAILQ_FIRST(&self->readers), *next; reader; reader = next) {
        next = TAILQ_NEXT(reader, link);
        reader_drop_request(reader);
    }
    stage_jobs_forget(self->stage->jobs, self);
}

static void unstage(reel_t *self, bool drop) {
    if (!self->staged)
        return;
    drop_requests(self);
    stager_title_remove(&self->staged);
    disk_detach(self, drop);
}

void reel_place(reel_t *self) {
    stage_t *stage = self->stage;
    const reel_copy_t *copy = reel_copy(self);
    self->turn++;
    if (!library_config_is_staged(copy->bay->library->config)) {
        unstage(self, true);
    } else if (self->staged) {
        stager_title_update(self->staged, self->title, copy->place);
    } else {
        self->staged = stager_title_add(stage->stager, self->title, copy->place, self);
        disk_attach(self);
        bool pinned = pins_have(stage->pins, self->title->id);
        if (pinned && !stager_title_pin(self->staged, true))
            log_warning("%s is pinned, but the disk has no room for it", self->title->id);
        disk_rank(self, pinned);
    }
    stir_readers(self);
    stage_settle_soon(stage);
}

static void start_from_first_copy(reel_t *self) {
    map_remove(&self->stage->failed, &self, sizeof self);
    free(self->failure);
    self->failure = NULL;
    self->current = 0;
    self->failed_s = 0;
    reel_place(self);
}

void reel_try_again(reel_t *self, double after_s) {
    bool in_use = !self->failure && !TAILQ_EMPTY(&self->readers);
    if (self->failed_s && clock_now_s() >= self->failed_s + after_s && !in_use)
        start_from_first_copy(self);
}

void reel_fail_copy(reel_t *self, result_t result, const char *why) {
    stage_t *stage = self->stage;
    if (self->gone || self->failure || stage->closing)
        return;
    bool is_last = self->current + 1 == self->copy_count;
    log_warning("%s%s", why, is_last ? "" : "; another copy will be tried");
    self->failed_s = clock_now_s();
    map_put(&stage->failed, &self, sizeof self, self);
    if (is_last) {
        self->failure = string_copy(why);
        self->failure_result = result == RESULT_MISS ? COLDREEL__FETCH_RESULT__FETCH_RESULT_GONE
                                                     : COLDREEL__FETCH_RESULT__FETCH_RESULT_FAILED;
        if (self->staged)
            stager_title_suspend(self->staged);
        stir_readers(self);
        stage_settle_soon(stage);
    } else {
        self->current++;
        reel_place(self);
    }
    if (result == RESULT_MISS && stage->stale)
        stage->stale(stage->stale_context, self->title->id);
}

typedef struct {
    reel_t *reel;
    unsigned turn;
    failure_t why;
} failing_t;

static void fail_now(void *failing) {
    failing_t *self = failing;
    if (self->turn == self->reel->turn)
        reel_fail_copy(self->reel, RESULT_FAILED, self->why.text);
    reel_release(&self->reel);
    free(self);
}

void reel_fail_soon(reel_t *self, const char *why) {
    failing_t *failing = NEW(failing_t);
    *failing = (failing_t){.reel = reel_retain(self), .turn = self->turn};
    failure_write(&failing->why, "cannot recall %s from library %s: %s", self->title->id,
                  bay_name(reel_copy(self)->bay), why);
    mailbox_post(self->stage->mailbox, fail_now, failing);
}

static void retire(reel_t *self, bool drop) {
    unstage(self, drop);
    self->gone = true;
    map_remove(&self->stage->failed, &self, sizeof self);
    stir_readers(self);
    reel_release(&self);
}

void stage_remove_title(stage_t *self, const char *id) {
    reel_t *reel = map_remove_string(&self->reels, id);
    if (reel)
        retire(reel, true);
    stage_settle_soon(self);
}

/* A copy keeps its place on an emulated cartridge for as long as the title stays in that library. */
static reel_copy_t take_copy(const reel_t *self, const library_copy_t *given) {
    bay_t *bay = stage_bay(self->stage, given->library);
    reel_copy_t copy = {bay, *given, {0}};
    copy.copy.volume = string_copy(given->volume);
    copy.copy.stamps = memory_copy(given->stamps, title_stamp_count(self->title) * sizeof *given->stamps);
    size_t i = 0;
    while (i < self->copy_count && (self->copies[i].bay != bay || given->volume[0]))
        i++;
    copy.place = i < self->copy_count ? self->copies[i].place : bay_place(bay, given, self->title->size);
    return copy;
}

void stage_set_title(stage_t *stage, title_t *title, const library_copy_t *copies, size_t copy_count) {
    reel_t *self = map_get_string(&stage->reels, title->id);
    if (!copy_count || (self && !version_equals(&self->title->version, &title->version))) {
        stage_remove_title(stage, title->id);
        self = NULL;
    }
    if (!copy_count)
        return;
    if (!self) {
        self = NEW(reel_t);
        *self = (reel_t){.stage = stage, .references = 1};
        TAILQ_INIT(&self->readers);
        map_put_string(&stage->reels, title->id, self);
    }
    title_t *earlier = self->title;
    self->title = title_retain(title);
    title_release(&earlier);
    reel_copy_t *taken = NEW_ARRAY(reel_copy_t, copy_count);
    for (size_t i = 0; i < copy_count; i++)
        taken[i] = take_copy(self, &copies[i]);
    free_copies(self->copies, self->copy_count);
    self->copies = taken;
    self->copy_count = copy_count;
    start_from_first_copy(self);
}

void reels_close(stage_t *stage) {
    MAP_FOREACH (entry, &stage->reels)
        retire(entry->value, false);
    map_clear(&stage->reels, NULL);
    map_clear(&stage->stored, NULL);
    map_clear(&stage->failed, NULL);
}
