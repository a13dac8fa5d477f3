#include "edge/fetch/want.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "edge/fetch/pull.h"
#include "edge/fetch/schedule.h"

enum { MAX_GHOSTS = 32 };

static const double file_ghost_s = 2, folder_ghost_s = 12;
static const double same_view_s = 30;     /* a request this soon after others of its title continues a view */
static const double brief_patience_s = 5; /* for a source that may be back soon, before any byte is sent */
static const double admission_wait_s = 1; /* for a repository's first word on a slow title */
static const double mute_source_s = 120;  /* for a source whose link is up, and that says nothing */
static const double retry_after_s = 5;

want_t *want_new(fetcher_t *fetcher, title_t *title, uint64_t first, uint64_t end) {
    want_t *self = NEW(want_t);
    self->fetcher = fetcher;
    self->title = title_retain(title);
    self->first = self->run_first = first;
    self->end = end;
    self->references = 1;
    self->offset = first;
    self->dry_s = clock_now_s();
    self->state = WANT_OPEN;
    return self;
}

want_t *want_retain(want_t *self) {
    atomic_fetch_add(&self->references, 1);
    return self;
}

void want_release(want_t **self) {
    if (*self && atomic_fetch_sub(&(*self)->references, 1) == 1) {
        title_release(&(*self)->title);
        free(*self);
    }
    *self = NULL;
}

static want_list_t *list_of(const want_t *self) {
    stock_t *stock = self->stock;
    want_list_t *lists[] = {&stock->waiting, &stock->viewers, &stock->ghosts, &stock->errands};
    return lists[self->role];
}

static void enlist(want_t *self, want_role_t role) {
    self->role = role;
    TAILQ_INSERT_TAIL(list_of(self), self, link);
    self->stock->ghost_count += role == WANT_GHOST;
    self->fetcher->viewer_count += role == WANT_VIEWER;
}

static void delist(want_t *self) {
    TAILQ_REMOVE(list_of(self), self, link);
    self->stock->ghost_count -= self->role == WANT_GHOST;
    self->fetcher->viewer_count -= self->role == WANT_VIEWER;
}

static want_t *find_ghost(const want_t *self) {
    want_t *ghost;
    TAILQ_FOREACH (ghost, &self->stock->ghosts, link)
        if (ghost->offset == self->first)
            return ghost;
    return NULL;
}

void want_attach(want_t *self) {
    double now_s = clock_now_s();
    stock_t *stock = self->stock = stock_open(self->fetcher, self->title);
    bool is_errand = purpose_is_errand(self->purpose);
    enlist(want_retain(self), is_errand ? WANT_ERRAND : self->starts ? WANT_WAITING : WANT_VIEWER);
    stock_wake(stock);
    self->hope_s = now_s;

    want_t *ghost = is_errand || self->starts ? NULL : find_ghost(self);
    self->run_first = ghost ? ghost->run_first : self->first;
    self->reads_on = !is_errand && (ghost || self->title->kind != TITLE_FILE);
    self->admitted = !is_errand && !self->starts && now_s - stock->played_s < same_view_s;
    want_review(self, now_s);
    if (ghost)
        want_detach(ghost);
}

void want_end_waiting(want_t *self) {
    delist(self);
    enlist(self, WANT_VIEWER);
}

void want_detach(want_t *self) {
    delist(self);
    store_hold_close(&self->hold);
    self->stock = NULL;
    want_release(&self);
}

void want_leave(want_t *self) {
    stock_t *stock = self->stock;
    double now_s = clock_now_s();
    if (self->served)
        stock->played_s = now_s;
    if (!self->served || self->offset < self->end || self->end >= self->title->size) {
        want_detach(self);
        return;
    }
    delist(self);
    enlist(self, WANT_GHOST);
    self->hope_s = now_s;
    self->admitted = true;
    self->starts = false;
    if (!self->reads_on)
        store_hold_close(&self->hold);
    want_review(self, now_s);
    if (stock->ghost_count > MAX_GHOSTS)
        want_detach(TAILQ_FIRST(&stock->ghosts));
}

static void set_state(want_t *self, want_state_t state) {
    self->state = state;
    self->changed(self);
}

static bool is_refused(const stock_t *stock, double now_s) {
    return now_s < stock->refused_until_s;
}

static void fail(want_t *self, double now_s) {
    stock_t *stock = self->stock;
    if (stock_is_gone(stock))
        self->refusal = (refusal_t){503, 1, "the title has just been replaced or removed"};
    else if (is_refused(stock, now_s))
        self->refusal = stock->refusal;
    else
        self->refusal = (refusal_t){503, retry_after_s, "the title's repository cannot be reached"};
    store_hold_close(&self->hold);
    set_state(self, WANT_FAILED);
}

/* How long it goes without any source before it fails. */
static double patience_s(const want_t *self, double now_s) {
    double wait_s = node_config(self->fetcher->node)->source_wait_s;
    if (stock_is_gone(self->stock) || self->purpose == COLDREEL__PURPOSE__PURPOSE_HEAD)
        return 0;
    if (self->served || self->role == WANT_ERRAND || (self->admitted && self->reads_on))
        return wait_s;
    bool may_return = !is_refused(self->stock, now_s) && self->had_holder;
    return self->admitted || may_return ? fmin(wait_s, brief_patience_s) : 0;
}

/* With no source for the rest, a view starts only if what is stored could outlast an outage. */
static bool can_start_alone(const want_t *self, uint32_t missing, double now_s) {
    const stock_t *stock = self->stock;
    if (is_refused(stock, now_s) && stock->refusal.status == 503)
        return false;
    return stock_holder(stock) || block_offset(missing) >= self->end ||
           title_time_at(self->title, block_offset(missing)) >
               node_config(self->fetcher->node)->source_wait_s;
}

static void review_held(want_t *self, double now_s) {
    stock_t *stock = self->stock;
    uint32_t missing = stock_first_missing(stock, want_block(self));
    const pull_t *pull = pull_at(stock, missing);
    bool may_start = true;
    if (pull && (stock->slow || !pull->origin->is_repository)) {
        may_start = pull->admitted || (!pull->answered && now_s - pull->opened_s > admission_wait_s) ||
                    (!stock->slow && missing == want_block(self));
    } else if (!pull && missing < stock->block_count && !stock_choose_origin(stock, false, now_s) &&
               !can_start_alone(self, missing, now_s)) {
        fail(self, now_s);
        return;
    }
    self->hope_s = now_s;
    if (may_start) {
        self->dry_s = now_s;
        if (pull && pull->admitted)
            stock->played_s = now_s; /* its next request may overtake the news of its first bytes */
        set_state(self, WANT_OPEN);
    }
}

static void review_open(want_t *self, bool has_source, double now_s) {
    uint32_t block = want_block(self);
    bool has_block = self->offset >= self->end ||
                     store_first_missing(self->stock->blocks, (block_range_t){block, block + 1}) > block;
    if (has_block) {
        self->hope_s = now_s;
        self->lacking_s = 0;
        return;
    }
    /* A source that keeps taking the fetch and then failing does not renew the viewer's patience. */
    if (!has_source && self->lacking_s == 0)
        self->lacking_s = now_s;
    const pull_t *pull = pull_at(self->stock, block);
    self->hope_s = pull ? fmax(self->hope_s, pull->heard_s) : now_s;
    if (has_source ? now_s - self->hope_s > mute_source_s
                   : now_s - self->lacking_s >= patience_s(self, now_s))
        fail(self, now_s);
}

static void advance_errand(want_t *self, uint32_t from) {
    self->offset = block_offset(stock_first_missing(self->stock, from));
    if (self->offset >= self->end)
        set_state(self, WANT_DONE);
}

void want_note_block(want_t *errand, uint32_t index) {
    if (errand->state == WANT_OPEN && index == want_block(errand))
        advance_errand(errand, index + 1);
}

static void review_ghost(want_t *self, double now_s) {
    if (now_s - self->hope_s > (self->title->kind == TITLE_FILE ? file_ghost_s : folder_ghost_s))
        want_detach(self);
    else if (self->reads_on)
        schedule_want(self, now_s);
}

void want_review(want_t *self, double now_s) {
    if (self->role == WANT_GHOST) {
        review_ghost(self, now_s);
        return;
    }
    if (self->role == WANT_ERRAND && self->state == WANT_OPEN)
        advance_errand(self, want_block(self));
    if (self->state == WANT_FAILED || self->state == WANT_DONE || self->role == WANT_WAITING)
        return;
    if (self->served) {
        self->admitted = true;
        self->stock->played_s = now_s;
    }
    bool has_source = schedule_want(self, now_s);
    self->had_holder = self->had_holder || stock_holder(self->stock);
    if (self->state == WANT_HELD)
        review_held(self, now_s);
    else
        review_open(self, has_source, now_s);
}

const char *want_delay(const want_t *self, double now_s, double *ready_in_s) {
    uint32_t missing = stock_first_missing(self->stock, want_block(self));
    if (self->state != WANT_HELD && (self->state != WANT_OPEN || missing != want_block(self)))
        return NULL;
    const pull_t *pull = pull_at(self->stock, missing);
    if (!pull || !pull->wait_reason || !*pull->wait_reason)
        return NULL;
    *ready_in_s = isnan(pull->ready_s) ? -1 : fmax(0, pull->ready_s - now_s);
    return pull->wait_reason;
}
