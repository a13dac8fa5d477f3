/* What the stager's own files share. */
#pragma once

#include "common/base/heap.h"
#include "common/base/map.h"
#include "common/base/memory.h"
#include "common/policy/staging/stager.h"

#include <math.h>
#include <sys/queue.h>

typedef struct shelf shelf_t;
typedef struct drive drive_t;
typedef struct recall recall_t;

/* Work that nobody waits for, in the order in which it is done. */
typedef enum { CHORE_ASKED, CHORE_VISIT, CHORE_HOT, CHORE_HEAD, CHORE_NONE } chore_t;

typedef struct {
    uint64_t number;
    size_t titles;
    drive_t *drive;   /* that holds it, or is about to */
    heap_t chores;    /* its titles that have one, by kind and position */
    heap_node_t node; /* in the shelf's chores, while it has some and no drive */
    bool visit;
    unsigned failures; /* to load it, in a row */
} cartridge_t;

/* When a recall takes its turn on a drive, has its first byte, and is over. */
typedef struct {
    double begin_s, start_s, end_s;
} turn_t;

/* The most space that a recall can hold: `held_bytes` until `rise_s`, and `peak_bytes` from `peak_s`.
 * One that has nothing left to read gives it back: behind its viewers if it trails, else at `release_s`. */
typedef struct {
    double held_bytes, peak_bytes;
    double rise_s, peak_s, release_s;
    bool reading;
} claim_t;

typedef enum { REQUEST_QUEUED, REQUEST_GRANTED, REQUEST_ADMITTED, REQUEST_REFUSED } request_state_t;

struct stager_request {
    TAILQ_ENTRY(stager_request) link;    /* in its recall */
    TAILQ_ENTRY(stager_request) waiting; /* in the stager, while QUEUED or GRANTED */
    recall_t *recall;
    void *context;
    request_state_t state; /* a grant is space and bandwidth; it may be taken back until a drive is at work */
    bool prefetch, is_new;
    uint32_t next, horizon; /* a windowed recall reads no further than the horizon for it */
    double since_s, dry_in_s;
    double moved_s;     /* when dry_in_s was given; it counts down only once admitted */
    double admit_s;     /* as planned, or INFINITY */
    double short_bytes; /* what its grant would add to the stage */
    stager_cause_t cause, first_cause;
};

/* A title that has requests, or that serves its enforced duration. */
struct recall {
    TAILQ_ENTRY(recall) link;
    TAILQ_HEAD(, stager_request) requests;
    stager_title_t *title;
    unsigned granted;    /* requests, the admitted among them */
    block_set_t wanted;  /* by those */
    block_set_t missing; /* wanted by a viewer, and not on the disk */
    bool trailing;       /* what no request wants is deleted */
    bool windowed;       /* it is too large for the stage, so each request wants only a window */
    bool viewed, purged;
    double expires_s;
    claim_t claim;

    bool firm;          /* an admitted viewer depends on it */
    double due_s;       /* the latest start at which none of them runs dry */
    double dry_s;       /* when its neediest viewer runs dry, or would have if admitted on arrival */
    double since_s;     /* when its oldest request came */
    uint32_t first;     /* the block that it reads next; from there it goes to the end, and round */
    uint64_t last_byte; /* on the cartridge */
    double read_s;      /* from the first missing byte to the last */
    drive_t *drive;     /* in whose queue it stands */
    bool started;       /* a drive has turned to it */
    turn_t turn, trial; /* as planned, and under the plan being tried */
    double replanned_s;
    uint64_t serial;
};

struct stager_title {
    stager_t *stager;
    title_t *title;
    void *context;
    shelf_t *shelf;
    cartridge_t *cartridge;
    uint64_t position;
    recall_t *recall;
    block_set_t head;                             /* the blocks that belong in the section of heads */
    block_set_t in_head, in_stage;                /* on the disk */
    uint64_t head_bytes, staged_bytes, hot_bytes; /* of those two; and the second again, if it is hot */
    uint64_t head_charge, hot_charge;             /* promised to it in those sections */
    bool head_allotted, head_done;
    bool pinned, hot; /* a pinned title becomes hot as soon as there is room */
    bool unreadable, reading;
    unsigned failures;
    double demand, demand_s; /* views, each worth half as much a half-life later; and as of when */
    heap_node_t idle, chore, hot_rank, unallotted, unplaced_pin;
};

typedef enum { STEP_NONE, STEP_UNLOAD, STEP_EXCHANGE, STEP_LOAD, STEP_READ, STEP_VISIT } step_t;

/* Where a drive stands, now or at some point of a plan. */
typedef struct {
    cartridge_t *loaded;
    bool ready;
    uint64_t position;
    double free_s;
} stance_t;

struct drive {
    shelf_t *shelf;
    unsigned number;
    stance_t stance;      /* `free_s` is when the step under way should end */
    cartridge_t *claimed; /* the next to be loaded */
    recall_t **queue;
    size_t queue_count;

    step_t step;
    stager_title_t *title; /* that it works for, or last read */
    chore_t chore;
    block_range_t range; /* of the read, less what has been reported */
    bool to_head;
    bool at_title; /* its last step read that title, up to `range` */
    uint64_t reading_bytes;
    double data_s;  /* when it stopped winding, or will */
    double robot_s; /* since when it waits for a robot, or INFINITY */

    bool retired, stuck;
    double return_s;
    unsigned retirements, strikes;
    uint64_t struck_by; /* the cartridge of its last failure */

    stance_t trial;
    size_t trial_next;
    double trial_robot_s;
};

/* A library. */
struct shelf {
    stager_t *stager;
    unsigned number;
    stager_library_settings_t settings;
    drive_t *drives;
    double *robots_free_s; /* under the plan being tried */
    map_t cartridges;
    heap_t chores;
    size_t cartridges_used, heads_total, heads_done, heads_allotted;
    bool heads_held;
};

struct stager {
    stager_settings_t settings;
    stager_act_fn *act;
    void *context;
    shelf_t *shelves;
    map_t titles; /* by address */
    TAILQ_HEAD(, recall) recalls;
    TAILQ_HEAD(, stager_request) waiting; /* in the order of their arrival */
    heap_t idle;                          /* titles that may be evicted, the least recently used first */
    heap_t hot_ranks;                     /* titles hot by demand, the least wanted first */
    heap_t unallotted, unplaced_pins;     /* titles that wait for room in those sections */
    uint64_t head_bytes, hot_bytes, staged_bytes, reading_bytes;
    uint64_t head_charge, hot_charge, pinned_bytes;
    uint64_t serial;
    double now_s, first_view_s;
    double wake_s, replan_s;
    bool changed; /* since the last plan */
};

// NOLINTBEGIN(bugprone-macro-parentheses): `drive` is a name being declared
#define FOR_EACH_DRIVE(drive, shelf)                                                                         \
    for (drive_t *drive = (shelf)->drives; drive < (shelf)->drives + (shelf)->settings.timing.drives; drive++)
// NOLINTEND(bugprone-macro-parentheses)

static inline const library_timing_t *timing_of(const stager_title_t *title) {
    return &title->shelf->settings.timing;
}

static inline bool request_is_granted(const stager_request_t *self) {
    return self->state == REQUEST_GRANTED || self->state == REQUEST_ADMITTED;
}

static inline bool request_is_waiting(const stager_request_t *self) {
    return self->state == REQUEST_QUEUED || self->state == REQUEST_GRANTED;
}

static inline uint64_t bytes_in(const stager_title_t *title, const block_set_t *set) {
    return block_set_bytes(set, EVERY_BLOCK, title->title->size);
}

static inline uint64_t segment_bytes_of(const stager_t *self) {
    return block_offset(self->settings.segment_blocks);
}

/* stager.c */
void stager_replan_by(stager_t *self, double time_s);
void stager_wake_by(stager_t *self, double time_s);

/* titles.c */
cartridge_t *shelf_cartridge(shelf_t *self, uint64_t number);
void title_account(stager_title_t *self); /* after any change to its blocks, its sections or its recall */
void title_remove_present(const stager_title_t *self, block_set_t *set);
void title_drop_staged(stager_title_t *self, block_range_t range);
void title_give_up(stager_title_t *self);

/* requests.c */
void request_set_state(stager_request_t *self, request_state_t state);
double request_dry_s(const stager_request_t *self, double now_s); /* if not admitted, were it admitted now */
double request_plays_s(const stager_request_t *self, uint32_t index); /* from its next block to that one */
void recall_update_sets(recall_t *self);
uint32_t recall_window_blocks(const recall_t *self);
void recall_free(recall_t *self);

/* order.c: the order of blocks within a recall */
uint32_t recall_next_block(const recall_t *self, double *need_s);
void recall_update_times(recall_t *self);
double recall_reaches_s(const recall_t *self, uint32_t index); /* from its start */
double request_lead_s(const stager_request_t *self);           /* how long the recall must start before it */
const drive_t *recall_reader(const recall_t *self);            /* the drive that is at its blocks, or NULL */

/* plan.c and plan_shared.c: the order of recalls, on tape and on a disk */
void plan_withdraw(recall_t *recall);
void plan_tapes(shelf_t *shelf);
void plan_shared(shelf_t *shelf);
recall_t *plan_shared_next(shelf_t *shelf);

/* space.c */
void claim_update(recall_t *recall);
double claim_bytes_at(const recall_t *recall, double time_s);
uint64_t space_stage_bytes(const stager_t *self);
double space_reserved_bytes(const stager_t *self);
bool space_suffices(const stager_t *self, stager_reservation_t reservation);
double space_wait_s(const stager_request_t *request);
bool space_make_room(stager_t *self, uint64_t bytes);
void space_squeeze(stager_t *self, bool urgent);

/* sections.c */
void sections_note_view(stager_title_t *title);
void sections_consider_hot(stager_title_t *title);
void sections_cool(stager_title_t *title);
void sections_allot_held_head(stager_title_t *title);
uint64_t sections_pin_room_bytes(const stager_t *self);
void sections_fill(stager_t *self);

/* retention.c */
void retention_note_loaded(recall_t *recall);
void retention_apply(recall_t *recall); /* may free it */

/* admission.c */
void admission_grant(stager_t *self);
void admission_decide(stager_t *self);

/* chores.c */
void chores_update_title(stager_title_t *title);
void chores_update_cartridge(shelf_t *shelf, cartridge_t *cartridge);
void chores_advance(drive_t *drive);

/* drives.c */
void drives_advance(shelf_t *shelf);
bool drive_prepare(drive_t *self, cartridge_t *cartridge); /* true if it is ready; else takes a step */
void drive_claim(drive_t *self, cartridge_t *cartridge);
bool drive_read(drive_t *self, stager_title_t *title, block_range_t run); /* false for want of room */
void drive_turn_to(drive_t *self, stager_title_t *title);
void drive_visit(drive_t *self);

/* failures.c */
void drive_note_failure(drive_t *self, step_t step, cartridge_t *cartridge, bool stuck);
void drive_check_overdue(drive_t *self);
void cartridge_give_up(shelf_t *shelf, cartridge_t *cartridge);
void drives_return_to_service(shelf_t *shelf);
unsigned drives_in_service(const shelf_t *shelf);
