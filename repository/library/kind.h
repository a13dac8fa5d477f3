/* A library as the stage sees it: the table of operations that each kind fills in.
 * Operations block. A drive's run on that drive's thread, one at a time. */
#pragma once

#include "common/metrics/metrics.h"
#include "common/policy/staging/stager.h"
#include "repository/library/library.h"

#include <pthread.h>

enum { LABEL_BYTES = 48, NO_DRIVE = -1 };

typedef struct {
    char label[LABEL_BYTES]; /* its barcode, or else its slot */
    unsigned slot;           /* where it is or came from; 0 when unknown */
    int drive;               /* that it is in, or NO_DRIVE */
    bool mounted;
} library_cartridge_t;

typedef struct {
    library_cartridge_t *cartridges; /* the caller frees it */
    size_t count;
    unsigned empty_slot; /* one of them, or 0 */
} library_inventory_t;

/* One of the stager's UNLOAD, EXCHANGE and LOAD steps. */
typedef struct {
    stager_action_kind_t kind;
    unsigned drive;
    const char *loaded, *cartridge; /* labels; "" for none */
    double due_s;                   /* when the library's timing has it end, by clock_now_s */
} library_move_t;

/* Any operation may be NULL, where the kind has no such thing. */
typedef struct {
    bool keeps_to_rate; /* reads are held to the library's rate, if it has one */
    bool keeps_to_time; /* and never fall behind it, so it need not be measured */
    stager_outcome_t (*move)(library_t *self, const library_move_t *move, failure_t *why);
    /* Without this the library is one volume, always at its path. */
    bool (*take_inventory)(library_t *self, library_inventory_t *inventory, failure_t *why);
    /* The volume that is mounted in a drive: its label, a slash, and what tells it from any other
     * cartridge that has borne that label. The caller frees it. */
    char *(*name_volume)(library_t *self, unsigned drive, const char *label, failure_t *why);
    uint64_t (*position)(int fd);
} library_operations_t;

extern const library_operations_t directory_operations, emulated_operations, ltfs_operations;

struct library {
    const library_config_t *config;
    const library_operations_t *operations;
    metric_t *read_bytes, *mounts;
    atomic_ullong last_device; /* twice its number, plus 1 if its inodes are stable */
    atomic_bool interrupted;
    pthread_mutex_t lock;
    pthread_cond_t interruption;
};

library_t *library_open(const library_config_t *config);
void library_close(library_t **self);

/* Ends every wait and command, now and from now on. */
void library_interrupt(library_t *self);
/* Sleeps until a time of clock_now_s. False once interrupted. */
bool library_wait_until(library_t *self, double time_s);

/* Where the volume in a drive is read. */
const char *library_drive_root(const library_t *self, unsigned drive);
