#include "edge/fetch/reader.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "edge/fetch/port.h"
#include "edge/fetch/want.h"
#include "edge/sharing/views.h"

enum {
    PROBE_BYTES = 1024, /* a shorter request at a title's start asks about it, and begins no view */
    CHECK_BLOCKS = 8,   /* how often a reader with no want looks whether anything ahead has been evicted */
};

/* A reader has a want only once something that it needs is missing. */
struct reader {
    fetch_port_t *port;
    title_t *title;
    store_title_t *blocks;
    store_waiter_t *waiter;
    want_t *want;
    mailbox_fn *wake;
    void *context;
    uint64_t first, end, offset;
    uint32_t next_check, told_block;
    bool paced;
};

static void attach_on_main(void *context) {
    views_attach(context);
}

static void nudge_on_main(void *context) {
    want_t *want = context;
    want->nudged = false;
    want_review(want, clock_now_s());
}

static void leave_on_main(void *context) {
    want_t *want = context;
    fetch_port_t *port = want->port;
    views_leave(want);
    port_release(port);
    want_release(&want);
}

static void wake_on_loop(void *context) {
    want_t *want = context;
    reader_t *self = want->owner;
    want_release(&want);
    if (self)
        self->wake(self->context);
}

static void changed_on_main(want_t *want) {
    if (!port_post(want->port, wake_on_loop, want_retain(want)))
        want_release(&want);
}

static void post(const reader_t *self, mailbox_fn *call) {
    mailbox_post(node_mailbox(self->port->fetcher->node), call, self->want);
}

static void attach(reader_t *self, bool starts, double ahead_s) {
    want_t *want = self->want = want_new(self->port->fetcher, self->title, self->first, self->end);
    /* A folder's members are sent at once, but its player asks for them at playing speed. */
    want->paced =
        self->paced || (self->title->kind != TITLE_FILE && node_config(want->fetcher->node)->pacing.enabled);
    want->starts = starts;
    want->changed = changed_on_main;
    want->owner = self;
    want->port = port_retain(self->port);
    want->offset = self->offset;
    want->dry_s = clock_now_s() + ahead_s;
    want->served = self->offset > self->first;
    want->state = starts ? WANT_HELD : WANT_OPEN;
    self->told_block = block_at(self->offset);
    post(self, attach_on_main);
}

static bool starts_view(const reader_t *self) {
    const title_t *title = self->title;
    if (title->kind == TITLE_FILE)
        return self->first == 0 && (self->end > PROBE_BYTES || self->end == title->size);
    const title_member_t *entry = title->entry ? title_find_member(title, title->entry) : NULL;
    return entry && self->first == entry->offset;
}

static bool lacks_any(const reader_t *self, uint32_t from, uint64_t end) {
    block_range_t range = {from, block_count(end)};
    return store_first_missing(self->blocks, range) < range.end;
}

reader_t *reader_open(fetch_port_t *port, title_t *title, uint64_t first, uint64_t end, bool paced,
                      mailbox_fn *wake, void *context) {
    reader_t *self = NEW(reader_t);
    *self = (reader_t){.port = port,
                       .title = title_retain(title),
                       .blocks = store_title_open(port->fetcher->store, &title->version, title->size),
                       .waiter = store_waiter_open(port->mailbox, wake, context),
                       .wake = wake,
                       .context = context,
                       .first = first,
                       .end = end,
                       .offset = first,
                       .paced = paced};
    bool starts = starts_view(self);
    if ((starts && lacks_any(self, 0, title->size)) || views_are_followed(port->fetcher, title))
        attach(self, starts, 0);
    else if (starts)
        port_count_hit(port, title);
    return self;
}

void reader_close(reader_t **self) {
    reader_t *reader = *self;
    if (!reader)
        return;
    if (reader->want) {
        reader->want->owner = NULL;
        reader->want->offset = reader->offset;
        post(reader, leave_on_main);
    }
    store_waiter_close(&reader->waiter);
    store_title_release(&reader->blocks);
    title_release(&reader->title);
    free(reader);
    *self = NULL;
}

static void check_ahead(reader_t *self, bool missed, double ahead_s) {
    uint32_t block = block_at(self->offset);
    if (!missed && block < self->next_check)
        return;
    self->next_check = block + CHECK_BLOCKS;
    if (missed || lacks_any(self, block, self->title->kind == TITLE_FILE ? self->end : self->title->size))
        attach(self, false, ahead_s);
}

static void tell_want(reader_t *self, result_t result, double ahead_s) {
    want_t *want = self->want;
    want->offset = self->offset;
    want->dry_s = clock_now_s() + ahead_s;
    if (result == RESULT_DONE)
        want->served = true;
    uint32_t block = block_at(self->offset);
    if ((block != self->told_block || result == RESULT_MISS) && !atomic_exchange(&want->nudged, true))
        post(self, nudge_on_main);
    self->told_block = block;
}

result_t reader_next(reader_t *self, uint64_t offset, size_t size, double ahead_s, store_span_t *span) {
    want_state_t state = self->want ? self->want->state : WANT_OPEN;
    if (state != WANT_OPEN)
        return state == WANT_HELD ? RESULT_PENDING : RESULT_FAILED;
    self->offset = offset;
    result_t result = store_read(self->blocks, offset, size, self->waiter, span);
    uint64_t next = offset + (result == RESULT_DONE ? span->size : 0);
    if (!self->want && (next < self->end || self->title->kind != TITLE_FILE))
        check_ahead(self, result == RESULT_MISS, ahead_s);
    if (self->want)
        tell_want(self, result, ahead_s);
    self->offset = next;
    return result == RESULT_DONE ? RESULT_DONE : RESULT_PENDING;
}

const refusal_t *reader_refusal(const reader_t *self) {
    return &self->want->refusal;
}
