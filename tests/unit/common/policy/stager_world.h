/* A stager on a virtual clock, with drives that take as long as they are told and viewers who play in real
 * time. It keeps its own books of the disk, and checks the rules that must always hold. */
#pragma once

#include "common/base/memory.h"
#include "common/base/rng.h"
#include "common/policy/staging/stager.h"
#include "tests/unit/unit.h"

#include <math.h>

enum { MOST_TITLES = 64, MOST_DRIVES = 4, MOST_VIEWERS = 400, SEGMENT_BLOCKS = 4 };

typedef struct {
    stager_title_t *handle;
    uint32_t blocks;
    block_set_t head, staged;
    double first_read_s;
    bool failed;
} film_t;

typedef struct {
    stager_request_t *request;
    film_t *film;
    uint32_t next;
    double arrived_s, admitted_s, next_s, retry_after_s, pause_until_s;
    bool playing, refused, done, prefetches;
} viewer_t;

typedef struct {
    stager_action_t action;
    double end_s;
    bool busy, broken, retired;
} unit_t;

typedef struct {
    stager_t *stager;
    stager_settings_t settings;
    stager_library_settings_t library;
    film_t films[MOST_TITLES];
    viewer_t viewers[MOST_VIEWERS];
    unit_t drives[MOST_DRIVES];
    size_t film_count, viewer_count;
    const film_t *unreadable;
    double now_s, stalled_s;
    unsigned mounts, reads_failed, visits;
    uint64_t peak_bytes, read_blocks;
} world_t;

/* A title plays a block a second; a drive reads eight. */
world_t *world_new(void);
uint64_t film_staged_blocks(const film_t *film);
uint64_t world_disk_bytes(const world_t *self);
film_t *world_add(world_t *self, uint32_t blocks, uint64_t cartridge, uint32_t first_block);
viewer_t *world_request(world_t *self, film_t *film, stager_demand_t demand);
viewer_t *world_view(world_t *self, film_t *film);
void world_run(world_t *self, double duration_s);
void world_free(world_t *self);
