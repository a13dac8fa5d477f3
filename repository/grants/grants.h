/* A repository's side of the grants: which transfer may send its next block to an edge, and when.
 * With no limit to enforce, every answer is yes, at once. For the main thread. */
#pragma once

#include "common/node/node.h"
#include "common/title/title.h"

typedef struct grants grants_t;
typedef struct grant_flow grant_flow_t; /* one transfer to one edge */

grants_t *grants_open(node_t *node);
void grants_close(grants_t **self); /* after its flows */

/* A drive of `library` has begun (or stopped) reading at `bytes_per_s` on behalf of `edge`. A drive
 * makes one pair of calls with `edge` NULL for its whole read, and one for each edge that waits on it.
 * The context is the grants. */
void grants_note_recall(void *grants, const char *library, const char *edge, double bytes_per_s, bool begun);

/* `library` holds the title. `go` is called from the loop when a refused flow's turn has come, and
 * should call grant_flow_take again; it may close any flow. */
grant_flow_t *grant_flow_open(grants_t *self, const char *edge, const char *library, const title_t *title,
                              void (*go)(void *context), void *context);
void grant_flow_close(grant_flow_t **flow); /* *flow may be NULL */

/* The transfer has had to wait for its library, so it counts as staging from now on. */
void grant_flow_note_recall(grant_flow_t *flow);

/* Asks to send a block that is in hand and has the edge's credit. True charges it: send it now.
 * `dry_in_s` is when the neediest viewer needs it, from now; INFINITY for a prefetch. A refused flow may
 * ask again at any time, with a new `dry_in_s`. */
bool grant_flow_take(grant_flow_t *flow, size_t bytes, double dry_in_s);
