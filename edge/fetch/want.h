/* Somebody's need for a run of a title's blocks, in order: a viewer's, or an errand's such as a prefetch.
 *
 * A viewer's want is made on its loop and attached on the main thread, which does the rest. The two share
 * only the atomic fields. A viewer who has read to the end of a request leaves a ghost, which keeps its
 * place, and may keep reading ahead, until the next request comes. */
#pragma once

#include "edge/fetch/stock.h"
#include "proto/fetch.pb-c.h"

typedef enum {
    WANT_HELD, /* a view's first byte waits for its order, its batch or its admission */
    WANT_OPEN,
    WANT_FAILED,
    WANT_DONE, /* an errand has every block */
} want_state_t;

typedef enum {
    WANT_WAITING, /* a viewer, until the sharing policy has said where its blocks come from */
    WANT_VIEWER,
    WANT_GHOST,
    WANT_ERRAND,
} want_role_t;

typedef struct want {
    /* From its maker. */
    fetcher_t *fetcher;
    title_t *title;
    uint64_t first, end;
    bool paced, starts; /* `starts` a view */
    Coldreel__Purpose purpose;
    void (*changed)(struct want *self); /* on the main thread, with a new state; must not call back */
    void *owner, *port;

    atomic_uint references;
    _Atomic uint64_t offset; /* of the next byte to be read */
    _Atomic double dry_s;    /* when the viewer needs that byte */
    atomic_bool served, nudged;
    _Atomic want_state_t state;
    refusal_t refusal; /* written before WANT_FAILED */

    /* The main thread's. */
    stock_t *stock;
    want_role_t role;
    TAILQ_ENTRY(want) link;
    store_hold_t *hold;
    uint64_t run_first; /* where this viewer began reading in order, perhaps some requests ago */
    bool reads_on;      /* it is expected to go on beyond `end` */
    bool admitted;
    bool had_holder;  /* a repository with the version has been up since it came */
    double lacking_s; /* since when its next block has had no source; or 0 */
    double hope_s;    /* when it last had its next block, or word of it; for a ghost, when the viewer left */
} want_t;

/* From any thread. It starts with one reference; fill in the maker's fields, then attach it. */
want_t *want_new(fetcher_t *fetcher, title_t *title, uint64_t first, uint64_t end);
want_t *want_retain(want_t *self);
void want_release(want_t **self);

/* Attaching takes a reference, and leaving or detaching gives it back. */
void want_attach(want_t *self);
void want_end_waiting(want_t *self); /* it comes last among the viewers, and is yet to be reviewed */
void want_leave(want_t *self);       /* as detach, but a viewer may leave a ghost */
void want_detach(want_t *self);

/* Fetches what it needs next, and lets it start or fails it. It may detach a ghost. */
void want_review(want_t *self, double now_s);

void want_note_block(want_t *errand, uint32_t index);

/* Why a viewer is kept waiting, and for how long (negative if unknown); NULL if it is not. */
const char *want_delay(const want_t *self, double now_s, double *ready_in_s);

static inline uint32_t want_block(const want_t *self) {
    return block_at(self->offset);
}
