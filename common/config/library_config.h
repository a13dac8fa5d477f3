/* One of a repository's libraries. Its keys are in library_keys.c. */
#pragma once

#include <stddef.h>
#include <stdint.h>

typedef enum { LIBRARY_DIRECTORY, LIBRARY_EMULATED, LIBRARY_LTFS } library_kind_t;

typedef struct {
    char *name;
    library_kind_t kind;
    char *path;
    unsigned drives;    /* or readers; 0 for no limit */
    double bytes_per_s; /* `rate`, of one drive; 0 for no limit */
    double exchange_s;
} library_config_t;
