/* Seeded libraries and audiences of every kind. The world checks the disk's size, drives and robots. */
#include "tests/unit/common/policy/stager_world.h"

enum { FILMS = 12, VIEWS = 25, SEEDS = 16 };

static unsigned pick(rng_t *rng, unsigned least, unsigned most) {
    return least + (unsigned)rng_below(rng, most - least + 1);
}

static world_t *random_world(rng_t *rng) {
    world_t *world = world_new();
    stager_library_settings_t *library = &world->library;
    library->shared = pick(rng, 0, 4) == 0;
    library->timing = (library_timing_t){.drives = pick(rng, 1, MOST_DRIVES),
                                         .robots = pick(rng, 1, 2),
                                         .bytes_per_s = pick(rng, 3, 12) * BLOCK_BYTES};
    if (!library->shared) {
        library->timing.unload_s = pick(rng, 0, 3);
        library->timing.exchange_s = pick(rng, 0, 4);
        library->timing.load_s = pick(rng, 0, 2);
        library->timing.locate_s = pick(rng, 0, 2);
    }
    library->heads = pick(rng, 0, 1);
    library->operation = pick(rng, OPERATION_STREAM, OPERATION_TRAIL);
    library->reservation = pick(rng, RESERVATION_DRP, RESERVATION_BRP);
    library->retention = pick(rng, RETENTION_LRU, RETENTION_ADAPTIVE);
    library->duration_s = pick(rng, 0, 1) * 20;
    library->max_wait_s = pick(rng, 0, 1) ? 1e4 : pick(rng, 0, 30);
    world->settings.disk_bytes = block_offset(pick(rng, 240, 600));
    world->settings.hot_share = pick(rng, 0, 1) * 0.2;
    unsigned per_cartridge = pick(rng, 1, 4);
    for (unsigned i = 0; i < FILMS; i++)
        world_add(world, pick(rng, 1, 70), i / per_cartridge, 70 * (i % per_cartridge));
    world_run(world, pick(rng, 0, 60));
    return world;
}

static void run_to_the_end(world_t *world, uint64_t seed) {
    for (viewer_t *viewer = world->viewers; viewer < world->viewers + world->viewer_count; viewer++) {
        while (viewer->request && !viewer->prefetches && world->now_s < 20000)
            world_run(world, 10);
        if (viewer->request && !viewer->prefetches)
            fail_msg("seed %llu: a viewer never finished", (unsigned long long)seed);
    }
}

TEST(no_admitted_viewer_stalls) {
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        rng_t rng = {seed};
        world_t *world = random_world(&rng);
        for (unsigned i = 0; i < VIEWS; i++) {
            world_view(world, &world->films[rng_below(&rng, FILMS)]);
            if (pick(&rng, 0, 5) == 0)
                stager_request_close(&world->viewers[rng_below(&rng, i + 1)].request);
            world_run(world, rng_exponential(&rng, 4));
        }
        run_to_the_end(world, seed);
        if (world->stalled_s > 0)
            fail_msg("seed %llu: stalled for %.2f s", (unsigned long long)seed, world->stalled_s);
        world_free(world);
    }
}

static void do_anything(world_t *world, rng_t *rng) {
    film_t *film = &world->films[rng_below(rng, FILMS)];
    stager_demand_t demand = {.next = pick(rng, 0, film->blocks - 1), .dry_in_s = pick(rng, 0, 1) * 10};
    demand.admitted = pick(rng, 0, 1);
    demand.prefetch = !demand.admitted && pick(rng, 0, 3) == 0;
    world_request(world, film, demand);
    viewer_t *viewer = &world->viewers[rng_below(rng, world->viewer_count)];
    film = &world->films[rng_below(rng, FILMS)];
    unsigned what = pick(rng, 0, 7);
    if (what == 0)
        viewer->pause_until_s = world->now_s + 60;
    else if (what == 1)
        stager_request_close(&viewer->request);
    else if (what == 2)
        stager_title_purge(film->handle);
    else if (what <= 4)
        stager_title_pin(film->handle, what == 3);
}

TEST(everybody_finishes_whatever_viewers_and_operators_do) {
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        rng_t rng = {seed};
        world_t *world = random_world(&rng);
        world->drives[1].broken = pick(&rng, 0, 3) == 0;
        for (unsigned i = 0; i < VIEWS; i++) {
            do_anything(world, &rng);
            world_run(world, rng_exponential(&rng, 4));
        }
        run_to_the_end(world, seed);
        world_free(world);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_admitted_viewer_stalls),
        cmocka_unit_test(everybody_finishes_whatever_viewers_and_operators_do),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
