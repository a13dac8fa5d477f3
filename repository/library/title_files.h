/* The blocks of one copy of a title, read from its files. One thread at a time; reading blocks. */
#pragma once

#include "common/base/blob.h"
#include "common/base/result.h"
#include "repository/library/library.h"

typedef struct title_files title_files_t;

/* Touches no file. The title is retained; `root` and the copy's stamps are copied. */
title_files_t *title_files_open(title_t *title, const library_copy_t *copy, const char *root);
void title_files_close(title_files_t **self); /* *self may be NULL */

/* DONE: `*block` is the caller's, and its files were still that version after it was read.
 * MISS: a file has gone or changed. FAILED: it cannot be read now. Both write `why`. */
result_t title_files_read(title_files_t *self, uint32_t index, blob_t **block, uint64_t *checksum,
                          failure_t *why);

/* One for each file of a title. */
static inline size_t title_stamp_count(const title_t *title) {
    return title->member_count ? title->member_count : 1;
}
