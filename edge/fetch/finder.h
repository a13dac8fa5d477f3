/* Which version of which title is at a path: asks the repositories, and remembers their answers.
 * For the main thread unless said otherwise. */
#pragma once

#include "edge/fetch/stock.h"

#define FINDER_FRESH_S 1.0 /* how long an answer is served without asking again */

typedef struct finder finder_t;

/* An answer, shared with the viewer loops. */
typedef struct {
    atomic_uint references;
    title_t *title;
    _Atomic double checked_s;
    atomic_bool retired; /* it is the answer no longer */
    atomic_bool refreshing;
} known_t;

/* From any thread. */
known_t *known_retain(known_t *self);
void known_release(void *self);

/* In a map from id to known_t: the title at `path`, or the folder title that has it as a member. */
known_t *known_at(const map_t *titles, const char *path);

/* Whether a repository is so near that a new connection can wait for a check. From any thread. */
bool finder_is_near(const finder_t *self);

finder_t *finder_open(fetcher_t *fetcher);
void finder_close(finder_t **self); /* refuses whoever still waits */

/* Called exactly once, perhaps at once, with one of the two. Retain `known` to keep it. */
typedef void finder_fn(void *context, known_t *known, const refusal_t *refusal);

/* `done` may be NULL, to check in the background. */
void finder_ask(finder_t *self, const char *path, bool fresh, finder_fn *done, void *context);

/* The known version may be out of date: checks it now, and makes viewers wait for that. */
void finder_doubt(finder_t *self, const char *id);

/* Takes the stock's title as the answer for its id, unchecked, as after a restart. */
void finder_restore(finder_t *self, stock_t *stock);
void finder_forget(finder_t *self, const stock_t *stock);

void finder_note_changes(finder_t *self, const replica_change_t *changes, size_t count);
void finder_note_origin(finder_t *self, const origin_t *origin, bool up);
void finder_tick(finder_t *self);
