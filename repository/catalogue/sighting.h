/* What a walk saw of one title: its layout, and the state of its files. */
#pragma once

#include "repository/library/title_files.h"

typedef struct {
    title_t *title;     /* with no version yet; a folder's has its duration and marks */
    uint64_t *stamps;   /* as in library_copy_t */
    uint64_t likeness;  /* of the files' sizes and modification times, which a faithful copy shares */
    double changed_s;   /* the wall time of the last change to any of its files */
    bool is_sealed;     /* a file whose last change was not a write: a rename, say */
    bool is_unfinished; /* a folder whose playlists are still open, or name files that are not there */
} sighting_t;

/* Accounts for the title's file, or for its member `index`; members come in order. */
void sighting_add_file(sighting_t *self, const library_t *library, size_t index, const struct stat *status);
void sighting_free(sighting_t *self);

/* One stamp for all of its files. */
uint64_t sighting_stamp(const sighting_t *self);

/* The path of one of the title's files below the library's root, for the caller to free. */
char *title_file_path(const title_t *title, size_t index);
