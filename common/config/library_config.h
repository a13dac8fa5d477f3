/* A repository's libraries and the disk in front of them. Their keys are in library_keys.c. */
#pragma once

#include "common/policy/staging/settings.h"

typedef enum { LIBRARY_DIRECTORY, LIBRARY_EMULATED, LIBRARY_LTFS } library_kind_t;
typedef enum { PRESET_NONE, PRESET_LTO9 } library_preset_t;
typedef enum { ABSENT_KEEP, ABSENT_FORGET } library_absent_t;

typedef struct {
    char **words; /* ends in NULL; NULL when not given */
    size_t count;
} library_command_t;

typedef struct {
    library_command_t inventory, load, mount, unmount, unload;
    double limit_s;
} library_commands_t;

/* What a preset or the kind supplies has been filled in. */
typedef struct {
    char *name;
    library_kind_t kind;
    char *path;         /* NULL for LTFS */
    unsigned drives;    /* or readers; 0 only for a directory with no limits */
    double bytes_per_s; /* `rate`, of one drive; 0 only for a directory with no limit on it */

    library_preset_t preset;
    unsigned robots;
    double unload_s, exchange_s, load_s, locate_s;
    bool striped;
    uint64_t cartridge_bytes; /* 0 for a cartridge a title */

    char **mount_points, **devices;
    size_t mount_point_count, device_count;
    library_commands_t commands;
    library_absent_t absent;

    bool heads;
    stager_operation_t operation;
    stager_reservation_t reservation;
    stager_retention_t retention;
    double duration_s, max_wait_s;
} library_config_t;

typedef struct {
    double hot_share, head_share;
} sections_config_t;

typedef struct {
    unsigned count; /* 0 for no limit on bandwidth */
    double access_s, bytes_per_s;
} disks_config_t;

/* False for a directory with no limits, which is read directly. */
static inline bool library_config_is_staged(const library_config_t *self) {
    return self->drives > 0;
}
