/* The titles of a repository's libraries: in memory for the main loop, and in SQLite for the next run.
 * It scans and probes, tells the stage, and answers Lookup, CatalogueRequest and the rescan job.
 * For the main thread. */
#pragma once

#include "repository/stage/stage.h"

typedef struct catalogue catalogue_t;

catalogue_t *catalogue_open(node_t *node, stage_t *stage, failure_t *why);

/* Runs the loop until the stage has ended its surveys, so call it while every part can still be called. */
void catalogue_stop(catalogue_t *self);
void catalogue_close(catalogue_t **self); /* after catalogue_stop, and before the stage; *self may be NULL */

/* The title, if `version` is its current one; retain it to keep it. `library`, if not NULL, receives the
 * name of the first library that holds it, which lasts as long as the node. */
title_t *catalogue_find(const catalogue_t *self, const char *id, ProtobufCBinaryData version,
                        const char **library);
