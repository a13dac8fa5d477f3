/* Where one version of a title lies in one library, and what its files looked like when it was scanned.
 * A copy never changes once shared, and may be read from any thread. */
#pragma once

#include "common/base/result.h"
#include "common/title/title.h"

#include <sys/stat.h>

/* While these stay the same, so does the file's content. */
typedef struct {
    uint64_t size;
    int64_t modified_ns, changed_ns;
    uint64_t inode; /* 0 where the file system does not keep them */
} file_facts_t;

typedef struct {
    char *path;        /* below the root of the library, or of its cartridge */
    uint64_t offset;   /* of its first byte in the title */
    uint64_t position; /* on the cartridge; 0 where there is none */
    file_facts_t facts;
} copy_file_t;

typedef struct {
    atomic_uint references;
    title_t *title;
    char *library;
    char *cartridge;    /* "" where there is none */
    uint64_t position;  /* the least of its files' */
    copy_file_t *files; /* end to end, by rising offset; some may be empty */
    size_t file_count;
} copy_t;

/* The copies of one version. Start from {0}. */
typedef struct {
    copy_t **items;
    size_t count;
} copies_t;

copy_t *copy_retain(copy_t *self);
void copy_release(copy_t **self); /* *self may be NULL */
void copies_free(copies_t *self);

bool file_facts_match(const file_facts_t *scanned, const struct stat *now);

/* Reads a copy from the folder `root`, where its library or cartridge is mounted. One thread at a time;
 * it blocks. It opens nothing outside the root, and looks at the file again after each read. */
typedef struct copy_reader copy_reader_t;

copy_reader_t *copy_reader_open(copy_t *copy, const char *root);
void copy_reader_close(copy_reader_t **self); /* *self may be NULL */

/* DONE: all of `size` bytes of this version. MISS: a file has gone or changed, so call catalogue_doubt.
 * FAILED: a read error, or the root is away. */
result_t copy_reader_read(copy_reader_t *self, void *data, size_t size, uint64_t offset, failure_t *why);
