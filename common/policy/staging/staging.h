/* A repository's libraries and disk as a state machine: which title each drive reads next, what stays
 * on the disk, and who may start watching.
 *
 * The caller reports events, then calls staging_decide, and carries out the actions that it is given.
 * It calls again after any further event, and no later than the time that staging_decide gave.
 * `now_s` is any clock that never goes back. Libraries and drives are numbered from 0. */
#pragma once

#include "common/policy/staging/block_set.h"
#include "common/policy/staging/timing.h"

typedef struct staging staging_t;
typedef struct staging_title staging_title_t;
typedef struct staging_request staging_request_t;

typedef enum {
    OPERATION_STREAM,   /* a viewer starts as soon as the recall is sure to stay ahead */
    OPERATION_COMPLETE, /* a viewer starts when the whole title is on the disk */
    OPERATION_TRAIL,    /* as STREAM, and what every viewer has passed is deleted */
} staging_operation_t;

typedef enum {
    RESERVATION_DRP, /* may count on space that other viewers will have given back in time */
    RESERVATION_BRP, /* a recall's peak must be free before it starts */
} staging_reservation_t;

/* What becomes of a title when its last viewer leaves. */
typedef enum {
    RETENTION_LRU,          /* it stays until its space is needed */
    RETENTION_USE_AND_FREE, /* it goes */
    RETENTION_FIXED,        /* it goes, but not before `duration_s` from the end of its recall */
    RETENTION_ADAPTIVE,     /* the same, times its expected stay at its measured demand over its length */
} staging_retention_t;

typedef struct {
    library_timing_t timing;
    bool shared; /* a disk: any drive may read any title, and turns to another at no cost */
    bool heads;
    staging_operation_t operation;
    staging_reservation_t reservation;
    staging_retention_t retention;
    double duration_s;
    double max_wait_s; /* for a drive, space or bandwidth; with 0 a blocked viewer is refused at once */
} staging_library_settings_t;

typedef struct {
    uint64_t disk_bytes;
    double hot_share, head_share; /* the most of the disk that each takes; the stage has what is left */
    uint32_t segment_blocks;      /* the unit of deletion, and the longest read */
    double slice_s;               /* a drive reads for at most this long, or one block, between decisions */
    double demand_half_life_s;
    /* The disks' bandwidth, which drives and viewers share; with a count of 0 it has no limit. */
    struct {
        unsigned count;
        double access_s, bytes_per_s, buffer_s;
    } disks;
    const staging_library_settings_t *libraries; /* copied */
    unsigned library_count;
} staging_settings_t;

#define CARTRIDGE_NONE UINT64_MAX

typedef struct {
    unsigned library;
    uint64_t cartridge; /* any number; heads are collected in rising order */
    uint64_t position;  /* of the title's first byte on it */
} staging_place_t;

typedef struct {
    uint32_t next;   /* the first block that it needs; it is taken to go on to the title's end */
    double dry_in_s; /* when it needs that block, from when it starts to play */
    bool prefetch;   /* nobody is waiting: it comes last, and is neither admitted nor refused */
    bool admitted;   /* it is playing already */
} staging_demand_t;

typedef enum { WAIT_NONE, WAIT_DRIVE, WAIT_SPACE, WAIT_BANDWIDTH, WAIT_RECALL } staging_cause_t;

typedef enum {
    /* Steps. A drive takes one at a time, and each is answered by staging_step_end. */
    ACTION_UNLOAD,   /* rewind and eject `loaded` */
    ACTION_EXCHANGE, /* a robot shelves `loaded` and brings `cartridge`; either may be CARTRIDGE_NONE */
    ACTION_LOAD,     /* make `cartridge` ready to read: one mount */
    ACTION_READ,     /* wind for `locate_s`, then read `range` of `title` onto the disk */
    ACTION_VISIT,    /* the cartridge that staging_visit asked for is ready */

    ACTION_DROP,     /* delete `range` of `title`, whole segments, from the stage; its head stays */
    ACTION_ADMIT,    /* `request` may start to play, and is playing from now */
    ACTION_REFUSE,   /* `request` is turned away for `cause`: close it */
    ACTION_FAIL,     /* `title` cannot be read where it is, and is not tried until it is placed again */
    ACTION_NO_VISIT, /* `cartridge` cannot be loaded */
    ACTION_RETIRE,   /* `drive` leaves service, to be tried again after `duration_s` */
} staging_action_kind_t;

typedef struct {
    staging_action_kind_t kind;
    unsigned library, drive;
    uint64_t loaded, cartridge;
    double duration_s; /* of a step by the library's timing, with `locate_s` */
    double locate_s;
    void *title, *request; /* their contexts */
    block_range_t range;
    bool to_head;          /* the read goes to the section of heads */
    bool for_head_only;    /* and nobody has asked for the title */
    staging_cause_t cause; /* what blocked a request on its arrival, or WAIT_NONE if nothing did */
    double retry_after_s;
} staging_action_t;

/* Must not call the machine. */
typedef void staging_act_fn(void *context, const staging_action_t *action);

staging_t *staging_open(const staging_settings_t *settings, staging_act_fn *act, void *context);
void staging_close(staging_t **self); /* with its titles and requests */

/* Gives the time by which to call again; INFINITY if only an event can change anything. */
double staging_decide(staging_t *self, double now_s);

/* Titles. The title_t is retained; only its size, duration, marks and head matter. */

staging_title_t *staging_title_add(staging_t *self, title_t *title, staging_place_t place, void *context);
/* The same version, with more known about it or in another place. */
void staging_title_update(staging_title_t *self, title_t *title, staging_place_t place);
/* Close its requests first. The caller deletes its blocks; a read under way is still answered. */
void staging_title_remove(staging_title_t **self);
/* What the disk holds of it, in the two sections: at a start, or after a loss. */
void staging_title_set_blocks(staging_title_t *self, const block_set_t *head, const block_set_t *staged);
/* False if the pins would leave the stage too little. */
bool staging_title_pin(staging_title_t *self, bool pinned);
/* Drops all but its head, as soon as nobody is reading it. False if it is pinned. */
bool staging_title_purge(staging_title_t *self);
uint64_t staging_title_missing_bytes(const staging_title_t *self);

/* Requests. */

staging_request_t *staging_request_open(staging_title_t *title, const staging_demand_t *demand, void *context,
                                        double now_s);
/* It has taken the blocks before `next`. Trails are deleted, and space is counted on, by these calls. */
void staging_request_move(staging_request_t *self, uint32_t next, double dry_in_s, double now_s);
void staging_request_close(staging_request_t **self); /* *self may be NULL */

typedef struct {
    staging_cause_t cause;
    double ready_in_s; /* until it is admitted, or once admitted until its next block; negative if unknown */
} staging_wait_t;

staging_wait_t staging_request_wait(const staging_request_t *self, double now_s);

/* Drives. */

typedef enum {
    STEP_DONE,
    STEP_CUT,    /* a read ended early through no fault of the drive's */
    STEP_FAILED, /* after an exchange, the drive is empty */
    STEP_STUCK,  /* the cartridge would not come out */
} staging_outcome_t;

/* Optional: the blocks of a read that come before `end` are on the disk. */
void staging_step_progress(staging_t *self, unsigned library, unsigned drive, uint32_t end);
void staging_step_end(staging_t *self, unsigned library, unsigned drive, staging_outcome_t outcome,
                      double now_s);

/* A cartridge was found in a drive, `ready` to read or not. Ignored unless it was thought idle and empty. */
void staging_drive_holds(staging_t *self, unsigned library, unsigned drive, uint64_t cartridge, bool ready);
/* Asks for one ACTION_VISIT or ACTION_NO_VISIT, in the background. */
void staging_visit(staging_t *self, unsigned library, uint64_t cartridge);
/* Measurements that replace settings. */
void staging_set_rate(staging_t *self, unsigned library, double bytes_per_s);
void staging_set_disk(staging_t *self, uint64_t disk_bytes);

/* The state, for people. */

typedef struct {
    uint64_t hot_bytes, head_bytes, stage_bytes; /* on the disk */
    uint64_t pinned_bytes;                       /* promised to pins */
    uint64_t reserved_bytes;                     /* the peaks of the titles in use, added up */
    uint64_t stage_capacity_bytes;
} staging_usage_t;

typedef struct {
    size_t cartridges;
    size_t queue;   /* titles that are asked for and not being read */
    size_t viewers; /* not yet admitted */
    size_t heads_done, heads_total, heads_without_room;
} staging_library_state_t;

typedef enum { DRIVE_IDLE, DRIVE_EXCHANGING, DRIVE_LOCATING, DRIVE_READING, DRIVE_FAILED } staging_activity_t;

typedef struct {
    staging_activity_t activity;
    uint64_t cartridge;
    bool ready;  /* the cartridge can be read */
    void *title; /* the context of the one it is working for, or NULL */
} staging_drive_state_t;

staging_usage_t staging_usage(const staging_t *self);
staging_library_state_t staging_library_state(const staging_t *self, unsigned library);
staging_drive_state_t staging_drive_state(const staging_t *self, unsigned library, unsigned drive,
                                          double now_s);
