/* A repository's side of the grants: the gate that holds transfers within each edge's staging bandwidth.
 * With no limit to enforce it passes everything, and sends nothing. For the main thread. */
#pragma once

#include "common/node/node.h"
#include "repository/transfers/turns.h"

typedef struct grants grants_t;

grants_t *grants_open(node_t *node, turns_t *turns);
void grants_close(grants_t **self); /* before the turns */

/* A drive of `library` has begun (or stopped) reading at `bytes_per_s` on behalf of `edge`. A drive
 * makes one pair of calls with `edge` NULL for its whole read, and one for each edge that waits on it. */
void grants_note_recall(void *grants, const char *library, const char *edge, double bytes_per_s, bool begun);
