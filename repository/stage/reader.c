/* A reader's life. It has a request with the stager while its title is read by way of the disk, and keeps
 * that for a while after it is closed, since a player's next request is usually on its way. */
#include "repository/stage/parts.h"

enum { MOST_LINGERING = 4, NEARBY_BLOCKS = 64 };

static const double cancelled_linger_s = 3, finished_linger_s = 10, longest_linger_s = 120;
static const double retry_failed_s = 5, telling_s = 0.9;

static bool is_errand(const stage_reader_t *self) {
    return self->purpose == COLDREEL__PURPOSE__PURPOSE_PREFETCH ||
           self->purpose == COLDREEL__PURPOSE__PURPOSE_HEAD;
}

/* A viewer's time does not run until he is admitted. */
static double dry_in_s(const stage_reader_t *self) {
    return self->admitted ? self->dry_s - clock_now_s() : self->dry_in_s;
}

static void free_if_unused(stage_reader_t *self) {
    if (!self->closed || self->busy || self->request)
        return;
    if (self->is_stirred)
        TAILQ_REMOVE(&self->stage->stirred, self, stirred);
    if (self->reel)
        TAILQ_REMOVE(&self->reel->readers, self, link);
    reel_release(&self->reel);
    title_files_close(&self->files);
    free(self->edge);
    free(self);
}

void reader_stir(stage_reader_t *self) {
    if (!self->is_stirred && !self->closed)
        TAILQ_INSERT_TAIL(&self->stage->stirred, self, stirred);
    self->is_stirred |= !self->closed;
    stage_settle_soon(self->stage);
}

static void open_request(stage_reader_t *self) {
    stager_demand_t demand = {self->range.first, dry_in_s(self), is_errand(self), self->admitted};
    log_debug("%s: %s for %s from block %u, needed in %.2f s", self->reel->title->id,
              demand.prefetch   ? "a prefetch"
              : demand.admitted ? "a playing viewer"
                                : "a new viewer",
              self->edge, demand.next, demand.dry_in_s);
    self->request = stager_request_open(self->reel->staged, &demand, self, clock_now_s());
    TAILQ_INSERT_TAIL(&self->stage->staged, self, staged);
    self->owes_wait = self->stage->recalls_changed = true;
    stage_settle_soon(self->stage);
}

void reader_drop_request(stage_reader_t *self) {
    if (self->request) {
        stager_request_close(&self->request);
        TAILQ_REMOVE(&self->stage->staged, self, staged);
        self->stage->recalls_changed = true;
        stage_settle_soon(self->stage);
    }
    free_if_unused(self);
}

static void move_request(const stage_reader_t *self) {
    if (!self->request)
        return;
    stager_request_move(self->request, self->range.first, dry_in_s(self), clock_now_s());
    stage_settle_soon(self->stage);
}

void reader_hear(stage_reader_t *self, const stager_action_t *action) {
    report_answer(self, action);
    self->admitted = action->kind == ACTION_ADMIT;
    log_debug("%s: a viewer at %s is %s after %.2f s", self->reel->title->id, self->edge,
              self->admitted ? "admitted" : "refused", clock_now_s() - self->opened_s);
    self->refused = !self->admitted;
    self->cause = action->cause;
    self->retry_after_s = action->retry_after_s;
    self->dry_s = clock_now_s() + self->dry_in_s;
    self->owes_wait = true;
    reader_stir(self);
}

/* The reader may be gone after any of these calls, unless it is busy. */

static void end(stage_reader_t *self, Coldreel__FetchResult result, const char *reason) {
    self->ended = true;
    if (result != COLDREEL__FETCH_RESULT__FETCH_RESULT_DONE)
        reader_drop_request(self);
    self->calls->end(self->context, result, self->retry_after_s, reason);
}

static void tell_wait(stage_reader_t *self) {
    self->owes_wait = false;
    self->told_s = clock_now_s();
    if (!self->calls->wait)
        return;
    stager_wait_t wait = stager_request_wait(self->request, clock_now_s());
    self->calls->wait(self->context,
                      &(stage_wait_t){self->admitted, wait.ready_in_s, report_wait_reason(wait.cause)});
}

static void hand_over(stage_reader_t *self, blob_t *block, uint64_t checksum) {
    const title_t *title = self->reel->title;
    uint32_t index = self->range.first++;
    self->wanted--;
    self->owes_wait = false;
    self->dry_s = fmax(self->dry_s, clock_now_s()) + title_time_at(title, block_offset(index + 1)) -
                  title_time_at(title, block_offset(index));
    move_request(self);
    self->calls->block(self->context, index, block, checksum);
}

void reader_finish_batch(stage_reader_t *self) {
    bool whole = true;
    for (uint32_t i = 0; i < self->batch_count; i++) {
        whole &= self->blocks[i] != NULL;
        if (whole && !self->closed)
            hand_over(self, self->blocks[i], self->checksums[i]);
        blob_release(&self->blocks[i]);
    }
    self->busy = false;
    if (self->closed)
        free_if_unused(self);
    else
        reader_advance(self);
}

static bool may_take(const stage_reader_t *self) {
    return self->wanted && (self->admitted || is_errand(self));
}

/* Those that wait for this very block are all marked busy first, since a call may close any of them. */
void readers_offer(reel_t *reel, uint32_t index, blob_t *block, uint64_t checksum) {
    stage_reader_t **takers = NULL, *self;
    size_t count = 0;
    TAILQ_FOREACH (self, &reel->readers, link) {
        if (self->busy || self->ended || self->closed || index != self->range.first || !may_take(self))
            continue;
        self->busy = true;
        self->batch_count = index < self->range.end;
        *APPEND(takers, count) = self;
    }
    for (size_t i = 0; i < count; i++) {
        takers[i]->blocks[0] = takers[i]->batch_count ? blob_retain(block) : NULL;
        takers[i]->checksums[0] = checksum;
        reader_finish_batch(takers[i]);
    }
    free(takers);
}

static void begin_batch(stage_reader_t *self, void (*fetch)(stage_reader_t *)) {
    uint32_t most = self->batch_count ? BATCH_BLOCKS : 1; /* the first block leaves as soon as it is read */
    self->batch_count = MIN(MIN(self->wanted, self->range.end - self->range.first), most);
    self->busy = true;
    fetch(self);
}

/* A viewer is not started on a head that he could not play on from. */
static void advance_staged(stage_reader_t *self) {
    reel_t *reel = self->reel;
    bool present = disk_has(reel, self->range.first);
    bool head_only = self->purpose == COLDREEL__PURPOSE__PURPOSE_HEAD;
    if (self->refused) {
        end(self, COLDREEL__FETCH_RESULT__FETCH_RESULT_BUSY, report_wait_reason(self->cause));
    } else if (head_only && !present) {
        end(self, COLDREEL__FETCH_RESULT__FETCH_RESULT_MISSING, "that head has not been collected");
    } else if (reel->failure && (!present || !(self->admitted || is_errand(self)))) {
        end(self, reel->failure_result, reel->failure);
    } else if (!head_only && !self->request) {
        open_request(self);
        reader_stir(self);
    } else if (present && may_take(self)) {
        begin_batch(self, batch_from_disk);
    } else if (self->owes_wait) {
        tell_wait(self);
    }
}

/* A reader that has the file open may finish the version that it began. */
static bool has_files_open(const stage_reader_t *self) {
    return self->files && self->files_turn == self->reel->turn;
}

static void advance_direct(stage_reader_t *self) {
    const reel_t *reel = self->reel;
    self->admitted = true;
    if (reel->failure && !has_files_open(self))
        end(self, reel->failure_result, reel->failure);
    else if (self->wanted)
        begin_batch(self, batch_from_library);
}

void reader_advance(stage_reader_t *self) {
    if (self->busy || self->ended || self->closed)
        return;
    if (self->range.first == self->range.end)
        end(self, COLDREEL__FETCH_RESULT__FETCH_RESULT_DONE, "");
    else if (!self->reel || (self->reel->gone && !has_files_open(self)))
        end(self, COLDREEL__FETCH_RESULT__FETCH_RESULT_GONE, "that version of the title has gone");
    else if (self->reel->staged)
        advance_staged(self);
    else
        advance_direct(self);
}

/* A new reader takes over from one that lingers where it starts, and only so many linger on one title. */
static void relieve_lingerers(const stage_reader_t *self) {
    unsigned lingering = 0;
    for (stage_reader_t *other = TAILQ_FIRST(&self->reel->readers), *next; other; other = next) {
        next = TAILQ_NEXT(other, link);
        if (!other->closed || strcmp(other->edge, self->edge) != 0)
            continue;
        bool nearby = labs((long)other->range.first - (long)self->range.first) <= NEARBY_BLOCKS;
        if ((nearby && self->admitted) || ++lingering > MOST_LINGERING)
            reader_drop_request(other);
    }
}

stage_reader_t *stage_reader_open(stage_t *stage, const title_t *title, block_range_t range,
                                  const stage_demand_t *demand, const stage_reader_calls_t *calls,
                                  void *context) {
    stage_reader_t *self = NEW(stage_reader_t);
    *self = (stage_reader_t){.stage = stage,
                             .calls = calls,
                             .context = context,
                             .edge = string_copy(demand->edge),
                             .purpose = demand->purpose,
                             .range = range,
                             .opened_s = clock_now_s(),
                             .dry_s = clock_now_s() + demand->dry_in_s,
                             .dry_in_s = fmax(demand->dry_in_s, 0)};
    self->admitted = demand->admitted && !is_errand(self);
    reel_t *reel = map_get_string(&stage->reels, title->id);
    if (reel && version_equals(&reel->title->version, &title->version)) {
        if (reel->failure && self->purpose != COLDREEL__PURPOSE__PURPOSE_HEAD)
            reel_try_again(reel, reel->staged ? retry_failed_s : 0);
        self->reel = reel_retain(reel);
        TAILQ_INSERT_HEAD(&reel->readers, self, link);
        if (reel->staged && !reel->failure && self->purpose != COLDREEL__PURPOSE__PURPOSE_HEAD) {
            open_request(self);
            relieve_lingerers(self);
        }
    }
    reader_stir(self);
    return self;
}

void stage_reader_want(stage_reader_t *self, uint32_t blocks) {
    self->wanted += MIN(blocks, UINT32_MAX - self->wanted);
    if (!self->busy)
        reader_stir(self);
}

void stage_reader_set_dry(stage_reader_t *self, double in_s) {
    self->dry_s = clock_now_s() + in_s;
    self->dry_in_s = fmax(in_s, 0);
    move_request(self);
}

void stage_reader_close(stage_reader_t **pointer) {
    stage_reader_t *self = *pointer;
    *pointer = NULL;
    if (!self)
        return;
    self->closed = self->stage->recalls_changed = true;
    double linger_s = self->ended ? fmin(fmax(dry_in_s(self), 0), longest_linger_s) + finished_linger_s
                                  : cancelled_linger_s;
    self->linger_until_s = clock_now_s() + linger_s;
    if (!self->request || !self->admitted || self->range.first == block_count(self->reel->title->size))
        reader_drop_request(self);
}

void readers_pulse(stage_t *stage) {
    double now_s = clock_now_s();
    for (stage_reader_t *self = TAILQ_FIRST(&stage->staged), *next; self; self = next) {
        next = TAILQ_NEXT(self, staged);
        if (self->closed && now_s >= self->linger_until_s) {
            reader_drop_request(self);
        } else if (!self->closed && !self->ended && now_s >= self->told_s + telling_s &&
                   (!disk_has(self->reel, self->range.first) || !(self->admitted || is_errand(self)))) {
            self->owes_wait = true;
            reader_stir(self);
        }
    }
}
