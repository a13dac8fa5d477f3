/* A drive at work: a thread of its own carries out the stager's steps, one at a time.
 * While a step is under way its thread owns the fields below `action`. */
#include "repository/stage/parts.h"

#include <stdio.h>

/* A step that ended late lets the next start early, so that lateness does not add up; but only this much. */
static const double most_debt_s = 0.25;
/* A measured rate moves by this share of each read's, and counts once it is this far off. */
static const double learning_share = 0.05, least_rate_change = 0.1;

struct station {
    bay_t *bay;
    workers_t *thread;
    reel_t *reel; /* of the read under way, or of the last */
    unsigned turn;
    bool busy, streaming, held_back;
    double debt_s;

    stager_action_t action;
    char loaded[LABEL_BYTES], cartridge[LABEL_BYTES];
    title_files_t *files;
    char *volume; /* that the files must be on; or that a visit found */
    double began_s, due_s, read_s;
    uint64_t read_bytes;
    stager_outcome_t outcome;
    failure_t why;
};

typedef struct {
    station_t *station;
    uint32_t index;
    blob_t *block;
    uint64_t checksum;
} arrival_t;

static void on_streaming(void *station) {
    station_t *self = station;
    self->streaming = self->bay->stage->recalls_changed = true;
    stage_settle(self->bay->stage);
}

static void on_block(void *context) {
    arrival_t *arrival = context;
    station_t *self = arrival->station;
    reel_t *reel = self->reel;
    stage_t *stage = self->bay->stage;
    if (reel->staged && !stage->closing) {
        disk_put(reel, self->action.to_head ? SECTION_HEADS : SECTION_STAGE, arrival->index, arrival->block,
                 arrival->checksum);
        stager_step_progress(stage->stager, self->bay->number, self->action.drive, arrival->index + 1);
        readers_offer(reel, arrival->index, arrival->block, arrival->checksum);
    }
    blob_release(&arrival->block);
    free(arrival);
}

/* On the drive's thread. */

static stager_outcome_t check_volume(station_t *self) {
    library_t *library = self->bay->library;
    if (!self->volume)
        return STEP_DONE;
    char *found = library->operations->name_volume(library, self->action.drive, self->cartridge, &self->why);
    stager_outcome_t outcome = !found ? STEP_FAILED : strcmp(found, self->volume) == 0 ? STEP_DONE : STEP_CUT;
    if (outcome == STEP_CUT)
        failure_write(&self->why, "cartridge %s is no longer the volume that was scanned", self->cartridge);
    free(found);
    return outcome;
}

static stager_outcome_t read_blocks(station_t *self) {
    library_t *library = self->bay->library;
    mailbox_t *mailbox = self->bay->stage->mailbox;
    bool paced = library->operations->keeps_to_rate && library->config->bytes_per_s;
    double due_s = self->began_s + self->action.locate_s;
    if (self->action.locate_s > 0 && paced && library_wait_until(library, due_s))
        mailbox_post(mailbox, on_streaming, self);
    for (uint32_t index = self->action.range.first; index < self->action.range.end; index++) {
        arrival_t arrival = {self, index, NULL, 0};
        double before_s = clock_now_s();
        result_t result = title_files_read(self->files, index, &arrival.block, &arrival.checksum, &self->why);
        if (result != RESULT_DONE)
            return result == RESULT_MISS ? STEP_CUT : STEP_FAILED;
        bool wound = self->action.locate_s > 0 && index == self->action.range.first;
        self->read_s += wound ? 0 : clock_now_s() - before_s;
        self->read_bytes += wound ? 0 : arrival.block->size;
        if (wound && !paced)
            mailbox_post(mailbox, on_streaming, self);
        due_s += (double)arrival.block->size / self->bay->timing.bytes_per_s;
        library_wait_until(library, paced ? due_s : 0);
        mailbox_post(mailbox, on_block, memory_copy(&arrival, sizeof arrival));
    }
    return STEP_DONE;
}

static void take_step(void *station) {
    station_t *self = station;
    library_t *library = self->bay->library;
    if (self->action.kind == ACTION_READ) {
        self->outcome = check_volume(self);
        if (self->outcome == STEP_DONE)
            self->outcome = read_blocks(self);
    } else if (self->action.kind == ACTION_VISIT) {
        self->volume = survey_visit(self->bay, self->action.drive, self->cartridge, &self->why);
        self->outcome = self->volume ? STEP_DONE : STEP_FAILED;
    } else {
        library_move_t move = {self->action.kind, self->action.drive, self->loaded, self->cartridge,
                               self->due_s};
        self->outcome = library->operations->move(library, &move, &self->why);
    }
}

/* On the loop. */

/* The stager plans with the rate that a real library shows, where that is below the one configured. */
static void learn_rate(const station_t *self) {
    bay_t *bay = self->bay;
    if (bay->library->operations->keeps_to_time || !self->read_bytes)
        return;
    double least_s_per_byte = 1 / bay->timing.bytes_per_s;
    double s_per_byte = fmax(self->read_s / (double)self->read_bytes, least_s_per_byte);
    bay->s_per_byte += learning_share * (s_per_byte - bay->s_per_byte);
    if (fabs(bay->s_per_byte * bay->planned_bytes_per_s - 1) < least_rate_change)
        return;
    bay->planned_bytes_per_s = 1 / bay->s_per_byte;
    stager_set_rate(bay->stage->stager, bay->number, bay->planned_bytes_per_s);
}

static void let_go(station_t *self) {
    title_files_close(&self->files);
    reel_release(&self->reel);
}

static void note_outcome(station_t *self) {
    bay_t *bay = self->bay;
    bool is_read = self->action.kind == ACTION_READ;
    if (self->outcome == STEP_DONE && is_read) {
        bay->error.text[0] = '\0';
        learn_rate(self);
    } else if (self->outcome == STEP_CUT && is_read) {
        if (self->turn == self->reel->turn)
            reel_fail_copy(self->reel, RESULT_MISS, self->why.text);
    } else if (self->outcome != STEP_DONE) {
        log_warning("library %s, drive %u: %s", bay_name(bay), self->action.drive, self->why.text);
        bay->error = self->why;
    }
    if (self->action.kind == ACTION_VISIT)
        survey_note_visit(bay, self->action.cartridge, self->volume);
    if (self->action.kind == ACTION_UNLOAD)
        survey_note_unload(bay, self->action.loaded);
    metric_add(bay->library->mounts, self->action.kind == ACTION_LOAD && self->outcome == STEP_DONE);
    report_step(bay, &self->action, clock_now_s() - self->began_s - self->debt_s, self->outcome != STEP_DONE);
}

static void end_step(void *station) {
    station_t *self = station;
    stage_t *stage = self->bay->stage;
    self->held_back = !stage->closing && self->action.kind == ACTION_READ && disk_is_behind(stage);
    if (stage->closing || self->held_back)
        return;
    note_outcome(self);
    free(self->volume);
    self->volume = NULL;
    self->busy = false;
    stage->recalls_changed = true;
    stager_step_end(stage->stager, self->bay->number, self->action.drive, self->outcome, clock_now_s());
    stage_jobs_advance(stage->jobs);
    self->debt_s = fmin(fmax(clock_now_s() - self->due_s, 0), most_debt_s);
    stage_settle(stage);
    if (!self->busy) {
        self->debt_s = 0;
        let_go(self);
    }
}

void stations_resume(stage_t *stage) {
    for (bay_t *bay = stage->bays; bay < stage->bays + stage->bay_count; bay++)
        for (unsigned i = 0; i < bay->station_count; i++)
            if (bay->stations[i].held_back)
                end_step(&bay->stations[i]);
}

static void prepare_read(station_t *self, reel_t *reel) {
    const reel_copy_t *copy = reel_copy(reel);
    if (self->reel != reel || self->turn != reel->turn) {
        let_go(self);
        self->reel = reel_retain(reel);
        self->turn = reel->turn;
        self->files = title_files_open(reel->title, &copy->copy,
                                       library_drive_root(self->bay->library, self->action.drive));
        self->volume = copy->copy.volume[0] ? string_copy(copy->copy.volume) : NULL;
    }
    self->read_s = 0;
    self->read_bytes = 0;
}

void station_begin(bay_t *bay, const stager_action_t *action) {
    station_t *self = &bay->stations[action->drive];
    self->action = *action;
    self->busy = bay->stage->recalls_changed = true;
    self->streaming = action->kind == ACTION_READ && action->locate_s == 0;
    self->began_s = clock_now_s() - self->debt_s;
    self->due_s = self->began_s + action->duration_s;
    snprintf(self->loaded, LABEL_BYTES, "%s", bay_label(bay, action->loaded));
    snprintf(self->cartridge, LABEL_BYTES, "%s", bay_label(bay, action->cartridge));
    if (action->kind == ACTION_READ)
        prepare_read(self, action->title);
    else
        let_go(self); /* an open file would keep the volume from being unmounted */
    workers_submit(self->thread, take_step, bay->stage->mailbox, end_step, self);
}

reel_t *station_recall(const bay_t *bay, unsigned drive) {
    const station_t *self = &bay->stations[drive];
    return self->busy && self->streaming && !self->action.for_head_only ? self->reel : NULL;
}

void stations_open(bay_t *bay) {
    bay->planned_bytes_per_s = bay->timing.bytes_per_s;
    bay->s_per_byte = 1 / bay->timing.bytes_per_s;
    bay->station_count = bay->timing.drives;
    bay->stations = NEW_ARRAY(station_t, bay->station_count);
    for (unsigned i = 0; i < bay->station_count; i++)
        bay->stations[i] = (station_t){.bay = bay, .thread = workers_open("drive", 1)};
}

void stations_stop(bay_t *bay) {
    for (unsigned i = 0; i < bay->station_count; i++)
        workers_close(&bay->stations[i].thread);
}

void stations_close(bay_t *bay) {
    for (unsigned i = 0; i < bay->station_count; i++) {
        let_go(&bay->stations[i]);
        free(bay->stations[i].volume);
    }
    free(bay->stations);
}
