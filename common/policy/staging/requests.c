/* Requests, and the recall that those of one title share. */
#include "common/policy/staging/state.h"

/* A window is this share of the stage, and is read on when half of it has been played. */
enum { WINDOWS_IN_STAGE = 4 };

static const double same_view_s = 1;

static recall_t *recall_of(stager_title_t *title) {
    if (title->recall)
        return title->recall;
    recall_t *self = title->recall = NEW(recall_t);
    *self = (recall_t){.title = title,
                       .trailing = title->shelf->settings.operation == OPERATION_TRAIL,
                       .expires_s = -INFINITY,
                       .replanned_s = -INFINITY,
                       .serial = ++title->stager->serial};
    TAILQ_INIT(&self->requests);
    TAILQ_INSERT_TAIL(&title->stager->recalls, self, link);
    return self;
}

void recall_free(recall_t *self) {
    stager_title_t *title = self->title;
    plan_withdraw(self);
    TAILQ_REMOVE(&title->stager->recalls, self, link);
    block_set_free(&self->wanted);
    block_set_free(&self->missing);
    free(self);
    title->recall = NULL;
    title_account(title);
}

uint32_t recall_window_blocks(const recall_t *self) {
    const stager_t *stager = self->title->stager;
    return MAX(block_at(space_stage_bytes(stager) / WINDOWS_IN_STAGE), 2 * stager->settings.segment_blocks);
}

static block_range_t range_wanted_by(stager_request_t *self) {
    const recall_t *recall = self->recall;
    uint32_t end = block_count(recall->title->title->size);
    if (!recall->windowed)
        return (block_range_t){recall->trailing ? self->next : 0, end};
    uint32_t window = recall_window_blocks(recall);
    if (self->horizon <= self->next + window / 2 || self->horizon > self->next + window)
        self->horizon = self->next + window;
    return (block_range_t){self->next, MIN(self->horizon, end)};
}

void recall_update_sets(recall_t *self) {
    self->wanted.count = self->missing.count = 0;
    stager_request_t *request;
    TAILQ_FOREACH (request, &self->requests, link) {
        if (!request_is_granted(request))
            continue;
        block_range_t range = range_wanted_by(request);
        block_set_add(&self->wanted, range);
        if (!request->prefetch && !self->title->unreadable)
            block_set_add(&self->missing, range);
    }
    title_remove_present(self->title, &self->missing);
    claim_update(self);
}

void request_set_state(stager_request_t *self, request_state_t state) {
    stager_t *stager = self->recall->title->stager;
    bool was_waiting = request_is_waiting(self);
    self->recall->granted -= request_is_granted(self);
    self->state = state;
    self->recall->granted += request_is_granted(self);
    self->recall->viewed |= state == REQUEST_ADMITTED;
    if (was_waiting && !request_is_waiting(self))
        TAILQ_REMOVE(&stager->waiting, self, waiting);
}

/* A viewer who could take his next block and does not is not running dry. */
double request_dry_s(const stager_request_t *self, double now_s) {
    if (self->state != REQUEST_ADMITTED)
        return now_s + self->dry_in_s;
    bool starved = block_set_has(&self->recall->missing, self->next);
    return fmax(self->moved_s + self->dry_in_s, starved ? -INFINITY : now_s);
}

double request_plays_s(const stager_request_t *self, uint32_t index) {
    const title_t *title = self->recall->title->title;
    return title_time_at(title, block_offset(index)) - title_time_at(title, block_offset(self->next));
}

/* A view that opens with a short range asks for that range and, straight after it, for the rest. */
static bool follows_on(const stager_request_t *self) {
    const stager_request_t *other;
    TAILQ_FOREACH (other, &self->recall->requests, link)
        if (!other->prefetch && other->next < self->next && self->since_s < other->since_s + same_view_s)
            return true;
    return false;
}

stager_request_t *stager_request_open(stager_title_t *title, const stager_demand_t *demand, void *context,
                                      double now_s) {
    stager_t *stager = title->stager;
    stager_request_t *self = NEW(stager_request_t);
    *self = (stager_request_t){.recall = recall_of(title),
                               .context = context,
                               .prefetch = demand->prefetch,
                               .is_new = !demand->prefetch && !demand->admitted,
                               .next = demand->next,
                               .since_s = now_s,
                               .dry_in_s = demand->dry_in_s,
                               .moved_s = now_s,
                               .admit_s = INFINITY};
    TAILQ_INSERT_TAIL(&self->recall->requests, self, link);
    TAILQ_INSERT_TAIL(&stager->waiting, self, waiting);
    self->recall->purged &= !demand->prefetch;
    if (demand->admitted && !demand->prefetch)
        request_set_state(self, REQUEST_ADMITTED);
    stager->now_s = now_s;
    if (self->is_new && !follows_on(self))
        sections_note_view(title);
    stager->changed = true;
    return self;
}

void stager_request_move(stager_request_t *self, uint32_t next, double dry_in_s, double now_s) {
    recall_t *recall = self->recall;
    stager_t *stager = recall->title->stager;
    uint32_t segment_blocks = stager->settings.segment_blocks;
    bool sooner = now_s + dry_in_s + timing_margin_s(timing_of(recall->title)) <
                  self->moved_s + self->dry_in_s + request_plays_s(self, next);
    stager->changed |= recall->trailing && next / segment_blocks != self->next / segment_blocks;
    stager->changed |= recall->windowed && block_set_has(&recall->wanted, self->next) &&
                       !block_set_has(&recall->wanted, next);
    stager->changed |= recall->missing.count && sooner;
    self->next = next;
    self->dry_in_s = dry_in_s;
    self->moved_s = now_s;
}

void stager_request_close(stager_request_t **pointer) {
    stager_request_t *self = *pointer;
    *pointer = NULL;
    if (!self)
        return;
    request_set_state(self, REQUEST_REFUSED);
    TAILQ_REMOVE(&self->recall->requests, self, link);
    self->recall->title->stager->changed = true;
    free(self);
}
