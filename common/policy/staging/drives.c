/* The steps of a drive: one reader a drive, one move a robot. */
#include "common/policy/staging/state.h"

static uint64_t number_of(const cartridge_t *cartridge) {
    return cartridge ? cartridge->number : CARTRIDGE_NONE;
}

static void begin_step(drive_t *self, step_t step, stager_action_t action) {
    stager_t *stager = self->shelf->stager;
    self->step = step;
    self->at_title = step == STEP_READ;
    self->robot_s = INFINITY;
    self->stance.free_s = stager->now_s + action.duration_s;
    action.library = self->shelf->number;
    action.drive = self->number;
    action.loaded = number_of(self->stance.loaded);
    action.cartridge = number_of(step == STEP_EXCHANGE ? self->claimed : self->stance.loaded);
    action.title = self->title ? self->title->context : NULL;
    stager->act(stager->context, &action);
}

static void assign(shelf_t *shelf, cartridge_t *cartridge, drive_t *drive) {
    if (!cartridge)
        return;
    cartridge->drive = drive;
    chores_update_cartridge(shelf, cartridge);
}

void drive_claim(drive_t *self, cartridge_t *cartridge) {
    assign(self->shelf, self->claimed, NULL);
    self->claimed = cartridge;
    assign(self->shelf, self->claimed, self);
}

void drive_turn_to(drive_t *self, stager_title_t *title) {
    self->at_title &= self->title == title;
    self->title = title;
}

/* Robots serve drives in the order in which they asked. */
static bool has_robot(const drive_t *self) {
    unsigned before = 0;
    FOR_EACH_DRIVE (other, self->shelf)
        before += other->step == STEP_EXCHANGE || other->robot_s < self->robot_s ||
                  (other->robot_s == self->robot_s && other < self);
    return before < self->shelf->settings.timing.robots;
}

bool drive_prepare(drive_t *self, cartridge_t *cartridge) {
    const library_timing_t *timing = &self->shelf->settings.timing;
    drive_claim(self, cartridge == self->stance.loaded ? NULL : cartridge);
    if (cartridge == self->stance.loaded) {
        self->robot_s = INFINITY;
        if (cartridge && !self->stance.ready)
            begin_step(self, STEP_LOAD, (stager_action_t){.kind = ACTION_LOAD, .duration_s = timing->load_s});
        return self->stance.ready;
    }
    if (self->stance.ready) {
        self->stance.ready = false;
        self->stance.position = TIMING_POSITION_UNKNOWN;
        begin_step(self, STEP_UNLOAD,
                   (stager_action_t){.kind = ACTION_UNLOAD, .duration_s = timing->unload_s});
        return false;
    }
    self->robot_s = fmin(self->robot_s, self->shelf->stager->now_s);
    if (has_robot(self))
        begin_step(self, STEP_EXCHANGE,
                   (stager_action_t){.kind = ACTION_EXCHANGE, .duration_s = timing->exchange_s});
    return false;
}

/* The start of a run that lies in one segment and one section, and takes no longer than a slice. */
static block_range_t slice_of(const stager_title_t *title, block_range_t run, bool *to_head) {
    const stager_settings_t *settings = &title->stager->settings;
    double blocks = fmax(settings->slice_s * timing_of(title)->bytes_per_s / BLOCK_BYTES, 1);
    uint32_t to_segment_end = settings->segment_blocks - run.first % settings->segment_blocks;
    run.end = MIN(run.end, run.first + (uint32_t)fmin(blocks, to_segment_end));
    block_range_t head = block_set_run_from(&title->head, title->head_allotted ? run.first : BLOCK_NONE);
    *to_head = head.first == run.first;
    run.end = MIN(run.end, *to_head ? head.end : head.first);
    return run;
}

static uint64_t range_bytes(const stager_title_t *title, block_range_t range) {
    return MIN(block_offset(range.end), title->title->size) - block_offset(range.first);
}

bool drive_read(drive_t *self, stager_title_t *title, block_range_t run) {
    stager_t *stager = self->shelf->stager;
    const library_timing_t *timing = timing_of(title);
    bool to_head;
    block_range_t range = slice_of(title, run, &to_head);
    uint64_t bytes = range_bytes(title, range), position = title->position + block_offset(range.first);
    if (!space_make_room(stager, bytes))
        return false;
    double locate_s = timing_locate_s(timing, self->stance.position, position);
    drive_turn_to(self, title);
    if (!self->at_title || locate_s > 0) {
        self->data_s = stager->now_s + locate_s;
        if (self->chore == CHORE_NONE)
            stager_replan_by(stager, self->data_s);
        stager->changed |= self->chore == CHORE_NONE && locate_s == 0 && !self->shelf->settings.shared;
    }
    self->range = range;
    self->to_head = to_head;
    self->stance.position = position + bytes;
    self->reading_bytes = bytes;
    stager->reading_bytes += bytes;
    title->reading = true;
    begin_step(self, STEP_READ,
               (stager_action_t){.kind = ACTION_READ,
                                 .duration_s = locate_s + (double)bytes / timing->bytes_per_s,
                                 .locate_s = locate_s,
                                 .range = range,
                                 .to_head = to_head,
                                 .for_head_only = self->chore == CHORE_HEAD});
    return true;
}

void drive_visit(drive_t *self) {
    self->stance.loaded->visit = false;
    self->stance.position = TIMING_POSITION_UNKNOWN;
    self->title = NULL;
    begin_step(self, STEP_VISIT, (stager_action_t){.kind = ACTION_VISIT});
}

static void read_for(drive_t *self, recall_t *recall) {
    stager_t *stager = self->shelf->stager;
    double need_s;
    uint32_t first = recall_next_block(recall, &need_s);
    if (drive_read(self, recall->title, block_set_run_from(&recall->missing, first)))
        return;
    if (recall->firm)
        space_squeeze(stager, need_s < stager->now_s + timing_margin_s(timing_of(recall->title)) +
                                           2 * stager->settings.slice_s);
    stager_replan_by(stager, stager->now_s + stager->settings.slice_s);
}

static void advance(drive_t *self) {
    self->chore = CHORE_NONE;
    if (self->retired) {
        if (!self->stuck)
            drive_prepare(self, NULL);
        return;
    }
    bool shared = self->shelf->settings.shared;
    recall_t *recall = shared ? plan_shared_next(self->shelf) : self->queue_count ? self->queue[0] : NULL;
    if (!recall) {
        chores_advance(self);
        return;
    }
    drive_t *holder = recall->title->cartridge->drive;
    if (recall->title->reading || (holder && holder != self))
        return;
    recall->started = true;
    drive_turn_to(self, recall->title);
    if (shared || drive_prepare(self, recall->title->cartridge))
        read_for(self, recall);
}

/* Viewers' drives choose first, and among the others the empty ones. */
static int turn_of(const drive_t *drive) {
    return drive->queue_count ? 0 : drive->stance.loaded ? 2 : 1;
}

void drives_advance(shelf_t *shelf) {
    for (int turn = 0; turn < 3; turn++)
        FOR_EACH_DRIVE (drive, shelf)
            if (drive->step == STEP_NONE && turn_of(drive) == turn && !shelf->stager->changed)
                advance(drive);
    FOR_EACH_DRIVE (drive, shelf) {
        drive_check_overdue(drive);
        /* A drive that has stopped waiting for a robot may have been ahead of this one. */
        if (isfinite(drive->robot_s) && has_robot(drive))
            stager_wake_by(shelf->stager, shelf->stager->now_s);
    }
}

void stager_step_progress(stager_t *self, unsigned library, unsigned number, uint32_t end) {
    drive_t *drive = &self->shelves[library].drives[number];
    stager_title_t *title = drive->title;
    block_range_t read = {drive->range.first, MIN(end, drive->range.end)};
    if (drive->step != STEP_READ || !title || read.first >= read.end)
        return;
    drive->range.first = read.end;
    drive->reading_bytes -= range_bytes(title, read);
    self->reading_bytes -= range_bytes(title, read);
    block_set_add(drive->to_head ? &title->in_head : &title->in_stage, read);
    recall_t *recall = title->recall;
    if (recall && recall->missing.count) {
        block_set_remove(&recall->missing, read);
        self->changed |= !recall->missing.count;
        if (!recall->missing.count)
            retention_note_loaded(recall);
    }
    title_account(title);
}

static void end_read(drive_t *self, stager_outcome_t outcome) {
    stager_t *stager = self->shelf->stager;
    if (outcome == STEP_DONE) {
        self->strikes = self->retirements = 0;
        self->struck_by = CARTRIDGE_NONE;
    } else {
        self->stance.position = TIMING_POSITION_UNKNOWN;
        self->at_title = false;
    }
    stager->reading_bytes -= self->reading_bytes;
    self->reading_bytes = 0;
    if (!self->title)
        return;
    self->title->reading = false;
    if (outcome == STEP_DONE)
        self->title->failures = 0;
}

static void end_exchange(drive_t *self, stager_outcome_t outcome) {
    cartridge_t *brought = outcome == STEP_DONE ? self->claimed : NULL;
    drive_claim(self, NULL);
    if (outcome == STEP_STUCK)
        return;
    assign(self->shelf, self->stance.loaded, NULL);
    self->stance.loaded = brought;
    assign(self->shelf, brought, self);
}

void stager_step_end(stager_t *self, unsigned library, unsigned number, stager_outcome_t outcome,
                     double now_s) {
    drive_t *drive = &self->shelves[library].drives[number];
    step_t step = drive->step;
    cartridge_t *cartridge = step == STEP_EXCHANGE ? drive->claimed : drive->stance.loaded;
    self->now_s = now_s;
    if (step == STEP_READ && outcome == STEP_DONE)
        stager_step_progress(self, library, number, BLOCK_NONE);
    drive->step = STEP_NONE;
    self->changed |= step != STEP_READ || outcome != STEP_DONE || drive->retired;
    if (step == STEP_READ)
        end_read(drive, outcome);
    else if (step == STEP_EXCHANGE)
        end_exchange(drive, outcome);
    else if (step == STEP_LOAD || step == STEP_UNLOAD)
        drive->stance.ready = (step == STEP_LOAD) == (outcome == STEP_DONE);
    if (step == STEP_LOAD && outcome == STEP_DONE)
        cartridge->failures = 0;
    if (step == STEP_EXCHANGE && outcome == STEP_CUT && cartridge)
        cartridge_give_up(drive->shelf, cartridge);
    if (outcome == STEP_FAILED || outcome == STEP_STUCK)
        drive_note_failure(drive, step, cartridge, outcome == STEP_STUCK || step == STEP_UNLOAD);
}

void stager_drive_holds(stager_t *self, unsigned library, unsigned number, uint64_t held, bool ready) {
    shelf_t *shelf = &self->shelves[library];
    drive_t *drive = &shelf->drives[number];
    cartridge_t *cartridge = shelf_cartridge(shelf, held);
    if (drive->step != STEP_NONE || drive->stance.loaded || cartridge->drive)
        return;
    drive->stance.loaded = cartridge;
    drive->stance.ready = ready;
    assign(shelf, cartridge, drive);
    self->changed = true;
}
