/* Finds the titles below a root. Hidden files, unfinished downloads, special files and links that lead
 * out of the root are not titles. It blocks. */
#pragma once

#include "common/base/result.h"
#include "repository/catalogue/sighting.h"

typedef struct {
    const library_t *library;
    const char *root;
    /* NULL for everything. Otherwise only the title at this path, and folder titles on the way to it. */
    const char *target;
    /* The sighting lasts for the call. */
    void (*sighted)(void *context, sighting_t *sighting);
    /* What lies at or below `path` could not be looked at, and may well be there. */
    void (*unreadable)(void *context, const char *path, int error);
    void *context;
    const atomic_bool *cancel;
} walk_t;

/* False if it was cancelled, or the root cannot be read. */
bool walk_run(const walk_t *self, failure_t *why);
