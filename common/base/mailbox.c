#include "common/base/mailbox.h"

#include "common/base/memory.h"

#include <pthread.h>
#include <stdbool.h>

typedef struct {
    mailbox_fn *call;
    void *context;
} letter_t;

struct mailbox {
    uv_async_t signal;
    pthread_mutex_t lock;
    letter_t *letters;
    size_t count;
};

static bool deliver(mailbox_t *self) {
    pthread_mutex_lock(&self->lock);
    letter_t *letters = self->letters;
    size_t count = self->count;
    self->letters = NULL;
    self->count = 0;
    pthread_mutex_unlock(&self->lock);

    for (size_t i = 0; i < count; i++)
        letters[i].call(letters[i].context);
    free(letters);
    return count > 0;
}

static void on_signal(uv_async_t *signal) {
    deliver(signal->data);
}

mailbox_t *mailbox_open(uv_loop_t *loop) {
    mailbox_t *self = NEW(mailbox_t);
    pthread_mutex_init(&self->lock, NULL);
    uv_async_init(loop, &self->signal, on_signal);
    self->signal.data = self;
    return self;
}

void mailbox_post(mailbox_t *self, mailbox_fn *call, void *context) {
    pthread_mutex_lock(&self->lock);
    *APPEND(self->letters, self->count) = (letter_t){call, context};
    /* Under the lock, since the letter may be the one that closes the mailbox. */
    if (self->count == 1)
        uv_async_send(&self->signal);
    pthread_mutex_unlock(&self->lock);
}

void mailbox_flush(mailbox_t *self) {
    while (deliver(self))
        ;
}

static void on_closed(uv_handle_t *signal) {
    mailbox_t *self = signal->data;
    pthread_mutex_destroy(&self->lock);
    free(self);
}

void mailbox_close(mailbox_t **self) {
    if (!*self)
        return;
    mailbox_flush(*self);
    uv_close((uv_handle_t *)&(*self)->signal, on_closed);
    *self = NULL;
}
