/* On an eventfd rather than a uv_async_t, whose receiver spins until the sender is out of the call. A
 * receiver woken on the sender's core would spin, or wait for the lock, with the sender preempted. */
#include "common/base/mailbox.h"

#include "common/base/log.h"
#include "common/base/memory.h"

#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

typedef struct {
    mailbox_fn *call;
    void *context;
} letter_t;

struct mailbox {
    uv_poll_t poll;
    int signal_fd;
    atomic_uint references; /* the loop's, and that of each poster who has yet to signal */
    pthread_mutex_t lock;
    letter_t *letters;
    size_t count;
};

static void release(mailbox_t *self) {
    if (atomic_fetch_sub(&self->references, 1) > 1)
        return;
    close(self->signal_fd);
    pthread_mutex_destroy(&self->lock);
    free(self);
}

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

static void on_signal(uv_poll_t *poll, int status __attribute__((unused)),
                      int events __attribute__((unused))) {
    mailbox_t *self = poll->data;
    eventfd_read(self->signal_fd, &(eventfd_t){0});
    deliver(self);
}

mailbox_t *mailbox_open(uv_loop_t *loop) {
    mailbox_t *self = NEW(mailbox_t);
    self->signal_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    if (self->signal_fd < 0 || uv_poll_init(loop, &self->poll, self->signal_fd)) {
        log_error("cannot make a mailbox: %s", strerror(errno));
        abort();
    }
    self->references = 1;
    pthread_mutex_init(&self->lock, NULL);
    self->poll.data = self;
    uv_poll_start(&self->poll, UV_READABLE, on_signal);
    return self;
}

void mailbox_post(mailbox_t *self, mailbox_fn *call, void *context) {
    pthread_mutex_lock(&self->lock);
    *APPEND(self->letters, self->count) = (letter_t){call, context};
    bool is_first = self->count == 1;
    if (is_first) /* the letter may be the one that closes the mailbox */
        atomic_fetch_add(&self->references, 1);
    pthread_mutex_unlock(&self->lock);
    if (is_first) {
        eventfd_write(self->signal_fd, 1);
        release(self);
    }
}

void mailbox_flush(mailbox_t *self) {
    while (deliver(self))
        ;
}

static void on_closed(uv_handle_t *poll) {
    release(poll->data);
}

void mailbox_close(mailbox_t **self) {
    if (!*self)
        return;
    mailbox_flush(*self);
    uv_close((uv_handle_t *)&(*self)->poll, on_closed);
    *self = NULL;
}
