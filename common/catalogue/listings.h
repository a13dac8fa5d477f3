/* The replica's database: what each repository lists, and how far its list has been copied.
 * A connection is for one thread at a time, and blocks. Only one connection writes. */
#pragma once

#include "common/base/database.h"
#include "common/catalogue/replica.h"
#include "proto/catalogue.pb-c.h"

typedef struct {
    uint64_t epoch, sequence;
} listings_position_t;

/* What a write did. Start from {0}; the changes' ids are its own. */
typedef struct {
    replica_change_t *changes;
    size_t count;
    int64_t added_titles, added_bytes;
} listings_effect_t;

database_t *listings_open(const char *path, failure_t *why);

void listings_measure(database_t *self, size_t *titles, uint64_t *bytes);

typedef void listings_source_fn(void *context, const char *repository, listings_position_t position);
void listings_visit_sources(database_t *self, listings_source_fn *visit, void *context);

/* Each is one transaction; false leaves the database as it was, and `effect` empty.
 * Listings of an earlier epoch stay until the new one is complete, so that a repository which has
 * rebuilt its catalogue changes only the titles that differ. */
bool listings_apply(database_t *self, const char *repository, const Coldreel__CataloguePage *page,
                    listings_effect_t *effect);
bool listings_forget(database_t *self, const char *repository, listings_effect_t *effect);
void listings_effect_clear(listings_effect_t *effect);

/* `all_titles` is the total of a filter that passes everything, which saves counting it. */
void listings_find(database_t *self, const replica_filter_t *filter, size_t all_titles, replica_page_t *page);
void listings_page_clear(replica_page_t *page);
