/* The catalogue's rounds of a library. A cartridge is visited if it is new, or happens to be mounted. */
#include "repository/stage/parts.h"

/* A cartridge that would not mount is left alone for this long. */
static const double unreadable_rest_s = 24 * 3600;

struct survey {
    bay_t *bay;
    library_survey_t calls;
    library_inventory_t inventory;
    bool has_inventory;
    size_t visits_left;
    failure_t trouble, why; /* of the inventory, on its worker; and of the survey */
};

static void finish(void *survey) {
    survey_t *self = survey;
    bay_t *bay = self->bay;
    const char **volumes = NULL;
    size_t count = 0;
    if (library_root(bay->library))
        *APPEND(volumes, count) = "";
    for (size_t i = 0; i < bay->record_count; i++) {
        const cartridge_record_t *record = bay->records[i];
        if (record->volume && (record->present || bay->library->config->absent == ABSENT_KEEP))
            *APPEND(volumes, count) = record->volume;
    }
    bay->survey = NULL;
    bay_pack(bay);
    stager_hold_heads(bay->stage->stager, bay->number, false);
    stage_settle_soon(bay->stage);
    self->calls.done(self->calls.context, volumes, count, self->why.text[0] ? self->why.text : NULL);
    free(volumes);
    free(self->inventory.cartridges);
    free(self);
}

static void visit_root(void *survey) {
    survey_t *self = survey;
    self->calls.visit(self->calls.context, "", library_root(self->bay->library));
}

char *survey_visit(bay_t *bay, unsigned drive, const char *label, failure_t *why) {
    char *volume = bay->library->operations->name_volume(bay->library, drive, label, why);
    if (volume)
        bay->survey->calls.visit(bay->survey->calls.context, volume, library_drive_root(bay->library, drive));
    return volume;
}

static void count_visit(survey_t *self) {
    if (--self->visits_left == 0)
        mailbox_post(self->bay->stage->mailbox, finish, self);
}

static void set_volume(cartridge_record_t *record, const char *volume) {
    free(record->volume);
    record->volume = string_copy(volume);
}

void survey_note_visit(bay_t *bay, uint64_t cartridge, const char *volume) {
    cartridge_record_t *record = bay->records[cartridge];
    record->unreadable_s = volume ? 0 : clock_now_s();
    if (volume)
        set_volume(record, volume);
    else
        log_warning("library %s: cartridge %s cannot be scanned", bay_name(bay), record->label);
    count_visit(bay->survey);
}

static void note_inventory(bay_t *bay, const library_inventory_t *inventory) {
    for (size_t i = 0; i < bay->record_count; i++)
        bay->records[i]->present = false;
    for (size_t i = 0; i < inventory->count; i++)
        bay_cartridge(bay, inventory->cartridges[i].label)->present = true;
}

static bool is_known(const survey_t *self, const cartridge_record_t *record) {
    for (size_t i = 0; record->volume && i < self->calls.known_count; i++)
        if (strcmp(self->calls.known[i], record->volume) == 0)
            return true;
    return false;
}

void survey_note_unload(bay_t *bay, uint64_t cartridge) {
    if (bay->survey && cartridge < bay->record_count && is_known(bay->survey, bay->records[cartridge]) &&
        stager_cancel_visit(bay->stage->stager, bay->number, cartridge))
        count_visit(bay->survey);
}

static bool is_mounted(const bay_t *bay, uint64_t cartridge) {
    for (unsigned drive = 0; drive < bay->station_count; drive++) {
        stager_drive_state_t state =
            stager_drive_state(bay->stage->stager, bay->number, drive, clock_now_s());
        if (state.cartridge == cartridge && state.ready)
            return true;
    }
    return false;
}

static void ask_for_visits(void *survey) {
    survey_t *self = survey;
    bay_t *bay = self->bay;
    self->visits_left = 1;
    if (self->has_inventory)
        note_inventory(bay, &self->inventory);
    else
        self->why = self->trouble;
    for (size_t i = 0; i < self->calls.known_count; i++) {
        cartridge_record_t *record = bay_cartridge(bay, self->calls.known[i]);
        if (!record->volume)
            set_volume(record, self->calls.known[i]);
    }
    for (size_t i = 0; i < bay->record_count && !self->why.text[0]; i++) {
        cartridge_record_t *record = bay->records[i];
        bool resting = record->unreadable_s && clock_now_s() < record->unreadable_s + unreadable_rest_s;
        if (!record->present || resting || (is_known(self, record) && !is_mounted(bay, record->number)))
            continue;
        self->visits_left++;
        stager_visit(bay->stage->stager, bay->number, record->number);
    }
    stage_settle_soon(bay->stage);
    count_visit(self);
}

static void take_inventory(void *survey) {
    survey_t *self = survey;
    library_t *library = self->bay->library;
    self->has_inventory = library->operations->take_inventory(library, &self->inventory, &self->trouble);
}

void stage_survey(stage_t *stage, library_t *library, const library_survey_t *calls) {
    bay_t *bay = stage_bay(stage, library);
    survey_t *self = bay->survey = NEW(survey_t);
    *self = (survey_t){.bay = bay, .calls = *calls};
    if (!library_root(library)) {
        workers_submit(bay->surveyor, take_inventory, stage->mailbox, ask_for_visits, self);
        return;
    }
    /* Until its titles are probed and packed, neither their heads nor their cartridges are known. */
    stager_hold_heads(stage->stager, bay->number, true);
    workers_submit(bay->surveyor, visit_root, stage->mailbox, finish, self);
}

void stage_stop_surveys(stage_t *stage) {
    for (bay_t *bay = stage->bays; bay < stage->bays + stage->bay_count; bay++) {
        if (!bay->survey || library_root(bay->library))
            continue;
        failure_write(&bay->survey->why, "the repository is stopping");
        for (size_t i = 0; i < bay->record_count; i++)
            if (stager_cancel_visit(stage->stager, bay->number, i))
                count_visit(bay->survey);
    }
}

void survey_find_cartridges(bay_t *bay) {
    library_t *library = bay->library;
    library_inventory_t inventory = {0};
    if (library->operations->take_inventory &&
        !library->operations->take_inventory(library, &inventory, &bay->error))
        log_warning("library %s: %s", bay_name(bay), bay->error.text);
    note_inventory(bay, &inventory);
    for (size_t i = 0; i < inventory.count; i++) {
        const library_cartridge_t *cartridge = &inventory.cartridges[i];
        if (cartridge->drive != NO_DRIVE)
            stager_drive_holds(bay->stage->stager, bay->number, (unsigned)cartridge->drive,
                               bay_cartridge(bay, cartridge->label)->number, cartridge->mounted);
    }
    free(inventory.cartridges);
}
