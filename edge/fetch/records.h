/* What an edge must remember across a restart besides blocks: the record of each title that it stores, and
 * its pins. Writes are made in order on a thread of their own. For the main thread. */
#pragma once

#include "common/node/node.h"
#include "common/title/title.h"

typedef struct records records_t;

typedef struct {
    title_t *title;
    bool slow;
    double kept_until_s;
} title_entry_t;

/* Records that cannot be opened or written cost a warning, and what they would have remembered. */
records_t *records_open(node_t *node);
void records_close(records_t **self); /* finishes the writes; replies are left in the node's mailbox */

/* These two block, and are for start-up. Titles come oldest first, and last for the call. */
void records_load_titles(records_t *self, void (*found)(void *context, const title_entry_t *entry),
                         void *context);
void records_load_pins(records_t *self, void (*found)(void *context, const char *target, bool pinned),
                       void *context);

void records_save_title(records_t *self, const title_entry_t *entry);
void records_delete_title(records_t *self, const version_t *version);

/* Replaces the rules for `target` and all below it. Without `keep`, no rule takes their place. */
typedef void records_saved_fn(void *context, bool saved);
void records_save_pin(records_t *self, const char *target, bool pinned, bool keep, records_saved_fn *done,
                      void *context);
