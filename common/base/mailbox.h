/* Runs calls on an event loop, in the order in which other threads posted them.
 * The poster bounds what it has in flight. */
#pragma once

#include <uv.h>

typedef struct mailbox mailbox_t;
typedef void mailbox_fn(void *context);

mailbox_t *mailbox_open(uv_loop_t *loop);                            /* on the loop's thread */
void mailbox_post(mailbox_t *self, mailbox_fn *call, void *context); /* from any thread */
void mailbox_flush(mailbox_t *self);  /* on the loop's thread: runs what is waiting, now */
void mailbox_close(mailbox_t **self); /* on the loop's thread, once nobody will post; flushes first */
