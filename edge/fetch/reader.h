/* The viewers' side of the one data path: find a title, then read its bytes from the store while the
 * fetcher, on the main loop, brings what is missing.
 *
 * A viewer loop has one fetch_port_t. The port, its lookups and its readers belong to that loop's
 * thread, where all callbacks run. A hit on a known title never waits for the main loop. */
#pragma once

#include "common/store/store.h"

typedef struct fetcher fetcher_t;
typedef struct fetch_port fetch_port_t;
typedef struct lookup lookup_t;
typedef struct reader reader_t;

typedef struct {
    int status; /* for HTTP: 404, 502 or 503 */
    double retry_after_s;
    char reason[160];
} refusal_t;

fetch_port_t *fetch_port_open(fetcher_t *fetcher, uv_loop_t *loop);
void fetch_port_close(fetch_port_t **self); /* after its lookups and readers */

/* Gives a title, which lasts for the call unless retained, or else a refusal. */
typedef void lookup_fn(void *context, title_t *title, const refusal_t *refusal);

/* Finds the title at `path`, or the folder title that `path` lies in. `fresh` asks for a check with the
 * repository, where one can be had quickly; it is set on a connection's first request.
 * Gives NULL if `found` has been called already; otherwise cancel the lookup or wait for the call. */
lookup_t *lookup_start(fetch_port_t *port, const char *path, bool fresh, lookup_fn *found, void *context);
void lookup_cancel(lookup_t **self);

/* Reads the title's bytes [first, end) in order. `wake` says that reader_next is worth calling again. */
reader_t *reader_open(fetch_port_t *port, title_t *title, uint64_t first, uint64_t end, bool paced,
                      mailbox_fn *wake, void *context);
void reader_close(reader_t **self);

/* DONE: `span` has 1 to `size` bytes from `offset` on; the caller releases it. PENDING: wait for `wake`,
 * which has a deadline. FAILED: see reader_refusal. `ahead_s` is the playing time that the viewer is
 * thought to have in hand. A title's first block may be held back for admission or a batch. */
result_t reader_next(reader_t *self, uint64_t offset, size_t size, double ahead_s, store_span_t *span);
const refusal_t *reader_refusal(const reader_t *self);

/* Whether viewers of this title are being kept waiting: why, and for how long (negative if unknown). */
bool fetch_port_wait(fetch_port_t *self, const char *title_id, double *ready_in_s, char *reason,
                     size_t reason_size);
