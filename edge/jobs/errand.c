#include "edge/jobs/errand.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "edge/fetch/finder.h"
#include "edge/fetch/want.h"
#include "edge/sharing/sharing.h"

#include <stdio.h>

static const double prefetch_kept_s = 24 * 3600;

struct errand {
    fetcher_t *fetcher;
    bool head_only, looking_up;
    errand_done_fn *done; /* NULL once cancelled */
    void *context;
    ticker_t *step;
    title_t *title;
    want_t *want;
    size_t ranges_begun;
    char failure[sizeof((refusal_t){0}.reason)];
};

static stock_t *stock_of(const errand_t *self) {
    return self->title ? stock_find(self->fetcher, &self->title->version) : NULL;
}

static void drop_want(errand_t *self) {
    if (self->want)
        want_detach(self->want);
    want_release(&self->want);
}

static void let_go(errand_t *self) {
    drop_want(self);
    ticker_close(&self->step);
    if (stock_of(self))
        sharing_note_stock(stock_of(self));
}

static void destroy(errand_t *self) {
    title_release(&self->title);
    free(self);
}

static void finish(errand_t *self) {
    stock_t *stock = stock_of(self);
    if (stock && !self->head_only && !*self->failure && !stock_is_whole(stock))
        snprintf(self->failure, sizeof self->failure, "the disk would not take all of it");
    if (stock && !self->head_only && !*self->failure)
        stock_keep_until(stock, clock_wall_s() + prefetch_kept_s);
    let_go(self);
    self->done(self->context, self, *self->failure ? self->failure : NULL);
    destroy(self);
}

static void on_changed(want_t *want) {
    errand_t *self = want->owner;
    if (want->state == WANT_FAILED)
        snprintf(self->failure, sizeof self->failure, "%s", want->refusal.reason);
    ticker_within(self->step, 0);
}

static void step(void *context) {
    errand_t *self = context;
    if (*self->failure || self->ranges_begun >= (self->head_only ? self->title->head_count : 1)) {
        finish(self);
        return;
    }
    drop_want(self);
    block_range_t range = {0, block_count(self->title->size)};
    if (self->head_only)
        range = self->title->head[self->ranges_begun];
    self->ranges_begun++;
    self->want = want_new(self->fetcher, self->title, block_offset(range.first),
                          MIN(block_offset(range.end), self->title->size));
    self->want->purpose =
        self->head_only ? COLDREEL__PURPOSE__PURPOSE_HEAD : COLDREEL__PURPOSE__PURPOSE_PREFETCH;
    self->want->changed = on_changed;
    self->want->owner = self;
    want_attach(self->want);
    sharing_note_stock(self->want->stock);
}

static void on_looked_up(void *context, known_t *known, const refusal_t *refusal) {
    errand_t *self = context;
    self->looking_up = false;
    if (!self->done) {
        destroy(self);
        return;
    }
    if (known)
        self->title = title_retain(known->title);
    else
        snprintf(self->failure, sizeof self->failure, "%s", refusal->reason);
    ticker_within(self->step, 0);
}

errand_t *errand_start(fetcher_t *fetcher, const char *title_id, bool head_only, errand_done_fn *done,
                       void *context) {
    errand_t *self = NEW(errand_t);
    *self = (errand_t){
        .fetcher = fetcher, .head_only = head_only, .looking_up = true, .done = done, .context = context};
    self->step = ticker_open(node_loop(fetcher->node), step, self);
    finder_ask(fetcher->finder, title_id, true, on_looked_up, self);
    return self;
}

void errand_cancel(errand_t **self) {
    errand_t *errand = *self;
    *self = NULL;
    if (!errand)
        return;
    let_go(errand);
    errand->done = NULL;
    if (!errand->looking_up)
        destroy(errand);
}

uint64_t errand_stored_bytes(const errand_t *self) {
    const stock_t *stock = stock_of(self);
    return stock ? store_title_stored_bytes(stock->blocks) : 0;
}
