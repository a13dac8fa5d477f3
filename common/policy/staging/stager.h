/* A repository's libraries and disk as a state machine: which title each drive reads next, what stays
 * on the disk, and who may start watching.
 *
 * The caller reports events, then calls stager_decide, and carries out the actions that it is given.
 * It calls again after any further event, and no later than the time that stager_decide gave.
 * `now_s` is any clock that never goes back. Libraries and drives are numbered from 0. */
#pragma once

#include "common/policy/staging/block_set.h"
#include "common/policy/staging/settings.h"

typedef struct stager stager_t;
typedef struct stager_title stager_title_t;
typedef struct stager_request stager_request_t;

#define CARTRIDGE_NONE UINT64_MAX

typedef struct {
    unsigned library;
    uint64_t cartridge; /* any number; heads are collected in rising order */
    uint64_t position;  /* of the title's first byte on it */
} stager_place_t;

typedef struct {
    uint32_t next;   /* the first block that it needs; it is taken to go on to the title's end */
    double dry_in_s; /* when it needs that block, from when it starts to play */
    bool prefetch;   /* nobody is waiting: it comes last, and is neither admitted nor refused */
    bool admitted;   /* it is playing already */
} stager_demand_t;

typedef enum { WAIT_NONE, WAIT_DRIVE, WAIT_SPACE, WAIT_BANDWIDTH, WAIT_RECALL } stager_cause_t;

typedef enum {
    /* Steps. A drive takes one at a time, and each is answered by stager_step_end. */
    ACTION_UNLOAD,   /* rewind and eject `loaded` */
    ACTION_EXCHANGE, /* a robot shelves `loaded` and brings `cartridge`; either may be CARTRIDGE_NONE */
    ACTION_LOAD,     /* make `cartridge` ready to read: one mount */
    ACTION_READ,     /* wind for `locate_s`, then read `range` of `title` onto the disk */
    ACTION_VISIT,    /* the cartridge that stager_visit asked for is ready */

    ACTION_DROP,     /* delete `range` of `title`, whole segments, from the stage; its head stays */
    ACTION_ADMIT,    /* `request` may start to play, and is playing from now */
    ACTION_REFUSE,   /* `request` is turned away for `cause`: close it */
    ACTION_FAIL,     /* `title` cannot be read where it is, and is not tried until it is placed again */
    ACTION_NO_VISIT, /* `cartridge` cannot be loaded */
    ACTION_RETIRE,   /* `drive` leaves service, to be tried again after `duration_s` */
} stager_action_kind_t;

typedef struct {
    stager_action_kind_t kind;
    unsigned library, drive;
    uint64_t loaded, cartridge;
    double duration_s; /* of a step by the library's timing, with `locate_s` */
    double locate_s;
    void *title, *request; /* their contexts */
    block_range_t range;
    bool to_head;         /* the read goes to the section of heads */
    bool for_head_only;   /* and nobody has asked for the title */
    stager_cause_t cause; /* what blocked a request on its arrival, or WAIT_NONE if nothing did */
    double retry_after_s;
} stager_action_t;

/* Must not call the machine. */
typedef void stager_act_fn(void *context, const stager_action_t *action);

stager_t *stager_open(const stager_settings_t *settings, stager_act_fn *act, void *context);
void stager_close(stager_t **self); /* with its titles and requests */

/* Gives the time by which to call again; INFINITY if only an event can change anything. */
double stager_decide(stager_t *self, double now_s);

/* Titles. The title_t is retained; only its size, duration, marks and head matter. */

stager_title_t *stager_title_add(stager_t *self, title_t *title, stager_place_t place, void *context);
/* The same version, with more known about it or in another place. */
void stager_title_update(stager_title_t *self, title_t *title, stager_place_t place);
/* It is not read until it is updated. */
void stager_title_suspend(stager_title_t *self);
/* Close its requests first. The caller deletes its blocks; a read under way is still answered. */
void stager_title_remove(stager_title_t **self);
/* What the disk holds of it, in the two sections: at a start, or after a loss. */
void stager_title_set_blocks(stager_title_t *self, const block_set_t *head, const block_set_t *staged);
/* False if the pins would leave the stage too little. */
bool stager_title_pin(stager_title_t *self, bool pinned);
/* Drops all but its head: within this call, or else when nobody is reading it. False if it is pinned. */
bool stager_title_purge(stager_title_t *self);
uint64_t stager_title_missing_bytes(const stager_title_t *self);

/* Requests. */

stager_request_t *stager_request_open(stager_title_t *title, const stager_demand_t *demand, void *context,
                                      double now_s);
/* It has taken the blocks before `next`. Trails are deleted, and space is counted on, by these calls. */
void stager_request_move(stager_request_t *self, uint32_t next, double dry_in_s, double now_s);
void stager_request_close(stager_request_t **self); /* *self may be NULL */

typedef struct {
    stager_cause_t cause;
    double ready_in_s; /* until it is admitted, or once admitted until its next block; negative if unknown */
} stager_wait_t;

stager_wait_t stager_request_wait(const stager_request_t *self, double now_s);

/* Drives. */

typedef enum {
    STEP_DONE,
    STEP_CUT,    /* through no fault of the drive's, a read ended early or the robot found no cartridge */
    STEP_FAILED, /* after an exchange, the drive is empty */
    STEP_STUCK,  /* the cartridge would not come out */
} stager_outcome_t;

/* Optional: the blocks of a read that come before `end` are on the disk. */
void stager_step_progress(stager_t *self, unsigned library, unsigned drive, uint32_t end);
void stager_step_end(stager_t *self, unsigned library, unsigned drive, stager_outcome_t outcome,
                     double now_s);

/* A cartridge was found in a drive, `ready` to read or not. Ignored unless it was thought idle and empty. */
void stager_drive_holds(stager_t *self, unsigned library, unsigned drive, uint64_t cartridge, bool ready);
/* Asks for one ACTION_VISIT or ACTION_NO_VISIT, in the background. */
void stager_visit(stager_t *self, unsigned library, uint64_t cartridge);
bool stager_cancel_visit(stager_t *self, unsigned library, uint64_t cartridge); /* false if it is too late */
/* No head is collected while they are held. */
void stager_hold_heads(stager_t *self, unsigned library, bool held);
/* Measurements that replace settings. */
void stager_set_rate(stager_t *self, unsigned library, double bytes_per_s);
void stager_set_disk(stager_t *self, uint64_t disk_bytes);

/* The state, for people. */

typedef struct {
    uint64_t hot_bytes, head_bytes, stage_bytes; /* on the disk */
    uint64_t pinned_bytes;                       /* promised to pins */
    uint64_t reserved_bytes;                     /* the peaks of the titles in use, added up */
    uint64_t stage_capacity_bytes, pin_room_bytes;
} stager_usage_t;

typedef struct {
    size_t cartridges;
    size_t queue;   /* titles that are asked for and not being read */
    size_t viewers; /* not yet admitted */
    size_t heads_done, heads_total, heads_without_room;
} stager_library_state_t;

typedef enum { DRIVE_IDLE, DRIVE_EXCHANGING, DRIVE_LOCATING, DRIVE_READING, DRIVE_FAILED } stager_activity_t;

typedef struct {
    stager_activity_t activity;
    uint64_t cartridge;
    bool ready;  /* the cartridge can be read */
    void *title; /* the context of the one it is working for, or NULL */
} stager_drive_state_t;

stager_usage_t stager_usage(const stager_t *self);
stager_library_state_t stager_library_state(const stager_t *self, unsigned library);
stager_drive_state_t stager_drive_state(const stager_t *self, unsigned library, unsigned drive, double now_s);
