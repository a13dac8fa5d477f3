/* Titles, where they lie, and the books of what they take on the disk. */
#include "common/policy/staging/state.h"

cartridge_t *shelf_cartridge(shelf_t *self, uint64_t number) {
    if (self->settings.shared)
        number = 0;
    cartridge_t *cartridge = map_get(&self->cartridges, &number, sizeof number);
    if (!cartridge) {
        cartridge = NEW(cartridge_t);
        cartridge->number = number;
        map_put(&self->cartridges, &number, sizeof number, cartridge);
    }
    return cartridge;
}

static void recount(uint64_t *total, uint64_t *part, uint64_t value) {
    *total += value - *part;
    *part = value;
}

static void queue_while(bool queued, heap_t *heap, heap_node_t *node, stager_t *stager) {
    if (!queued)
        heap_remove(heap, node);
    else if (!heap_node_is_queued(node))
        heap_set(heap, node, (double)++stager->serial, 0);
}

static void account_sections(stager_title_t *self) {
    stager_t *stager = self->stager;
    block_set_t heads = {0};
    block_set_assign(&heads, &self->in_head);
    if (self->head_allotted)
        block_set_add_all(&heads, &self->head);
    recount(&stager->head_charge, &self->head_charge, bytes_in(self, &heads));
    bool head_done = self->head_allotted && self->head_charge == self->head_bytes;
    self->shelf->heads_done += (size_t)head_done - self->head_done;
    self->head_done = head_done;

    block_set_remove_all(&heads, &self->in_stage);
    recount(&stager->hot_charge, &self->hot_charge,
            self->hot ? self->title->size - bytes_in(self, &heads) : 0);
    block_set_free(&heads);
}

void title_account(stager_title_t *self) {
    stager_t *stager = self->stager;
    recount(&stager->head_bytes, &self->head_bytes, bytes_in(self, &self->in_head));
    recount(&stager->staged_bytes, &self->staged_bytes, bytes_in(self, &self->in_stage));
    recount(&stager->hot_bytes, &self->hot_bytes, self->hot ? self->staged_bytes : 0);
    account_sections(self);

    bool in_use = self->recall && (self->recall->granted || self->recall->expires_s > stager->now_s);
    queue_while(self->staged_bytes && !self->hot && !in_use, &stager->idle, &self->idle, stager);
    queue_while(self->head.count && !self->head_allotted, &stager->unallotted, &self->unallotted, stager);
    queue_while(self->pinned && !self->hot, &stager->unplaced_pins, &self->unplaced_pin, stager);
    chores_update_title(self);
}

void title_remove_present(const stager_title_t *self, block_set_t *set) {
    block_set_remove_all(set, &self->in_head);
    block_set_remove_all(set, &self->in_stage);
}

void title_drop_staged(stager_title_t *self, block_range_t range) {
    if (!block_set_bytes(&self->in_stage, range, self->title->size))
        return;
    block_set_remove(&self->in_stage, range);
    title_account(self);
    range.end = MIN(range.end, block_count(self->title->size));
    self->stager->act(self->stager->context, &(stager_action_t){.kind = ACTION_DROP,
                                                                .library = self->shelf->number,
                                                                .title = self->context,
                                                                .range = range});
}

void stager_title_suspend(stager_title_t *self) {
    self->unreadable = self->stager->changed = true;
    title_account(self);
}

void title_give_up(stager_title_t *self) {
    if (self->unreadable)
        return;
    stager_title_suspend(self);
    self->stager->act(
        self->stager->context,
        &(stager_action_t){.kind = ACTION_FAIL, .library = self->shelf->number, .title = self->context});
}

/* The catalogue's head, and whatever more this library's latency asks for. */
static void choose_head(stager_title_t *self) {
    const title_t *title = self->title;
    self->head.count = 0;
    if (!self->shelf->settings.heads)
        return;
    uint64_t opening_bytes = title_offset_at(title, timing_head_s(timing_of(self)));
    block_set_add(&self->head, (block_range_t){0, block_count(opening_bytes)});
    for (size_t i = 0; i < title->head_count; i++)
        block_set_add(&self->head, title->head[i]);
}

static void settle(stager_title_t *self, stager_place_t place) {
    self->shelf = &self->stager->shelves[place.library];
    self->cartridge = shelf_cartridge(self->shelf, place.cartridge);
    self->shelf->cartridges_used += self->cartridge->titles++ == 0;
    self->position = place.position;
    self->unreadable = false;
    self->failures = 0;
    choose_head(self);
    self->shelf->heads_total += self->head.count > 0;
    self->stager->changed = true;
    title_account(self);
}

static void unsettle(stager_title_t *self) {
    self->shelf->heads_total -= self->head.count > 0;
    self->shelf->heads_allotted -= self->head_allotted;
    self->head_allotted = false;
    self->head.count = 0;
    self->unreadable = true;
    title_account(self);
    self->shelf->cartridges_used -= --self->cartridge->titles == 0;
}

stager_title_t *stager_title_add(stager_t *stager, title_t *title, stager_place_t place, void *context) {
    stager_title_t *self = NEW(stager_title_t);
    *self = (stager_title_t){.stager = stager, .title = title_retain(title), .context = context};
    map_put(&stager->titles, &self, sizeof self, self);
    settle(self, place);
    return self;
}

void stager_title_update(stager_title_t *self, title_t *title, stager_place_t place) {
    bool moved = place.library != self->shelf->number ||
                 shelf_cartridge(self->shelf, place.cartridge) != self->cartridge;
    if (self->recall && moved)
        plan_withdraw(self->recall);
    unsettle(self);
    title_t *earlier = self->title;
    self->title = title_retain(title);
    title_release(&earlier);
    settle(self, place);
    sections_allot_held_head(self);
}

void stager_title_remove(stager_title_t **pointer) {
    stager_title_t *self = *pointer;
    *pointer = NULL;
    if (!self)
        return;
    stager_t *stager = self->stager;
    stager_title_pin(self, false);
    sections_cool(self);
    if (self->recall)
        recall_free(self->recall);
    block_set_free(&self->in_head);
    block_set_free(&self->in_stage);
    unsettle(self);
    for (unsigned library = 0; library < stager->settings.library_count; library++)
        FOR_EACH_DRIVE (drive, &stager->shelves[library])
            if (drive->title == self)
                drive->title = NULL;
    map_remove(&stager->titles, &self, sizeof self);
    stager->changed = true;
    block_set_free(&self->head);
    title_release(&self->title);
    free(self);
}

void stager_title_set_blocks(stager_title_t *self, const block_set_t *head, const block_set_t *staged) {
    block_set_assign(&self->in_head, head);
    block_set_assign(&self->in_stage, staged);
    self->stager->changed = true;
    title_account(self);
    sections_allot_held_head(self);
}

bool stager_title_purge(stager_title_t *self) {
    if (self->pinned)
        return false;
    sections_cool(self);
    self->demand = 0;
    self->stager->changed = true;
    if (self->recall) {
        self->recall->purged = true;
        self->recall->expires_s = -INFINITY;
    }
    if (!self->recall || !self->recall->granted)
        title_drop_staged(self, EVERY_BLOCK);
    return true;
}

uint64_t stager_title_missing_bytes(const stager_title_t *self) {
    block_set_t missing = {0};
    block_set_add(&missing, (block_range_t){0, block_count(self->title->size)});
    title_remove_present(self, &missing);
    uint64_t bytes = bytes_in(self, &missing);
    block_set_free(&missing);
    return bytes;
}
