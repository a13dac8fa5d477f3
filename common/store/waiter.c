/* Readers that wait for a block, and their waking across threads. */
#include "common/store/internal.h"

#include "common/base/memory.h"

struct store_waiter {
    LIST_ENTRY(store_waiter) link;
    store_t *store;       /* once it has waited */
    store_title_t *title; /* while it waits */
    uint32_t block;
    mailbox_t *mailbox;
    mailbox_fn *wake; /* NULL once closed; the letter on its way frees the waiter */
    void *context;
    atomic_bool posted;
};

store_waiter_t *store_waiter_open(mailbox_t *mailbox, mailbox_fn *wake, void *context) {
    store_waiter_t *self = NEW(store_waiter_t);
    self->mailbox = mailbox;
    self->wake = wake;
    self->context = context;
    return self;
}

static void stop_waiting(store_waiter_t *self) {
    if (!self->title)
        return;
    LIST_REMOVE(self, link);
    title_leave(self->title);
    self->title = NULL;
}

void store_waiter_close(store_waiter_t **pointer) {
    store_waiter_t *self = *pointer;
    *pointer = NULL;
    if (!self)
        return;
    if (self->store) {
        store_lock(self->store);
        stop_waiting(self);
        store_unlock(self->store);
    }
    self->wake = NULL;
    if (!self->posted)
        free(self);
}

void waiter_wait(store_waiter_t *self, store_title_t *title, uint32_t block) {
    if (!self)
        return;
    stop_waiting(self);
    title->references++;
    self->store = title->store;
    self->title = title;
    self->block = block;
    LIST_INSERT_HEAD(&title->waiters, self, link);
}

static void deliver(void *context) {
    store_waiter_t *self = context;
    self->posted = false;
    if (self->wake)
        self->wake(self->context);
    else
        free(self);
}

/* The caller has a reference to the title. */
void waiters_wake(store_title_t *title, block_range_t range) {
    for (store_waiter_t *self = LIST_FIRST(&title->waiters), *next; self; self = next) {
        next = LIST_NEXT(self, link);
        if (self->block < range.first || self->block >= range.end)
            continue;
        stop_waiting(self);
        if (!atomic_exchange(&self->posted, true))
            mailbox_post(self->mailbox, deliver, self);
    }
}
