/* Brings every title of a folder, or one title, onto the edge's disk. For the main thread. */
#pragma once

#include "edge/fetch/stock.h"
#include "proto/jobs.pb-c.h"

typedef struct prefetch prefetch_t;

/* Neither is called from prefetch_open, and either may close the prefetch. */
typedef struct {
    /* The titles are known and will fit. Nothing is fetched until prefetch_go. */
    void (*listed)(void *context);
    /* `failure` is NULL if every title is stored, and lasts until the prefetch is closed. */
    void (*ended)(void *context, const char *failure);
} prefetch_calls_t;

/* With `only_pinned` it leaves out titles that no pin covers. */
prefetch_t *prefetch_open(fetcher_t *fetcher, const char *target, bool only_pinned,
                          const prefetch_calls_t *calls, void *context);
void prefetch_go(prefetch_t *self);
void prefetch_close(prefetch_t **self); /* *self may be NULL */

/* Fills in the counts of titles and bytes. */
void prefetch_describe(const prefetch_t *self, Coldreel__JobProgress *progress);
