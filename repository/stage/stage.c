/* The stage's life, and the loop between it and its stager. */
#include "common/config/stager_settings.h"
#include "repository/stage/parts.h"

enum { READ_THREADS = 8 };

static const double pulse_s = 0.5, first_copy_rest_s = 600;

static void act(void *stage, const stager_action_t *action) {
    bay_t *bay = &((stage_t *)stage)->bays[action->library];
    reel_t *reel = action->title;
    switch (action->kind) {
    case ACTION_DROP:
        store_drop(reel->blocks[SECTION_STAGE], action->range);
        break;
    case ACTION_ADMIT:
    case ACTION_REFUSE:
        reader_hear(action->request, action);
        break;
    case ACTION_FAIL:
        reel_fail_soon(reel, bay->error.text);
        break;
    case ACTION_NO_VISIT:
        survey_note_visit(bay, action->cartridge, NULL);
        break;
    case ACTION_RETIRE:
        if (!bay->error.text[0])
            failure_write(&bay->error, "drive %u has stopped answering", action->drive);
        log_error("library %s: drive %u is out of service, and will be tried again in %.0f s", bay_name(bay),
                  action->drive, action->duration_s);
        break;
    default:
        station_begin(bay, action);
    }
}

void stage_settle(stage_t *self) {
    if (self->closing || !self->loaded)
        return;
    double wake_s = stager_decide(self->stager, clock_now_s());
    if (isfinite(wake_s))
        ticker_after(self->alarm, wake_s - clock_now_s());
    watch_update(self);
    for (stage_reader_t *reader; (reader = TAILQ_FIRST(&self->stirred));) {
        TAILQ_REMOVE(&self->stirred, reader, stirred);
        reader->is_stirred = false;
        reader_advance(reader);
    }
}

static void on_alarm(void *stage) {
    stage_settle(stage);
}

static void on_posted(void *stage) {
    ((stage_t *)stage)->settle_posted = false;
    stage_settle(stage);
}

void stage_settle_soon(stage_t *self) {
    if (self->settle_posted || self->closing)
        return;
    self->settle_posted = true;
    mailbox_post(self->mailbox, on_posted, self);
}

static void on_pulse(void *stage) {
    stage_t *self = stage;
    MAP_FOREACH (entry, &self->failed)
        reel_try_again(entry->value, first_copy_rest_s);
    for (size_t i = 0; i < self->bay_count; i++)
        if (!self->bays[i].survey)
            bay_pack(&self->bays[i]);
    disk_review(self);
    readers_pulse(self);
    stage_settle(self);
    report_update(self);
}

static void open_bay(stage_t *stage, unsigned number, const stager_library_settings_t *settings) {
    const library_config_t *config = &node_own_config(stage->node)->libraries[number];
    bay_t *self = &stage->bays[number];
    *self = (bay_t){
        .stage = stage, .library = library_open(config), .number = number, .timing = settings->timing};
    self->surveyor = workers_open("survey", 1);
    if (!library_config_is_staged(config)) {
        self->readers = workers_open("library", READ_THREADS);
        return;
    }
    if (!stage->store)
        disk_open(stage);
    stations_open(self);
    survey_find_cartridges(self);
}

stage_t *stage_open(node_t *node, failure_t *why) {
    const node_config_t *config = node_own_config(node);
    stage_t *self = NEW(stage_t);
    self->node = node;
    TAILQ_INIT(&self->stirred);
    TAILQ_INIT(&self->staged);
    if (!(self->pins = pins_open(self, why))) {
        free(self);
        return NULL;
    }
    self->mailbox = mailbox_open(node_loop(node));
    stager_library_settings_t *libraries = NEW_ARRAY(stager_library_settings_t, config->library_count);
    self->settings = config_stager_settings(node_config(node), config, libraries);
    self->stager = stager_open(&self->settings, act, self);
    self->bays = NEW_ARRAY(bay_t, config->library_count);
    for (; self->bay_count < config->library_count; self->bay_count++)
        open_bay(self, (unsigned)self->bay_count, &libraries[self->bay_count]);
    self->settings.libraries = NULL;
    free(libraries);
    self->jobs = stage_jobs_open(self);
    self->alarm = ticker_open(node_loop(node), on_alarm, self);
    self->pulse = ticker_open(node_loop(node), on_pulse, self);
    ticker_every(self->pulse, pulse_s);
    report_open(self);
    return self;
}

/* Threads end first; what they have posted then runs, and starts nothing new. */
static void finish_work(stage_t *self) {
    self->closing = true;
    for (bay_t *bay = self->bays; bay < self->bays + self->bay_count; bay++) {
        library_interrupt(bay->library);
        workers_close(&bay->surveyor);
        workers_close(&bay->readers);
        stations_stop(bay);
    }
    pins_close(&self->pins);
    mailbox_flush(self->mailbox);
}

void stage_close(stage_t **pointer) {
    stage_t *self = *pointer;
    if (!self)
        return;
    ticker_close(&self->alarm);
    ticker_close(&self->pulse);
    finish_work(self);
    stage_jobs_close(&self->jobs);
    reels_close(self);
    store_close(&self->store);
    mailbox_close(&self->mailbox);
    stager_close(&self->stager);
    for (bay_t *bay = self->bays; bay < self->bays + self->bay_count; bay++) {
        stations_close(bay);
        bay_free_cartridges(bay);
        library_close(&bay->library);
    }
    map_clear(&self->announced, free);
    free(self->bays);
    free(self);
    *pointer = NULL;
}

library_t *stage_library(stage_t *self, size_t index) {
    return index < self->bay_count ? self->bays[index].library : NULL;
}

bay_t *stage_bay(stage_t *self, const library_t *library) {
    return &self->bays[library->config - self->bays->library->config];
}

void stage_titles_loaded(stage_t *self) {
    for (size_t i = 0; i < self->bay_count; i++)
        bay_pack(&self->bays[i]);
    disk_drop_orphans(self);
    self->loaded = true;
    stage_settle_soon(self);
}

void stage_watch_stale(stage_t *self, void (*stale)(void *context, const char *id), void *context) {
    self->stale = stale;
    self->stale_context = context;
}
