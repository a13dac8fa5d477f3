/* The titles and folders that an operator has pinned at this edge. A pin is on a name, so it also covers
 * later versions, and titles added to a folder. For the main thread. */
#pragma once

#include "edge/fetch/records.h"

typedef struct pins pins_t;

pins_t *pins_open(records_t *records);
void pins_close(pins_t **self);

/* The deepest rule decides, so a title can be unpinned within a pinned folder. */
bool pins_cover(const pins_t *self, const char *title_id);

/* In force at once; `saved` is called when it would outlast a crash. */
void pins_set(pins_t *self, const char *target, bool pinned, records_saved_fn *saved, void *context);

void pins_visit(const pins_t *self, void (*visit)(void *context, const char *target), void *context);
