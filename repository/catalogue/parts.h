/* The catalogue's parts, and what they share. All are for the main thread. */
#pragma once

#include "common/base/workers.h"
#include "repository/catalogue/catalogue.h"
#include "repository/catalogue/entries.h"
#include "repository/catalogue/scanner.h"

typedef struct listing listing_t;
typedef struct lookups lookups_t;
typedef struct prober prober_t;
typedef struct rescans rescans_t;

/* Each library has threads of its own, so that one which hangs holds up no other. */
typedef struct {
    library_t *library;
    scanner_t *scanner;
    workers_t *workers;
    bool is_scanned; /* once in this run, well or not */
} shelf_t;

struct catalogue {
    node_t *node;
    stage_t *stage;
    mailbox_t *mailbox;
    records_t *records;
    entries_t entries;
    shelf_t *shelves;
    size_t shelf_count;
    atomic_bool is_closing; /* from then on, work that comes back only frees itself */
    listing_t *listing;
    lookups_t *lookups;
    prober_t *prober;
    rescans_t *rescans;
};

bool catalogue_is_scanned(const catalogue_t *self);

/* Answers CatalogueRequest. */
listing_t *listing_open(catalogue_t *catalogue);
void listing_close(listing_t **self);
void listing_note_change(listing_t *self);
bool listing_has_reached_all(const listing_t *self,
                             uint64_t sequence); /* every replica has stored that much */

/* Answers Lookup. lookups_doubt looks at a title with nobody waiting for the answer. */
lookups_t *lookups_open(catalogue_t *catalogue);
void lookups_close(lookups_t **self);
void lookups_doubt(lookups_t *self, const char *id);

/* Probes titles in the background, one at a time. Offer it every entry that changes or is asked for. */
prober_t *prober_open(catalogue_t *catalogue);
void prober_finish(prober_t *self); /* waits for its thread */
void prober_close(prober_t **self);
void prober_offer(prober_t *self, entry_t *entry, bool is_asked_for);

/* Scans at the start, on a timer and for the rescan job. */
rescans_t *rescans_open(catalogue_t *catalogue);
bool rescans_are_surveying(const rescans_t *self);
void rescans_close(rescans_t **self);
void rescans_request(rescans_t *self, const library_t *library);
