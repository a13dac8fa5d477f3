/* A library as the catalogue sees it: volumes, each a tree of files that can be read while it is loaded.
 *
 * A directory or an emulated library is one volume, named "", that can always be scanned. An LTFS
 * library has a volume for each cartridge. A library never changes once open; any thread may ask it. */
#pragma once

#include "common/config/config.h"
#include "common/title/title.h"

#include <sys/stat.h>

typedef struct library library_t;

/* One place where a version of a title lies: at <root>/<id>, or <root>/<id>/<member>. */
typedef struct {
    library_t *library;
    const char *volume;
    const uint64_t *stamps; /* library_stamp of the file, or of each of title->members in their order */
    uint64_t position;      /* library_position of the file, or the least of the members' */
} library_copy_t;

typedef struct {
    /* Scans and probes what lies below `root`, blocking as long as it likes. False if it was cut short.
     * A volume that is not visited is as it was: its titles stay in the catalogue. */
    bool (*visit)(void *context, const char *volume, const char *root);
    /* `volumes` are all that the library now has, visited or not; titles on others are gone.
     * With an `error` the list means nothing. */
    void (*done)(void *context, const char *const *volumes, size_t volume_count, const char *error);
    void *context;
    /* The volumes that the catalogue has scanned to the end before; none is loaded just to look again. */
    const char *const *known;
    size_t known_count;
} library_survey_t;

const library_config_t *library_config(const library_t *self);

/* Where the files can be looked at without a mount, or NULL. */
const char *library_root(const library_t *self);

/* The playing time that a head must cover: the worst start-up latency with a drive free. */
double library_head_s(const library_t *self);

/* Changes whenever the file's content may have, and is the same from run to run and mount to mount. */
uint64_t library_stamp(const library_t *self, const struct stat *status);

/* Where an open file starts on its cartridge, in bytes; 0 where the library does not say. It blocks. */
uint64_t library_position(const library_t *self, int fd);

/* Opens a regular file for reading, or gives -1 with errno set. Symbolic links are followed only as
 * long as they end below `root`, at a name that is not hidden. It blocks. */
int library_open_below(const char *root, const char *path);
