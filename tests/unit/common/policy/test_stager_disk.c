#include "tests/unit/common/policy/stager_world.h"

TEST(block_sets_agree_with_an_array) {
    rng_t rng = {1};
    block_set_t set = {0};
    bool members[64] = {0};
    for (int round = 0; round < 2000; round++) {
        uint32_t first = (uint32_t)rng_below(&rng, 56), end = first + (uint32_t)rng_below(&rng, 8);
        bool adding = rng_below(&rng, 2);
        (adding ? block_set_add : block_set_remove)(&set, (block_range_t){first, end});
        uint64_t count = 0, runs = 0;
        for (uint32_t i = 0; i < 64; i++) {
            members[i] = i >= first && i < end ? adding : members[i];
            assert_int_equal(block_set_has(&set, i), members[i]);
            count += members[i];
            runs += members[i] && (i == 0 || !members[i - 1]);
        }
        assert_int_equal(block_set_bytes(&set, EVERY_BLOCK, UINT64_MAX), block_offset(count));
        assert_int_equal(set.count, runs);
    }
    block_set_free(&set);
}

/* Gives the mean wait. */
static double overload(uint64_t seed, stager_operation_t operation, stager_reservation_t reservation) {
    world_t *world = world_new();
    rng_t rng = {seed};
    world->library.timing.drives = 3;
    world->library.timing.exchange_s = 3;
    world->library.timing.bytes_per_s = 3 * BLOCK_BYTES;
    world->library.heads = seed % 2;
    world->library.operation = operation;
    world->library.reservation = reservation;
    world->settings.disk_bytes = block_offset(world->library.heads ? 340 : 200);
    world->settings.hot_share = seed % 3 ? 0 : 0.15;
    for (unsigned i = 0; i < 20; i++)
        world_add(world, 40 + (uint32_t)rng_below(&rng, 30), i / 2, 70 * (i % 2));
    world_run(world, 100);
    for (unsigned i = 0; i < 40; i++) {
        world_view(world, &world->films[rng_below(&rng, 20)]);
        world_run(world, rng_exponential(&rng, 5));
    }
    double wait_s = 0;
    for (viewer_t *viewer = world->viewers; viewer < world->viewers + 40; viewer++) {
        while (!viewer->done && world->now_s < 3000)
            world_run(world, 10);
        assert_true(viewer->done);
        wait_s += (viewer->admitted_s - viewer->arrived_s) / 40;
    }
    assert_true(world->stalled_s == 0);
    assert_int_equal(stager_usage(world->stager).reserved_bytes, 0);
    world_free(world);
    return wait_s;
}

TEST(under_overload_nobody_stalls_and_drp_waits_less) {
    for (stager_operation_t operation = OPERATION_STREAM; operation <= OPERATION_TRAIL; operation++) {
        double brp_s = 0, drp_s = 0;
        for (uint64_t seed = 1; seed <= 4; seed++) {
            brp_s += overload(seed, operation, RESERVATION_BRP);
            drp_s += overload(seed, operation, RESERVATION_DRP);
        }
        assert_true(drp_s < brp_s);
    }
}

/* Eq. 18 of the dimensioning paper: (1 - bitrate / drive's rate) of the title. */
TEST(a_trail_peaks_as_predicted) {
    world_t *world = world_new();
    world->library.operation = OPERATION_TRAIL;
    world->library.timing.bytes_per_s = 2 * BLOCK_BYTES;
    world_view(world, world_add(world, 200, 0, 0));
    world_run(world, 1);
    assert_in_range(block_at(stager_usage(world->stager).reserved_bytes), 100, 100 + 2 * SEGMENT_BLOCKS);
    world_run(world, 220);
    assert_in_range(block_at(world->peak_bytes), 100, 100 + 2 * SEGMENT_BLOCKS);
    assert_int_equal(world_disk_bytes(world), 0);
    world_free(world);
}

TEST(a_title_larger_than_the_disk_plays_through) {
    world_t *world = world_new();
    world->settings.disk_bytes = block_offset(64);
    world->library.operation = OPERATION_COMPLETE;
    viewer_t *viewer = world_view(world, world_add(world, 300, 0, 0));
    world_run(world, 320);
    assert_true(viewer->done && world->stalled_s == 0);
    assert_int_equal(world->read_blocks, 300);
    world_free(world);
}

TEST(a_pause_on_space_that_drp_counted_on_stalls_nobody_else) {
    world_t *world = world_new();
    world->settings.disk_bytes = block_offset(160);
    world->library.operation = OPERATION_TRAIL;
    world->library.timing.bytes_per_s = 4 * BLOCK_BYTES;
    viewer_t *pauser = world_view(world, world_add(world, 190, 0, 0));
    viewer_t *other = world_view(world, world_add(world, 190, 1, 0));
    while (!other->playing)
        world_run(world, 1);
    assert_false(pauser->done);
    pauser->pause_until_s = world->now_s + 200;
    world_run(world, 195);
    assert_true(other->done && world->stalled_s == 0);
    world_run(world, 200);
    assert_true(pauser->done);
    world_free(world);
}

/* How long a title stays after the last of `views`, one every 20 s. */
static double stay_s(stager_retention_t retention, unsigned views) {
    world_t *world = world_new();
    world->library.retention = retention;
    world->library.duration_s = 60;
    film_t *film = world_add(world, 16, 0, 0);
    for (unsigned i = 1; i < views; i++) {
        viewer_t *viewer = world_view(world, film);
        world_run(world, 0.1);
        stager_request_close(&viewer->request);
        world_run(world, 20);
    }
    for (viewer_t *viewer = world_view(world, film); !viewer->done;)
        world_run(world, 1);
    double left_s = world->now_s;
    while (film_staged_blocks(film) && world->now_s < left_s + 500)
        world_run(world, 1);
    double stayed_s = world->now_s - left_s;
    world_free(world);
    return stayed_s;
}

TEST(each_retention_keeps_a_title_for_its_time) {
    assert_true(stay_s(RETENTION_LRU, 1) >= 500);
    assert_true(stay_s(RETENTION_USE_AND_FREE, 1) == 0);
    assert_near(stay_s(RETENTION_FIXED, 1), 60 - 14, 0.05);
    assert_near(stay_s(RETENTION_FIXED, 10), 60 - 14, 0.05);
    assert_near(stay_s(RETENTION_ADAPTIVE, 1), 60 - 14, 0.05);
    assert_near(stay_s(RETENTION_ADAPTIVE, 10), 60 * expm1(0.8) / 0.8 - 14, 0.05);
}

static void watch(world_t *world, film_t *film) {
    for (viewer_t *viewer = world_view(world, film); !viewer->done;)
        world_run(world, 1);
}

TEST(hot_and_pinned_titles_outlast_the_least_recently_used) {
    world_t *world = world_new();
    world->settings.disk_bytes = block_offset(80);
    world->settings.hot_share = 0.5;
    film_t *films = world->films;
    for (unsigned i = 0; i < 8; i++)
        world_add(world, 16, i, 0);
    assert_true(stager_title_pin(films[0].handle, true));
    assert_false(stager_title_pin(world_add(world, 60, 8, 0)->handle, true));
    watch(world, &films[1]);
    for (unsigned i = 1; i < 8; i++)
        watch(world, &films[i]);
    for (unsigned i = 0; i < 8; i++)
        assert_int_equal(film_staged_blocks(&films[i]), i < 2 || i > 4 ? 16 : 0);

    for (unsigned i = 0; i < 3; i++)
        watch(world, &films[7]);
    for (unsigned i = 2; i < 6; i++)
        watch(world, &films[i]);
    assert_true(film_staged_blocks(&films[0]) && !film_staged_blocks(&films[1]) &&
                film_staged_blocks(&films[7]));
    assert_false(stager_title_purge(films[0].handle));
    assert_true(stager_title_purge(films[7].handle));
    assert_int_equal(film_staged_blocks(&films[7]), 0);
    world_free(world);
}

TEST(heads_keep_to_their_section) {
    world_t *world = world_new();
    world->library.heads = true;
    world->settings.disk_bytes = block_offset(100);
    for (unsigned i = 0; i < 5; i++)
        world_add(world, 40, i, 0);
    world_run(world, 100);
    stager_library_state_t library = stager_library_state(world->stager, 0);
    assert_true(library.heads_total == 5 && library.heads_done == 3 && library.heads_without_room == 2);
    world_free(world);
}

/* A stream takes (0.24 + 5 / 20) / 5 of the disk's time and the drive 0.4, which leaves room for six. */
TEST(viewers_beyond_the_disks_bandwidth_wait) {
    world_t *world = world_new();
    world->settings.disks.count = 1;
    world->settings.disks.access_s = 0.24;
    world->settings.disks.buffer_s = 5;
    world->settings.disks.bytes_per_s = 20 * BLOCK_BYTES;
    film_t *film = world_add(world, 40, 0, 0);
    for (unsigned i = 0; i < 7; i++)
        world_view(world, film);
    world_run(world, 20);
    assert_true(world->viewers[5].playing && !world->viewers[6].playing);
    stager_wait_t wait = stager_request_wait(world->viewers[6].request, world->now_s);
    assert_int_equal(wait.cause, WAIT_BANDWIDTH);
    world_run(world, 80);
    assert_near(world->viewers[6].admitted_s, 20 + wait.ready_in_s, 0.03);
    world_free(world);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(block_sets_agree_with_an_array),
        cmocka_unit_test(under_overload_nobody_stalls_and_drp_waits_less),
        cmocka_unit_test(a_trail_peaks_as_predicted),
        cmocka_unit_test(a_title_larger_than_the_disk_plays_through),
        cmocka_unit_test(a_pause_on_space_that_drp_counted_on_stalls_nobody_else),
        cmocka_unit_test(each_retention_keeps_a_title_for_its_time),
        cmocka_unit_test(hot_and_pinned_titles_outlast_the_least_recently_used),
        cmocka_unit_test(heads_keep_to_their_section),
        cmocka_unit_test(viewers_beyond_the_disks_bandwidth_wait),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
