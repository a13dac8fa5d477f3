/* What is tried again, what is given up, and when a drive leaves service. */
#include "common/policy/staging/state.h"

/* Of one title's read, of one cartridge's load, and of different cartridges in one drive. */
enum { MOST_FAILURES = 3 };

static const double first_rest_s = 60, longest_rest_s = 3600, read_patience_s = 120;

unsigned drives_in_service(const shelf_t *shelf) {
    unsigned count = 0;
    FOR_EACH_DRIVE (drive, shelf)
        count += !drive->retired;
    return count;
}

static void retire(drive_t *self, bool stuck) {
    stager_t *stager = self->shelf->stager;
    self->stuck = stuck;
    self->robot_s = INFINITY;
    drive_claim(self, NULL);
    if (self->retired)
        return;
    double rest_s = fmin(ldexp(first_rest_s, (int)MIN(self->retirements, 16)), longest_rest_s);
    self->retirements++;
    self->retired = true;
    self->return_s = stager->now_s + rest_s;
    stager->act(stager->context, &(stager_action_t){.kind = ACTION_RETIRE,
                                                    .library = self->shelf->number,
                                                    .drive = self->number,
                                                    .duration_s = rest_s});
}

static void give_up_visit(shelf_t *shelf, cartridge_t *cartridge) {
    if (!cartridge->visit)
        return;
    cartridge->visit = false;
    chores_update_cartridge(shelf, cartridge);
    shelf->stager->act(shelf->stager->context, &(stager_action_t){.kind = ACTION_NO_VISIT,
                                                                  .library = shelf->number,
                                                                  .cartridge = cartridge->number});
}

void cartridge_give_up(shelf_t *shelf, cartridge_t *cartridge) {
    cartridge->failures = 0;
    give_up_visit(shelf, cartridge);
    for (heap_node_t *node; (node = heap_first(&cartridge->chores));)
        title_give_up(CONTAINER_OF(node, stager_title_t, chore));
    recall_t *recall;
    TAILQ_FOREACH (recall, &shelf->stager->recalls, link)
        if (recall->title->cartridge == cartridge && recall->missing.count)
            title_give_up(recall->title);
}

/* A drive that cannot load leaves at once, so that another tries the cartridge. The last drive, and one
 * that cannot read, leave only when several cartridges in a row have shown where the fault lies. */
void drive_note_failure(drive_t *self, step_t step, cartridge_t *cartridge, bool stuck) {
    shelf_t *shelf = self->shelf;
    if (step == STEP_READ && self->title && ++self->title->failures >= MOST_FAILURES)
        title_give_up(self->title);
    if (shelf->settings.shared)
        return;
    if (stuck || !cartridge) {
        retire(self, stuck);
        return;
    }
    if (step != STEP_READ && ++cartridge->failures >= MOST_FAILURES)
        cartridge_give_up(shelf, cartridge);
    self->strikes += self->struck_by != cartridge->number;
    self->struck_by = cartridge->number;
    if (self->strikes >= MOST_FAILURES || (step != STEP_READ && drives_in_service(shelf) > 1))
        retire(self, false);
}

/* The read cannot be called back, so the drive stays out of service at least until it ends. */
void drive_check_overdue(drive_t *self) {
    stager_t *stager = self->shelf->stager;
    double limit_s =
        self->stance.free_s + read_patience_s + 2 * timing_latency_s(&self->shelf->settings.timing);
    if (self->step != STEP_READ || self->retired)
        return;
    stager_wake_by(stager, limit_s);
    if (stager->now_s < limit_s)
        return;
    retire(self, !self->shelf->settings.shared);
    stager->changed = true;
    if (self->title) {
        self->title->reading = false;
        title_give_up(self->title);
    }
    self->title = NULL;
}

void drives_return_to_service(shelf_t *shelf) {
    stager_t *stager = shelf->stager;
    FOR_EACH_DRIVE (drive, shelf) {
        if (drive->retired && drive->return_s <= stager->now_s && drive->step == STEP_NONE) {
            drive->retired = drive->stuck = false;
            drive->strikes = 0;
        }
        if (drive->retired && drive->step == STEP_NONE)
            stager_replan_by(stager, drive->return_s);
        if (drive->stuck && drive->stance.loaded)
            cartridge_give_up(shelf, drive->stance.loaded);
    }
    for (heap_node_t *node; !drives_in_service(shelf) && (node = heap_first(&shelf->chores));)
        cartridge_give_up(shelf, CONTAINER_OF(node, cartridge_t, node));
}
