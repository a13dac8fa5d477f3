#include "tests/unit/common/policy/stager_world.h"

static const double tick_s = 0.05;

world_t *world_new(void) {
    world_t *self = NEW(world_t);
    self->library = (stager_library_settings_t){
        .timing = {.drives = 1, .robots = 1, .bytes_per_s = 8 * BLOCK_BYTES, .exchange_s = 10, .locate_s = 1},
        .max_wait_s = 1e4};
    self->settings = (stager_settings_t){.disk_bytes = block_offset(100000),
                                         .head_share = 0.5,
                                         .segment_blocks = SEGMENT_BLOCKS,
                                         .slice_s = 0.25,
                                         .demand_half_life_s = 86400,
                                         .libraries = &self->library,
                                         .library_count = 1};
    return self;
}

uint64_t film_staged_blocks(const film_t *film) {
    return block_at(block_set_bytes(&film->staged, EVERY_BLOCK, UINT64_MAX));
}

uint64_t world_disk_bytes(const world_t *self) {
    uint64_t bytes = 0;
    for (const film_t *film = self->films; film < self->films + self->film_count; film++)
        bytes +=
            block_set_bytes(&film->head, EVERY_BLOCK, UINT64_MAX) + block_offset(film_staged_blocks(film));
    return bytes;
}

static void world_begin_step(world_t *self, const stager_action_t *action) {
    unit_t *drive = &self->drives[action->drive];
    assert_false(drive->busy);
    unsigned moving = action->kind == ACTION_EXCHANGE;
    for (const unit_t *other = self->drives; other < self->drives + MOST_DRIVES; other++) {
        moving += other->busy && other->action.kind == ACTION_EXCHANGE;
        if (other->busy && !self->library.shared && action->cartridge != CARTRIDGE_NONE)
            assert_int_not_equal(other->action.cartridge, action->cartridge);
    }
    assert_in_range(moving, 0, self->library.timing.robots);
    drive->busy = true;
    drive->action = *action;
    drive->end_s = self->now_s + action->duration_s;
    self->mounts += action->kind == ACTION_LOAD;
    self->visits += action->kind == ACTION_VISIT;
}

static void world_act(void *context, const stager_action_t *action) {
    world_t *self = context;
    film_t *film = action->title;
    viewer_t *viewer = action->request;
    if (action->kind <= ACTION_VISIT) {
        world_begin_step(self, action);
    } else if (action->kind == ACTION_DROP) {
        assert_int_equal(action->range.first % SEGMENT_BLOCKS, 0);
        block_set_remove(&film->staged, action->range);
    } else if (action->kind == ACTION_ADMIT) {
        viewer->playing = true;
        viewer->admitted_s = self->now_s;
    } else if (action->kind == ACTION_REFUSE) {
        viewer->refused = true;
        viewer->retry_after_s = action->retry_after_s;
    } else if (action->kind == ACTION_FAIL) {
        film->failed = true;
    } else if (action->kind == ACTION_RETIRE) {
        self->drives[action->drive].retired = true;
    }
}

film_t *world_add(world_t *self, uint32_t blocks, uint64_t cartridge, uint32_t first_block) {
    if (!self->stager)
        self->stager = stager_open(&self->settings, world_act, self);
    film_t *film = &self->films[self->film_count++];
    title_t *title = title_new("film");
    title->size = block_offset(blocks);
    title->duration_s = blocks;
    title->probed = true;
    *film = (film_t){.blocks = blocks, .first_read_s = INFINITY};
    film->handle = stager_title_add(self->stager, title,
                                    (stager_place_t){0, cartridge, block_offset(first_block)}, film);
    title_release(&title);
    return film;
}

viewer_t *world_request(world_t *self, film_t *film, stager_demand_t demand) {
    viewer_t *viewer = &self->viewers[self->viewer_count++];
    *viewer = (viewer_t){.film = film, .next = demand.next, .arrived_s = self->now_s, .next_s = INFINITY};
    viewer->playing = demand.admitted;
    viewer->prefetches = demand.prefetch;
    viewer->request = stager_request_open(film->handle, &demand, viewer, self->now_s);
    return viewer;
}

viewer_t *world_view(world_t *self, film_t *film) {
    return world_request(self, film, (stager_demand_t){0});
}

static void world_end_step(world_t *self, unit_t *drive) {
    const stager_action_t *action = &drive->action;
    film_t *film = action->title;
    bool fails =
        action->kind == ACTION_READ ? film == self->unreadable : drive->broken && action->kind == ACTION_LOAD;
    self->reads_failed += fails && action->kind == ACTION_READ;
    if (action->kind == ACTION_READ && !fails) {
        block_set_add(action->to_head ? &film->head : &film->staged, action->range);
        film->first_read_s = fmin(film->first_read_s, self->now_s);
        self->read_blocks += action->range.end - action->range.first;
        self->peak_bytes = MAX(self->peak_bytes, world_disk_bytes(self));
        assert_in_range(self->peak_bytes, 0, self->settings.disk_bytes);
    }
    drive->busy = false;
    stager_step_end(self->stager, 0, action->drive, fails ? STEP_FAILED : STEP_DONE, self->now_s);
}

/* Playing begins with the first block, and a player keeps half a second in hand. */
static void world_play(world_t *self, viewer_t *viewer, double step_s) {
    film_t *film = viewer->film;
    bool present = block_set_has(&film->head, viewer->next) || block_set_has(&film->staged, viewer->next);
    bool due = isinf(viewer->next_s) || self->now_s >= viewer->next_s;
    if (viewer->playing && self->now_s < viewer->pause_until_s) {
        viewer->next_s += step_s;
    } else if (viewer->playing && due && viewer->next == film->blocks) {
        viewer->done = true;
    } else if (viewer->playing && due && present) {
        viewer->next_s = (isinf(viewer->next_s) ? self->now_s : viewer->next_s) + 1;
        stager_request_move(viewer->request, ++viewer->next, viewer->next_s - self->now_s, self->now_s);
    } else if (viewer->playing && self->now_s > viewer->next_s + 0.5) {
        self->stalled_s += step_s;
    }
    if (viewer->done || viewer->refused || film->failed)
        stager_request_close(&viewer->request);
}

void world_run(world_t *self, double duration_s) {
    for (double end_s = self->now_s + duration_s; self->now_s < end_s;) {
        double next_s = fmin(fmin(self->now_s + tick_s, end_s), stager_decide(self->stager, self->now_s));
        for (const unit_t *drive = self->drives; drive < self->drives + MOST_DRIVES; drive++)
            next_s = drive->busy ? fmin(next_s, drive->end_s) : next_s;
        double step_s = next_s - self->now_s;
        self->now_s = next_s;
        for (unit_t *drive = self->drives; drive < self->drives + MOST_DRIVES; drive++)
            if (drive->busy && drive->end_s <= self->now_s)
                world_end_step(self, drive);
        for (viewer_t *viewer = self->viewers; viewer < self->viewers + self->viewer_count; viewer++)
            if (viewer->request)
                world_play(self, viewer, step_s);
    }
    stager_decide(self->stager, self->now_s);
    stager_usage_t usage = stager_usage(self->stager);
    assert_int_equal(usage.head_bytes + usage.hot_bytes + usage.stage_bytes, world_disk_bytes(self));
}

void world_free(world_t *self) {
    stager_close(&self->stager);
    for (size_t i = 0; i < self->film_count; i++) {
        block_set_free(&self->films[i].head);
        block_set_free(&self->films[i].staged);
    }
    free(self);
}
