/* The sections of hot titles and of heads. They grow only into space that no recall has been promised. */
#include "common/policy/staging/state.h"

/* A title is hot with more than one recent view, and displaces one that has less than its demand by this. */
static const double least_hot_demand = 1.5, displacing_factor = 1.25;
static const double least_stage_share = 0.1;

static uint64_t share_of_disk(const stager_t *self, double share) {
    return (uint64_t)(share * (double)self->settings.disk_bytes);
}

/* The logarithm of demand, brought to time 0: it orders titles whenever they were last viewed. */
static double rank_of(const stager_title_t *title) {
    return log2(fmax(title->demand, 1e-9)) + title->demand_s / title->stager->settings.demand_half_life_s;
}

static void set_hot(stager_title_t *title, bool hot) {
    title->hot = hot;
    if (hot && !title->pinned)
        heap_set(&title->stager->hot_ranks, &title->hot_rank, rank_of(title), 0);
    else
        heap_remove(&title->stager->hot_ranks, &title->hot_rank);
    title_account(title);
    if (title->recall)
        claim_update(title->recall);
}

void sections_cool(stager_title_t *title) {
    set_hot(title, false);
}

void sections_note_view(stager_title_t *title) {
    stager_t *stager = title->stager;
    double half_lives = (stager->now_s - title->demand_s) / stager->settings.demand_half_life_s;
    title->demand = 1 + (title->demand > 0 ? title->demand * exp2(-half_lives) : 0);
    title->demand_s = stager->now_s;
    stager->first_view_s = fmin(stager->first_view_s, stager->now_s);
    set_hot(title, title->hot);
}

static bool hot_section_fits(const stager_t *self) {
    return self->hot_charge <= share_of_disk(self, self->settings.hot_share);
}

/* Makes a title hot in place of those of less than `rank`, or changes nothing. */
static bool try_hot(stager_title_t *title, double rank) {
    stager_t *stager = title->stager;
    stager_title_t **cooled = NULL;
    size_t count = 0;
    set_hot(title, true);
    for (heap_node_t *least;
         !hot_section_fits(stager) && (least = heap_first(&stager->hot_ranks)) && least->key < rank;) {
        *APPEND(cooled, count) = CONTAINER_OF(least, stager_title_t, hot_rank);
        set_hot(cooled[count - 1], false);
    }
    bool fits = (title->pinned || hot_section_fits(stager)) && space_suffices(stager, RESERVATION_BRP);
    for (size_t i = 0; !fits && i < count; i++)
        set_hot(cooled[i], true);
    set_hot(title, fits);
    free(cooled);
    return fits;
}

void sections_consider_hot(stager_title_t *title) {
    if (!title->hot && !title->pinned && title->demand >= least_hot_demand)
        try_hot(title, rank_of(title) - log2(displacing_factor));
}

uint64_t sections_pin_room_bytes(const stager_t *self) {
    uint64_t most_bytes = share_of_disk(self, 1 - least_stage_share);
    return most_bytes - MIN(self->pinned_bytes + self->head_charge, most_bytes);
}

bool stager_title_pin(stager_title_t *self, bool pinned) {
    stager_t *stager = self->stager;
    if (pinned == self->pinned)
        return true;
    uint64_t size = self->title->size;
    if (pinned && size > sections_pin_room_bytes(stager))
        return false;
    stager->pinned_bytes += pinned ? size : -size;
    self->pinned = pinned;
    set_hot(self, pinned && self->hot);
    stager->changed = true;
    return true;
}

static bool try_head(stager_title_t *title, bool within_stage) {
    stager_t *stager = title->stager;
    title->head_allotted = true;
    title_account(title);
    title->head_allotted =
        stager->head_charge <= share_of_disk(stager, stager->settings.head_share) &&
        stager->head_charge + stager->pinned_bytes <= share_of_disk(stager, 1 - least_stage_share) &&
        (!within_stage || space_suffices(stager, RESERVATION_BRP));
    title->shelf->heads_allotted += title->head_allotted;
    title_account(title);
    return title->head_allotted;
}

/* A head that is on the disk already does not wait its turn. */
void sections_allot_held_head(stager_title_t *title) {
    if (title->head.count && title->in_head.count && !title->head_allotted)
        try_head(title, false);
}

void sections_fill(stager_t *self) {
    heap_node_t *node;
    while ((node = heap_first(&self->unplaced_pins)) &&
           try_hot(CONTAINER_OF(node, stager_title_t, unplaced_pin), INFINITY))
        ;
    while ((node = heap_first(&self->unallotted)) &&
           try_head(CONTAINER_OF(node, stager_title_t, unallotted), true))
        ;
}

/* Heads that have yet to be collected ask for room again. */
void stager_set_disk(stager_t *self, uint64_t disk_bytes) {
    self->settings.disk_bytes = disk_bytes;
    self->changed = true;
    MAP_FOREACH (entry, &self->titles) {
        stager_title_t *title = entry->value;
        if (!title->head_allotted || title->head_done)
            continue;
        title->head_allotted = false;
        title->shelf->heads_allotted--;
        title_account(title);
    }
}
