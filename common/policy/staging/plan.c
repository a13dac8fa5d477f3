/* The order of recalls on tape. Each drive has a queue, and what is promised is read off those queues.
 *
 * A firm recall keeps its place from plan to plan. The others are placed anew each time, the oldest first:
 * where they cost the fewest mounts, and then in the order of running dry or, on one cartridge, of position.
 * A place is allowed only if it makes no admitted viewer late and keeps no earlier one waiting too long. */
#include "common/policy/staging/state.h"

enum { MOST_PLANNED = 256, SLICES_BETWEEN_REVIEWS = 10 };

/* Later arrivals may overtake a viewer only while he will have waited less than this share of max_wait_s.
 * The second is for those who came together with him and need no mount: a crowd must not make drives thrash.
 */
static const double overtaking_share = 0.5, together_share = 0.9;
static const double rounding_s = 1e-6;

typedef struct {
    drive_t *drive;
    size_t index;
    int mounts;      /* that it adds */
    size_t disorder; /* the recalls in that queue that it would be out of order with */
    double late_s, start_s;
} slot_t;

static void enqueue(recall_t *recall, drive_t *drive, size_t index) {
    *APPEND(drive->queue, drive->queue_count) = NULL;
    memmove(drive->queue + index + 1, drive->queue + index,
            (drive->queue_count - 1 - index) * sizeof(recall_t *));
    drive->queue[index] = recall;
    recall->drive = drive;
}

static void dequeue(recall_t *recall) {
    drive_t *drive = recall->drive;
    size_t index = 0;
    while (drive->queue[index] != recall)
        index++;
    memmove(drive->queue + index, drive->queue + index + 1,
            (--drive->queue_count - index) * sizeof(recall_t *));
    recall->drive = NULL;
}

void plan_withdraw(recall_t *recall) {
    if (recall->drive)
        dequeue(recall);
    recall->started = false;
    recall->turn = (turn_t){INFINITY, INFINITY, INFINITY};
}

/* Where a drive will stand when the step under way is over. A visit's length is not known, so it is taken
 * to outlast a head: nobody is admitted on the strength of its ending. */
static stance_t stance_after_step(const drive_t *drive, double now_s) {
    stance_t stance = drive->stance;
    stance.free_s = drive->step == STEP_NONE ? now_s : fmax(stance.free_s, now_s);
    stance.free_s += drive->step == STEP_VISIT ? timing_head_s(&drive->shelf->settings.timing) : 0;
    stance.loaded = drive->step == STEP_EXCHANGE ? drive->claimed : stance.loaded;
    stance.ready |= drive->step == STEP_LOAD;
    return stance;
}

/* Takes a drive through the next recall of its queue, whose cartridge is in it. */
static void try_recall(drive_t *drive, double now_s) {
    const library_timing_t *timing = &drive->shelf->settings.timing;
    recall_t *recall = drive->queue[drive->trial_next];
    stance_t *stance = &drive->trial;
    double start_s =
        stance->free_s + (stance->ready ? 0 : timing->load_s) +
        timing_locate_s(timing, stance->position, recall->title->position + block_offset(recall->first));
    if (drive->trial_next == 0 && drive->step == STEP_READ && drive->title == recall->title)
        start_s = fmax(now_s, drive->data_s);
    recall->trial.start_s = start_s;
    recall->trial.end_s = start_s + recall->read_s;
    *stance = (stance_t){stance->loaded, true, recall->last_byte, recall->trial.end_s};
    drive->trial_next++;
}

/* Runs a drive's queue up to its next exchange. Gives when it wants a robot for that, or INFINITY. */
static double try_until_exchange(drive_t *drive, double now_s) {
    for (; drive->trial_next < drive->queue_count; try_recall(drive, now_s)) {
        recall_t *recall = drive->queue[drive->trial_next];
        recall->trial.begin_s = recall->started && drive->trial_next == 0 ? now_s : drive->trial.free_s;
        if (recall->title->cartridge == drive->trial.loaded)
            continue;
        if (drive->trial_next == 0 && isfinite(drive->robot_s))
            return drive->robot_s;
        return drive->trial.free_s + (drive->trial.ready ? drive->shelf->settings.timing.unload_s : 0);
    }
    return INFINITY;
}

static void try_exchange(drive_t *drive, double now_s) {
    shelf_t *shelf = drive->shelf;
    double *robot_s = shelf->robots_free_s;
    for (unsigned i = 1; i < shelf->settings.timing.robots; i++)
        robot_s = shelf->robots_free_s[i] < *robot_s ? &shelf->robots_free_s[i] : robot_s;
    *robot_s = fmax(*robot_s, drive->trial_robot_s) + shelf->settings.timing.exchange_s;
    drive->trial = (stance_t){drive->queue[drive->trial_next]->title->cartridge, false,
                              TIMING_POSITION_UNKNOWN, *robot_s};
    try_recall(drive, now_s);
    drive->trial_robot_s = try_until_exchange(drive, now_s);
}

/* Works out every queued recall's `trial`. Robots serve drives in the order in which they ask. */
static void try_plan(shelf_t *shelf) {
    double now_s = shelf->stager->now_s;
    unsigned busy = 0;
    for (unsigned i = 0; i < shelf->settings.timing.robots; i++)
        shelf->robots_free_s[i] = now_s;
    FOR_EACH_DRIVE (drive, shelf) {
        drive->trial = stance_after_step(drive, now_s);
        drive->trial_next = 0;
        if (drive->step == STEP_EXCHANGE)
            shelf->robots_free_s[busy++] = drive->trial.free_s;
        drive->trial_robot_s = try_until_exchange(drive, now_s);
    }
    for (;;) {
        drive_t *first = shelf->drives;
        FOR_EACH_DRIVE (drive, shelf)
            first = drive->trial_robot_s < first->trial_robot_s ? drive : first;
        if (isinf(first->trial_robot_s))
            return;
        try_exchange(first, now_s);
    }
}

static void adopt_plan(shelf_t *shelf) {
    try_plan(shelf);
    FOR_EACH_DRIVE (drive, shelf)
        for (size_t i = 0; i < drive->queue_count; i++)
            drive->queue[i]->turn = drive->queue[i]->trial;
}

static double lateness_s(const recall_t *recall, double start_s) {
    return recall->firm ? fmax(start_s - (recall->due_s - timing_margin_s(timing_of(recall->title)) / 2), 0)
                        : 0;
}

/* Whether the trial puts `other` back by more than `newcomer` may. Among recalls that are late anyway,
 * one that needs no mount may overtake. */
static bool is_wronged(const recall_t *other, const recall_t *newcomer, const slot_t *slot) {
    if (other->trial.start_s <= other->turn.start_s + rounding_s)
        return false;
    bool together = newcomer->since_s <= other->since_s + timing_latency_s(timing_of(other->title));
    double share = together && slot->mounts == 0 ? together_share : overtaking_share;
    bool patient = other->trial.begin_s <= other->since_s + share * other->title->shelf->settings.max_wait_s;
    if (!other->firm)
        return !newcomer->firm && !patient;
    if (other->turn.start_s > other->due_s && newcomer->firm && slot->mounts == 0)
        return !patient;
    return lateness_s(other, other->trial.start_s) > 0;
}

/* Fills in the slot's times, and says whether it is allowed. */
static bool try_slot(recall_t *recall, slot_t *slot) {
    shelf_t *shelf = slot->drive->shelf;
    enqueue(recall, slot->drive, slot->index);
    try_plan(shelf);
    dequeue(recall);
    slot->start_s = recall->trial.start_s;
    slot->late_s = lateness_s(recall, slot->start_s);
    FOR_EACH_DRIVE (drive, shelf)
        for (size_t i = 0; i < drive->queue_count; i++)
            if ((drive->queue[i]->firm || drive == slot->drive) && is_wronged(drive->queue[i], recall, slot))
                return false;
    return true;
}

static bool goes_before(const recall_t *a, const recall_t *b) {
    if (a->title->cartridge == b->title->cartridge)
        return a->title->position < b->title->position;
    return a->dry_s < b->dry_s;
}

static slot_t first_slot(const recall_t *recall, drive_t *drive) {
    slot_t slot = {.drive = drive};
    for (size_t i = 0; i < drive->queue_count; i++)
        slot.disorder += !goes_before(recall, drive->queue[i]);
    return slot;
}

static void next_slot(const recall_t *recall, slot_t *slot) {
    if (slot->index < slot->drive->queue_count)
        slot->disorder += goes_before(recall, slot->drive->queue[slot->index]) ? 1 : (size_t)-1;
    slot->index++;
}

static int mounts_added(const recall_t *recall, const slot_t *slot) {
    const drive_t *drive = slot->drive;
    const cartridge_t *own = recall->title->cartridge;
    const cartridge_t *before =
        slot->index ? drive->queue[slot->index - 1]->title->cartridge : stance_after_step(drive, 0).loaded;
    if (slot->index == drive->queue_count)
        return before != own;
    const cartridge_t *after = drive->queue[slot->index]->title->cartridge;
    return (before != own) + (own != after) - (before != after);
}

static bool interrupts(const slot_t *slot) {
    return slot->index == 0 && slot->drive->queue_count && slot->drive->queue[0]->started;
}

/* An empty drive goes before one whose cartridge might be asked for again. */
static bool is_better(const slot_t *a, const slot_t *b) {
    if (!b->drive || (a->late_s > 0) != (b->late_s > 0))
        return !b->drive || a->late_s == 0;
    if (a->mounts != b->mounts)
        return a->mounts < b->mounts;
    if (a->late_s != b->late_s)
        return a->late_s < b->late_s;
    if (interrupts(a) != interrupts(b))
        return interrupts(b);
    if (a->drive == b->drive)
        return a->disorder < b->disorder;
    if (fabs(a->start_s - b->start_s) > rounding_s)
        return a->start_s < b->start_s;
    return !a->drive->stance.loaded && b->drive->stance.loaded;
}

/* A firm recall tries every place. Any other tries the best-looking one, then the last on its own cartridge,
 * and failing those the last of all. */
static slot_t best_slot_on(recall_t *recall, drive_t *drive) {
    slot_t best = {0}, last_free = {0}, last = {0};
    for (slot_t slot = first_slot(recall, drive); slot.index <= drive->queue_count;
         next_slot(recall, &slot)) {
        slot.mounts = mounts_added(recall, &slot);
        bool allowed = recall->firm ? try_slot(recall, &slot) : !interrupts(&slot);
        if (allowed && is_better(&slot, &best))
            best = slot;
        if (slot.mounts == 0 && !interrupts(&slot))
            last_free = slot;
        last = slot;
    }
    if (recall->firm)
        return best.drive ? best : last;
    if (try_slot(recall, &best))
        return best;
    if (last_free.index > best.index && try_slot(recall, &last_free))
        return last_free;
    return best.index < last.index && try_slot(recall, &last) ? last : (slot_t){0};
}

/* A cartridge can be in one drive only. */
static drive_t *drive_bound_to(const shelf_t *shelf, const cartridge_t *cartridge) {
    if (cartridge->drive)
        return cartridge->drive;
    FOR_EACH_DRIVE (drive, shelf)
        for (size_t i = 0; i < drive->queue_count; i++)
            if (drive->queue[i]->title->cartridge == cartridge)
                return drive;
    return NULL;
}

static void place(recall_t *recall) {
    shelf_t *shelf = recall->title->shelf;
    drive_t *bound = drive_bound_to(shelf, recall->title->cartridge);
    if (!drives_in_service(shelf) || (bound && bound->stuck)) {
        title_give_up(recall->title);
        return;
    }
    slot_t best = {0};
    FOR_EACH_DRIVE (drive, shelf) {
        if (drive->retired || (bound && drive != bound))
            continue;
        slot_t slot = best_slot_on(recall, drive);
        if (slot.drive && is_better(&slot, &best))
            best = slot;
    }
    if (!best.drive)
        return;
    if (interrupts(&best))
        best.drive->queue[0]->started = false;
    enqueue(recall, best.drive, best.index);
    adopt_plan(shelf);
}

/* A recall that has fallen behind its promise looks for a better place. */
static void rescue(recall_t *recall) {
    stager_t *stager = recall->title->stager;
    if (recall->started || recall->turn.start_s <= recall->due_s ||
        stager->now_s < recall->replanned_s + SLICES_BETWEEN_REVIEWS * stager->settings.slice_s)
        return;
    recall->replanned_s = stager->now_s;
    drive_t *drive = recall->drive;
    size_t index = 0;
    while (drive->queue[index] != recall)
        index++;
    double start_s = recall->turn.start_s;
    bool was_started = drive->queue[0]->started;
    plan_withdraw(recall);
    adopt_plan(drive->shelf);
    place(recall);
    if (recall->turn.start_s <= start_s)
        return;
    plan_withdraw(recall);
    enqueue(recall, drive, index);
    drive->queue[0]->started |= was_started;
    adopt_plan(drive->shelf);
}

static int compare_age(const void *a, const void *b) {
    const recall_t *left = *(recall_t *const *)a, *right = *(recall_t *const *)b;
    if (left->firm != right->firm)
        return right->firm - left->firm;
    if (left->since_s != right->since_s)
        return left->since_s < right->since_s ? -1 : 1;
    return (left->serial > right->serial) - (left->serial < right->serial);
}

void plan_tapes(shelf_t *shelf) {
    stager_t *stager = shelf->stager;
    recall_t **recalls = NULL, *recall;
    size_t count = 0;
    TAILQ_FOREACH (recall, &stager->recalls, link) {
        if (recall->title->shelf != shelf)
            continue;
        if (!recall->missing.count || !recall->drive || recall->drive->retired ||
            !(recall->firm || recall->started))
            plan_withdraw(recall);
        if (recall->missing.count)
            *APPEND(recalls, count) = recall;
    }
    if (!count)
        return;
    qsort(recalls, count, sizeof(recall_t *), compare_age);
    adopt_plan(shelf);
    for (size_t i = 0; i < count && (i < MOST_PLANNED || recalls[i]->firm); i++) {
        if (!recalls[i]->drive)
            place(recalls[i]);
        else if (recalls[i]->firm)
            rescue(recalls[i]);
    }
    if (count > 1 || !recalls[0]->drive)
        stager_replan_by(stager, stager->now_s + SLICES_BETWEEN_REVIEWS * stager->settings.slice_s);
    free(recalls);
}
