/* The titles of a repository's libraries, kept in SQLite. It scans, probes, and answers Lookup and
 * CatalogueRequest by itself. For the main loop unless said otherwise. */
#pragma once

#include "common/node/node.h"
#include "repository/catalogue/copy.h"

typedef struct catalogue catalogue_t;

catalogue_t *catalogue_open(node_t *node, failure_t *why);
void catalogue_stop(catalogue_t *self); /* ends scans and callbacks; the blocking calls still work */
void catalogue_close(catalogue_t **self);

/* Gives the copies of a title's current version: none if there is no such title. They last for the
 * call unless retained. `found` is always called, later, unless the catalogue stops first. */
typedef void catalogue_found_fn(void *context, const copies_t *copies);
void catalogue_find(catalogue_t *self, const char *id, catalogue_found_fn *found, void *context);

/* Says that a title has been added, replaced, probed or (`version` is NULL) removed. */
typedef void catalogue_changed_fn(void *context, const char *id, const version_t *version);
void catalogue_watch(catalogue_t *self, catalogue_changed_fn *changed, void *context);

/* Whether every library has had its first scan of this run. */
bool catalogue_is_scanned(const catalogue_t *self);

/* Has a title's files looked at again, after a read that found them changed. From any thread. */
void catalogue_doubt(catalogue_t *self, const char *id);

/* The calls below block, and are for any thread but a loop's. */

copies_t catalogue_read(catalogue_t *self, const char *id);

/* Visits each copy of a current version within `folder` ("" for all; a title's id is a folder too), by
 * library, cartridge and position, until `visit` gives false. `library` may be NULL for all. */
typedef bool catalogue_visit_fn(void *context, copy_t *copy);
void catalogue_visit(catalogue_t *self, const char *library, const char *folder, catalogue_visit_fn *visit,
                     void *context);

/* Scans a cartridge that is mounted at `root`; titles on other cartridges stay as they are. */
bool catalogue_scan_cartridge(catalogue_t *self, const char *library, const char *cartridge, const char *root,
                              failure_t *why);

/* Finds the duration, marks and head of a copy that is mounted at `root`, unless that has been tried.
 * Gives the title as it now stands, for the caller to release. */
title_t *catalogue_probe(catalogue_t *self, copy_t *copy, const char *root);
