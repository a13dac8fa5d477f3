/* Work for a drive that no viewer needs: prefetches and pins, cartridges to scan, hot titles, heads.
 * A cartridge's chores are all done, in the order of their kind and position, before the next is loaded. */
#include "common/policy/staging/state.h"

/* The kind of a title's next chore, with its blocks. */
static chore_t next_chore(const stager_title_t *title, block_range_t *run) {
    if (title->unreadable)
        return CHORE_NONE;
    block_set_t blocks = {0};
    chore_t chore = CHORE_ASKED;
    if (title->recall && title->recall->granted) {
        block_set_assign(&blocks, &title->recall->wanted);
        block_set_remove_all(&blocks, &title->recall->missing);
        title_remove_present(title, &blocks);
    }
    if (!blocks.count && title->hot) {
        chore = title->pinned ? CHORE_ASKED : CHORE_HOT;
        block_set_add(&blocks, (block_range_t){0, block_count(title->title->size)});
        title_remove_present(title, &blocks);
    }
    if (!blocks.count && title->head_allotted) {
        chore = CHORE_HEAD;
        block_set_assign(&blocks, &title->head);
        block_set_remove_all(&blocks, &title->in_head);
    }
    *run = block_set_run_from(&blocks, 0);
    block_set_free(&blocks);
    return run->first == BLOCK_NONE ? CHORE_NONE : chore;
}

static chore_t first_chore_of(const cartridge_t *cartridge) {
    const heap_node_t *first = heap_first(&cartridge->chores);
    chore_t chore = first ? (chore_t)first->key : CHORE_NONE;
    return cartridge->visit ? MIN(chore, CHORE_VISIT) : chore;
}

void chores_update_cartridge(shelf_t *shelf, cartridge_t *cartridge) {
    chore_t chore = first_chore_of(cartridge);
    if (chore == CHORE_NONE || cartridge->drive)
        heap_remove(&shelf->chores, &cartridge->node);
    else
        heap_set(&shelf->chores, &cartridge->node, chore, (double)cartridge->number);
}

void chores_update_title(stager_title_t *title) {
    block_range_t run;
    chore_t chore = next_chore(title, &run);
    if (chore == CHORE_NONE)
        heap_remove(&title->cartridge->chores, &title->chore);
    else
        heap_set(&title->cartridge->chores, &title->chore, chore, (double)title->position);
    chores_update_cartridge(title->shelf, title->cartridge);
}

void stager_visit(stager_t *self, unsigned library, uint64_t number) {
    cartridge_t *cartridge = shelf_cartridge(&self->shelves[library], number);
    cartridge->visit = self->changed = true;
    chores_update_cartridge(&self->shelves[library], cartridge);
}

bool stager_cancel_visit(stager_t *self, unsigned library, uint64_t number) {
    cartridge_t *cartridge = shelf_cartridge(&self->shelves[library], number);
    bool waited = cartridge->visit;
    cartridge->visit = false;
    chores_update_cartridge(&self->shelves[library], cartridge);
    return waited;
}

void stager_hold_heads(stager_t *self, unsigned library, bool held) {
    self->shelves[library].heads_held = held;
}

static bool has_chore_now(const shelf_t *shelf, const cartridge_t *cartridge) {
    return cartridge && first_chore_of(cartridge) < (shelf->heads_held ? CHORE_HEAD : CHORE_NONE);
}

static void do_chore(drive_t *drive, const cartridge_t *cartridge) {
    if (!has_chore_now(drive->shelf, cartridge))
        return;
    drive->chore = first_chore_of(cartridge);
    if (drive->chore == CHORE_VISIT) {
        drive_visit(drive);
        return;
    }
    for (size_t i = 0; i < cartridge->chores.count; i++) {
        stager_title_t *title = CONTAINER_OF(cartridge->chores.nodes[i], stager_title_t, chore);
        block_range_t run;
        if (!title->reading && (drive->chore = next_chore(title, &run)) != CHORE_NONE) {
            drive_read(drive, title, run);
            return;
        }
    }
}

static bool is_in_a_drive(const cartridge_t *cartridge) {
    return cartridge->drive && cartridge->drive->stance.loaded == cartridge && !cartridge->drive->claimed &&
           cartridge->drive->step != STEP_EXCHANGE;
}

/* A viewer is about to need a robot or that cartridge, or will want more of the one in the drive. */
static bool would_hinder(const drive_t *drive, const cartridge_t *cartridge) {
    const shelf_t *shelf = drive->shelf;
    bool robots_are_scarce = shelf->settings.timing.robots < shelf->settings.timing.drives;
    const recall_t *recall;
    TAILQ_FOREACH (recall, &shelf->stager->recalls, link) {
        const cartridge_t *own = recall->title->cartridge;
        if (recall->title->shelf != shelf)
            continue;
        if (recall->missing.count &&
            (own == cartridge || (robots_are_scarce && !is_in_a_drive(own)) || !recall->drive))
            return true;
        if (recall->windowed && recall->granted && own == drive->stance.loaded)
            return true;
    }
    return false;
}

/* One drive is left free for viewers, unless the chore was asked for or there is no other. */
static bool may_begin(const drive_t *drive, chore_t chore) {
    unsigned at_chores = 0;
    FOR_EACH_DRIVE (other, drive->shelf)
        at_chores += other != drive && other->chore != CHORE_NONE;
    return chore <= CHORE_VISIT || at_chores + 1 < MAX(drives_in_service(drive->shelf), 2);
}

void chores_advance(drive_t *drive) {
    shelf_t *shelf = drive->shelf;
    if (shelf->settings.shared) {
        do_chore(drive, shelf_cartridge(shelf, 0));
        return;
    }
    drive_claim(drive, NULL);
    cartridge_t *cartridge = drive->stance.loaded;
    heap_node_t *first = heap_first(&shelf->chores);
    if (!has_chore_now(shelf, cartridge)) {
        cartridge = first ? CONTAINER_OF(first, cartridge_t, node) : NULL;
        if (!has_chore_now(shelf, cartridge) || !may_begin(drive, first_chore_of(cartridge)) ||
            would_hinder(drive, cartridge)) {
            drive->robot_s = INFINITY;
            return;
        }
    }
    drive->chore = first_chore_of(cartridge);
    first = heap_first(&cartridge->chores);
    drive_turn_to(drive, first ? CONTAINER_OF(first, stager_title_t, chore) : NULL);
    if (drive_prepare(drive, cartridge))
        do_chore(drive, cartridge);
}
