/* Where a load run takes place: its servers, and what can be watched there. */
#pragma once

#include "coordinator/cli/load/viewer.h"
#include "coordinator/cli/operate/remote.h"
#include "coordinator/cli/workload/workload.h"

/* Start from {0}, and call venue_free whatever happens. */
typedef struct {
    site_t *sites;
    size_t site_count;
    showing_t *showings;
    workload_title_t *titles; /* for each showing; a list of URLs gives no lengths or sizes */
    size_t *homes;            /* for each showing from a list of URLs, its site */
    size_t showing_count;
} venue_t;

/* The ready edges, or those in the list `edges`, and the titles within `folder` that are single files,
 * in the order of their ids. Gives an exit status, having printed any cause. */
int venue_read_cluster(venue_t *self, const remote_t *remote, const char *edges, const char *folder);

/* A file of http:// URLs, one a line, on any server. A title's id is its path, less a leading /v/. */
bool venue_read_urls(venue_t *self, const char *path, failure_t *why);

/* Gives each showing without a file the one at its id below `root`, if that is there. */
void venue_find_files(venue_t *self, const char *root);

/* Puts a signature, good for a day, before each path. */
void venue_sign(venue_t *self, const uint8_t *key);

void venue_free(venue_t *self);
