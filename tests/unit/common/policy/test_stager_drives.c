#include "tests/unit/common/policy/stager_world.h"

TEST(heads_are_collected_in_cartridge_order_and_let_a_viewer_start_at_once) {
    world_t *world = world_new();
    world->library.heads = true;
    for (unsigned i = 0; i < 6; i++)
        world_add(world, 100, 2 - i % 3, 100 * (i / 3));
    world_run(world, 100);
    assert_int_equal(stager_library_state(world->stager, 0).heads_done, 6);
    assert_int_equal(world->mounts, 3);
    static const unsigned order[] = {2, 5, 1, 4, 0, 3};
    for (size_t i = 1; i < COUNT_OF(order); i++)
        assert_true(world->films[order[i - 1]].first_read_s < world->films[order[i]].first_read_s);

    viewer_t *viewer = world_view(world, &world->films[2]);
    world_run(world, 102);
    assert_true(viewer->done && viewer->admitted_s == viewer->arrived_s && world->stalled_s == 0);
    world_free(world);
}

TEST(a_head_covers_the_wait_for_a_robot_that_serves_another_drive) {
    world_t *world = world_new();
    world->library.heads = true;
    world->library.timing.drives = 2;
    world->library.timing.robots = 1;
    for (unsigned i = 0; i < 4; i++)
        world_add(world, 200, i, 0);
    world_run(world, 200);
    viewer_t *first = world_view(world, &world->films[0]);
    world_run(world, 1);
    viewer_t *second = world_view(world, &world->films[1]);
    world_run(world, 300);
    assert_true(first->done && first->admitted_s == first->arrived_s);
    assert_true(second->done && second->admitted_s == second->arrived_s && world->stalled_s == 0);
    world_free(world);
}

static unsigned mounts_for_shuffled(uint64_t seed, bool heads, bool admitted, double max_wait_s,
                                    double exchange_s) {
    world_t *world = world_new();
    world->library.max_wait_s = max_wait_s;
    world->library.heads = heads;
    world->library.timing.exchange_s = exchange_s;
    unsigned order[20];
    rng_t rng = {seed};
    for (unsigned i = 0; i < 20; i++) {
        world_add(world, 24, i / 5, 24 * (i % 5));
        unsigned other = (unsigned)rng_below(&rng, i + 1);
        order[i] = other < i ? order[other] : i;
        order[other] = i;
    }
    world_run(world, heads ? 120 : 1);
    world->mounts = 0;
    for (unsigned i = 0; i < 20; i++) {
        world_request(world, &world->films[order[i]], (stager_demand_t){.admitted = admitted});
        world_run(world, 0.01);
    }
    world_run(world, 200);
    for (unsigned i = 0; i < 20; i++)
        assert_true(world->viewers[i].done);
    assert_true(admitted || world->stalled_s == 0);
    unsigned mounts = world->mounts;
    world_free(world);
    return mounts;
}

TEST(titles_asked_for_together_are_read_by_cartridge) {
    for (uint64_t seed = 0; seed < 5; seed++) {
        assert_int_equal(mounts_for_shuffled(seed, false, false, 1e4, 10), 4);
        assert_in_range(mounts_for_shuffled(seed, true, false, 1e4, 10), 3, 5);
        assert_in_range(mounts_for_shuffled(seed, false, true, 1e4, 10), 4, 5);
        assert_int_equal(mounts_for_shuffled(seed, false, false, 130, 10), 4); /* the last waits 110 s */
    }
}

TEST(the_first_of_a_crowd_do_not_fix_the_order_for_the_rest) {
    for (uint64_t seed = 0; seed < 40; seed++)
        assert_in_range(mounts_for_shuffled(seed, true, false, 1e4, 0.5), 3, 4);
}

TEST(the_viewer_who_runs_dry_first_goes_first_and_a_prefetch_last) {
    world_t *world = world_new();
    film_t *films = world->films;
    for (unsigned i = 0; i < 4; i++)
        world_add(world, 16, i, 0);
    world_view(world, &films[0]);
    world_run(world, 1);
    world_request(world, &films[1], (stager_demand_t){.prefetch = true});
    world_request(world, &films[2], (stager_demand_t){.dry_in_s = 500});
    world_request(world, &films[3], (stager_demand_t){.dry_in_s = 5});
    world_run(world, 80);
    assert_true(films[0].first_read_s < films[3].first_read_s);
    assert_true(films[3].first_read_s < films[2].first_read_s);
    assert_true(films[2].first_read_s < films[1].first_read_s);
    assert_int_equal(stager_title_missing_bytes(films[1].handle), 0);
    world_free(world);
}

TEST(a_busy_cartridge_does_not_starve_another) {
    world_t *world = world_new();
    world->library.max_wait_s = 60;
    for (unsigned i = 0; i < 60; i++)
        world_add(world, 24, 0, 24 * i);
    film_t *other = world_add(world, 24, 1, 0);
    world_view(world, &world->films[0]);
    world_run(world, 1);
    viewer_t *viewer = world_view(world, other);
    for (unsigned i = 1; i < 60; i++) {
        world_view(world, &world->films[i]);
        world_run(world, 2);
    }
    assert_true(viewer->playing);
    assert_in_range(viewer->admitted_s, 25, 1 + 30 + 12);
    world_free(world);
}

TEST(viewers_of_one_title_share_its_recall) {
    world_t *world = world_new();
    film_t *film = world_add(world, 80, 0, 0);
    for (unsigned i = 0; i < 10; i++) {
        world_view(world, film);
        world_run(world, 2);
    }
    world_run(world, 100);
    assert_int_equal(world->read_blocks, 80);
    assert_true(world->viewers[9].done && world->stalled_s == 0);
    world_free(world);
}

TEST(a_seek_is_served_before_the_recall_gets_there) {
    world_t *world = world_new();
    film_t *film = world_add(world, 2000, 0, 0);
    world_view(world, film);
    world_run(world, 20);
    viewer_t *seeker = world_request(world, film, (stager_demand_t){.next = 1800, .admitted = true});
    world_run(world, 3);
    assert_true(seeker->next > 1800);
    world_run(world, 400);
    assert_true(seeker->done && world->stalled_s == 0);
    assert_int_equal(world->read_blocks, 2000);
    world_free(world);
}

TEST(a_playing_viewer_interrupts_a_recall_that_can_spare_the_drive) {
    world_t *world = world_new();
    film_t *long_one = world_add(world, 4000, 0, 0), *other = world_add(world, 80, 1, 0);
    world_view(world, long_one);
    world_run(world, 30);
    world_request(world, other, (stager_demand_t){.admitted = true, .dry_in_s = 20});
    world_run(world, 200);
    assert_true(other->first_read_s < 50 && world->stalled_s == 0);
    assert_int_equal(world->mounts, 3);
    world_free(world);
}

TEST(a_refusal_says_when_the_drive_will_be_free) {
    world_t *world = world_new();
    world->library.max_wait_s = 20;
    film_t *first = world_add(world, 400, 0, 0), *second = world_add(world, 40, 1, 0);
    world_view(world, first);
    viewer_t *late = world_view(world, second);
    world_run(world, 1);
    assert_true(late->refused);
    assert_near(late->retry_after_s, 10 + 1 + 50, 0.01);
    world_run(world, late->retry_after_s);
    viewer_t *again = world_view(world, second);
    world_run(world, 12);
    assert_true(again->playing);
    world_free(world);
}

TEST(a_viewer_who_gives_up_releases_the_drive) {
    world_t *world = world_new();
    film_t *first = world_add(world, 4000, 0, 0), *second = world_add(world, 40, 1, 0);
    viewer_t *leaver = world_view(world, first), *waiter = world_view(world, second);
    world_run(world, 20);
    assert_near(stager_request_wait(waiter->request, world->now_s).ready_in_s, 11 + 500 + 11 - 20, 0.01);
    stager_request_close(&leaver->request);
    world_run(world, 12);
    assert_true(waiter->playing);
    assert_int_equal(stager_usage(world->stager).reserved_bytes, block_offset(40));
    world_free(world);
}

TEST(a_drive_slower_than_the_title_holds_its_viewer_back_for_long_enough) {
    world_t *world = world_new();
    world->library.timing.bytes_per_s = BLOCK_BYTES / 2.0;
    viewer_t *viewer = world_view(world, world_add(world, 50, 0, 0));
    world_run(world, 130);
    assert_true(viewer->done && world->stalled_s < 1.5);
    assert_in_range(viewer->admitted_s, 11 + 45, 11 + 56);
    world_free(world);
}

TEST(a_limited_disk_serves_titles_side_by_side) {
    world_t *world = world_new();
    world->library.shared = true;
    world->library.timing.exchange_s = world->library.timing.locate_s = 0;
    for (unsigned i = 0; i < 9; i++) {
        world_view(world, world_add(world, 200, 0, 0));
        world_run(world, 1);
    }
    for (unsigned i = 0; i < 9; i++)
        assert_int_equal(world->viewers[i].next > 0, i < 7);
    world_run(world, 500);
    assert_true(world->viewers[8].done && world->stalled_s == 0);
    assert_int_equal(world->mounts, 0);
    world_free(world);
}

TEST(a_read_is_tried_three_times_and_the_drive_stays) {
    world_t *world = world_new();
    film_t *bad = world_add(world, 16, 0, 0), *good = world_add(world, 16, 0, 16);
    world->unreadable = bad;
    world_view(world, bad);
    viewer_t *viewer = world_view(world, good);
    world_run(world, 40);
    assert_true(bad->failed && viewer->done && !world->drives[0].retired);
    assert_int_equal(world->reads_failed, 3);
    world_free(world);
}

TEST(a_drive_that_cannot_load_leaves_service_and_another_reads) {
    world_t *world = world_new();
    world->library.timing.drives = 2;
    world->drives[0].broken = true;
    viewer_t *viewer = world_view(world, world_add(world, 16, 0, 0));
    world_run(world, 55);
    assert_true(viewer->done);
    assert_int_equal(stager_drive_state(world->stager, 0, 0, world->now_s).activity, DRIVE_FAILED);
    world_run(world, 20);
    assert_int_equal(stager_drive_state(world->stager, 0, 0, world->now_s).activity, DRIVE_IDLE);
    world_free(world);
}

TEST(a_read_that_never_ends_fails_its_title_and_frees_the_queue) {
    world_t *world = world_new();
    world->library.timing.drives = 2;
    film_t *hung = world_add(world, 400, 0, 0), *beside = world_add(world, 16, 0, 400);
    world_view(world, hung);
    world_run(world, 20);
    world->drives[0].end_s = 1000;
    world_view(world, beside);
    world_run(world, 150);
    assert_true(hung->failed && beside->failed);
    viewer_t *viewer = world_view(world, world_add(world, 16, 1, 0));
    world_run(world, 500);
    assert_true(viewer->done);
    assert_int_equal(stager_drive_state(world->stager, 0, 0, world->now_s).activity, DRIVE_FAILED);
    world->unreadable = hung;
    world_run(world, 400);
    assert_int_equal(stager_drive_state(world->stager, 0, 0, world->now_s).activity, DRIVE_IDLE);
    world_free(world);
}

TEST(a_cartridge_is_visited_once_with_its_heads) {
    world_t *world = world_new();
    world->library.heads = true;
    world_add(world, 100, 7, 0);
    stager_visit(world->stager, 0, 7);
    world_run(world, 100);
    assert_true(world->visits == 1 && world->mounts == 1 && world->films[0].head.count);
    world_free(world);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(heads_are_collected_in_cartridge_order_and_let_a_viewer_start_at_once),
        cmocka_unit_test(a_head_covers_the_wait_for_a_robot_that_serves_another_drive),
        cmocka_unit_test(titles_asked_for_together_are_read_by_cartridge),
        cmocka_unit_test(the_first_of_a_crowd_do_not_fix_the_order_for_the_rest),
        cmocka_unit_test(the_viewer_who_runs_dry_first_goes_first_and_a_prefetch_last),
        cmocka_unit_test(a_busy_cartridge_does_not_starve_another),
        cmocka_unit_test(viewers_of_one_title_share_its_recall),
        cmocka_unit_test(a_seek_is_served_before_the_recall_gets_there),
        cmocka_unit_test(a_playing_viewer_interrupts_a_recall_that_can_spare_the_drive),
        cmocka_unit_test(a_refusal_says_when_the_drive_will_be_free),
        cmocka_unit_test(a_viewer_who_gives_up_releases_the_drive),
        cmocka_unit_test(a_drive_slower_than_the_title_holds_its_viewer_back_for_long_enough),
        cmocka_unit_test(a_limited_disk_serves_titles_side_by_side),
        cmocka_unit_test(a_read_is_tried_three_times_and_the_drive_stays),
        cmocka_unit_test(a_drive_that_cannot_load_leaves_service_and_another_reads),
        cmocka_unit_test(a_read_that_never_ends_fails_its_title_and_frees_the_queue),
        cmocka_unit_test(a_cartridge_is_visited_once_with_its_heads),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
