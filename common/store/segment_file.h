/* A segment on disk, format 1: FOLDER/ab/VERSION-INDEX.segment, where "ab" starts the version.
 *
 * The blocks come first, each at its own offset, with holes for those that are missing. The last
 * 4 KiB are a trailer: what the file is, then a checksum for each block (0 for a missing one).
 * A truncated file therefore has no trailer. Numbers are little-endian. Every call blocks. */
#pragma once

#include "common/title/title.h"

enum { SEGMENT_MAX_BLOCKS = 256, SEGMENT_PAGE_BYTES = 4096 };

typedef struct {
    version_t version;
    uint64_t title_size;
    uint32_t segment_blocks; /* of every segment of this title but, perhaps, the last */
    uint32_t index;
} segment_id_t;

uint32_t segment_first_block(const segment_id_t *id);
uint32_t segment_block_count(const segment_id_t *id);

char *segment_file_path(const char *folder, const segment_id_t *id);
bool segment_file_is_named(const char *name); /* like a segment, whatever it holds */

/* These give a descriptor, or -1 with errno set. A file in the way of a new one is unlinked. */
int segment_file_create(const char *folder, const segment_id_t *id);
int segment_file_open(const char *folder, const segment_id_t *id);

/* `slot` counts blocks from the segment's start. */
bool segment_file_write(int fd, const segment_id_t *id, uint32_t slot, const void *data, uint64_t checksum);

/* Reads a block into `data`. False if it cannot be read or does not match its checksum. */
bool segment_file_read(int fd, const segment_id_t *id, uint32_t slot, void *data, uint64_t *checksum);

/* False unless the file has a sound trailer. */
bool segment_file_describe(int fd, uint64_t file_size, segment_id_t *id, bool present[SEGMENT_MAX_BLOCKS]);
