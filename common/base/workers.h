/* Threads for work that blocks. With one thread, work runs in the order of its submission.
 * The submitter bounds what it has in flight. */
#pragma once

#include "common/base/mailbox.h"

typedef struct workers workers_t;

workers_t *workers_open(const char *name, unsigned threads);

/* The same, for threads that give way to the event loops on a busy core. */
workers_t *workers_open_behind(const char *name, unsigned threads);

/* From any thread. Runs `work` on a worker, then posts `done` to `reply` unless `done` is NULL. */
void workers_submit(workers_t *self, mailbox_fn *work, mailbox_t *reply, mailbox_fn *done, void *context);

/* The same with no reply, in a second queue that takes turns with the first. */
void workers_submit_urgent(workers_t *self, mailbox_fn *work, void *context);

/* Finishes all submitted work and joins the threads. Replies are left in their mailboxes. */
void workers_close(workers_t **self);
