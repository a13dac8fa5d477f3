/* The stager's life, its round of decisions, and its state for people. */
#include "common/policy/staging/state.h"

/* Keeps an estimate that is a hair from due from waking the caller without end. */
static const double least_wake_s = 0.002;

static void open_shelf(stager_t *stager, unsigned number, const stager_library_settings_t *settings) {
    shelf_t *self = &stager->shelves[number];
    *self = (shelf_t){.stager = stager, .number = number, .settings = *settings};
    self->drives = NEW_ARRAY(drive_t, settings->timing.drives);
    self->robots_free_s = NEW_ARRAY(double, settings->timing.robots);
    for (unsigned i = 0; i < settings->timing.drives; i++)
        self->drives[i] = (drive_t){.shelf = self,
                                    .number = i,
                                    .stance = {.position = TIMING_POSITION_UNKNOWN, .free_s = -INFINITY},
                                    .chore = CHORE_NONE,
                                    .robot_s = INFINITY,
                                    .struck_by = CARTRIDGE_NONE};
}

stager_t *stager_open(const stager_settings_t *settings, stager_act_fn *act, void *context) {
    stager_t *self = NEW(stager_t);
    *self = (stager_t){.settings = *settings, .act = act, .context = context, .first_view_s = INFINITY};
    self->settings.libraries = NULL;
    self->replan_s = INFINITY;
    TAILQ_INIT(&self->recalls);
    TAILQ_INIT(&self->waiting);
    self->shelves = NEW_ARRAY(shelf_t, settings->library_count);
    for (unsigned i = 0; i < settings->library_count; i++)
        open_shelf(self, i, &settings->libraries[i]);
    return self;
}

static void free_cartridge(void *cartridge) {
    heap_free(&((cartridge_t *)cartridge)->chores);
    free(cartridge);
}

static void close_shelf(shelf_t *self) {
    for (unsigned i = 0; i < self->settings.timing.drives; i++)
        free(self->drives[i].queue);
    heap_free(&self->chores);
    map_clear(&self->cartridges, free_cartridge);
    free(self->drives);
    free(self->robots_free_s);
}

void stager_close(stager_t **pointer) {
    stager_t *self = *pointer;
    if (!self)
        return;
    MAP_FOREACH (entry, &self->titles) {
        stager_title_t *title = entry->value;
        for (stager_request_t *request; title->recall && (request = TAILQ_FIRST(&title->recall->requests));)
            stager_request_close(&request);
        stager_title_remove(&title);
    }
    for (unsigned i = 0; i < self->settings.library_count; i++)
        close_shelf(&self->shelves[i]);
    map_clear(&self->titles, NULL);
    heap_free(&self->idle);
    heap_free(&self->hot_ranks);
    heap_free(&self->unallotted);
    heap_free(&self->unplaced_pins);
    free(self->shelves);
    free(self);
    *pointer = NULL;
}

void stager_replan_by(stager_t *self, double time_s) {
    self->replan_s = fmin(self->replan_s, fmax(time_s, self->now_s + least_wake_s));
}

void stager_wake_by(stager_t *self, double time_s) {
    self->wake_s = fmin(self->wake_s, fmax(time_s, self->now_s + least_wake_s));
}

static void replan(stager_t *self) {
    self->changed = false;
    self->replan_s = INFINITY;
    admission_grant(self);
    for (unsigned i = 0; i < self->settings.library_count; i++) {
        shelf_t *shelf = &self->shelves[i];
        drives_return_to_service(shelf);
        if (shelf->settings.shared)
            plan_shared(shelf);
        else
            plan_tapes(shelf);
    }
    admission_decide(self);
}

double stager_decide(stager_t *self, double now_s) {
    self->now_s = now_s;
    self->changed |= now_s >= self->replan_s;
    do {
        self->wake_s = INFINITY;
        if (self->changed)
            replan(self);
        for (unsigned i = 0; i < self->settings.library_count && !self->changed; i++)
            drives_advance(&self->shelves[i]);
    } while (self->changed);
    return fmin(self->wake_s, self->replan_s);
}

void stager_set_rate(stager_t *self, unsigned library, double bytes_per_s) {
    self->shelves[library].settings.timing.bytes_per_s = bytes_per_s;
    self->changed = true;
}

stager_usage_t stager_usage(const stager_t *self) {
    return (stager_usage_t){.hot_bytes = self->hot_bytes,
                            .head_bytes = self->head_bytes,
                            .stage_bytes = self->staged_bytes - self->hot_bytes,
                            .pinned_bytes = self->pinned_bytes,
                            .reserved_bytes = (uint64_t)space_reserved_bytes(self),
                            .stage_capacity_bytes = space_stage_bytes(self),
                            .pin_room_bytes = sections_pin_room_bytes(self)};
}

stager_library_state_t stager_library_state(const stager_t *self, unsigned library) {
    const shelf_t *shelf = &self->shelves[library];
    stager_library_state_t state = {.cartridges = shelf->settings.shared ? 0 : shelf->cartridges_used,
                                    .heads_done = shelf->heads_done,
                                    .heads_total = shelf->heads_total,
                                    .heads_without_room = shelf->heads_total - shelf->heads_allotted};
    const recall_t *recall;
    TAILQ_FOREACH (recall, &self->recalls, link) {
        if (recall->title->shelf != shelf)
            continue;
        bool queued = recall->missing.count || recall->title->chore.place;
        const stager_request_t *request;
        TAILQ_FOREACH (request, &recall->requests, link) {
            state.viewers += !request->prefetch && request_is_waiting(request);
            queued |= request->state == REQUEST_QUEUED;
        }
        state.queue += queued && !recall->started && !recall->title->reading;
    }
    return state;
}

static stager_activity_t activity_of(const drive_t *drive, double now_s) {
    if (drive->retired)
        return DRIVE_FAILED;
    if (drive->step == STEP_READ || drive->step == STEP_VISIT)
        return now_s < drive->data_s ? DRIVE_LOCATING : DRIVE_READING;
    return drive->step != STEP_NONE || isfinite(drive->robot_s) ? DRIVE_EXCHANGING : DRIVE_IDLE;
}

stager_drive_state_t stager_drive_state(const stager_t *self, unsigned library, unsigned number,
                                        double now_s) {
    const drive_t *drive = &self->shelves[library].drives[number];
    const cartridge_t *cartridge = drive->claimed ? drive->claimed : drive->stance.loaded;
    stager_activity_t activity = activity_of(drive, now_s);
    bool at_work = drive->title && activity != DRIVE_IDLE && activity != DRIVE_FAILED;
    return (stager_drive_state_t){.activity = activity,
                                  .cartridge = cartridge ? cartridge->number : CARTRIDGE_NONE,
                                  .ready = !drive->claimed && drive->stance.ready,
                                  .title = at_work ? drive->title->context : NULL};
}
