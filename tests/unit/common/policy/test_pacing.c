#include "tests/unit/unit.h"

#include "common/base/memory.h"
#include "common/base/rng.h"
#include "common/policy/pacing.h"

static const pacing_settings_t settings = {.buffer_s = 5, .speed = 1.25};
static const uint64_t mb = 1000000;

/* 1 MB/s for 300 s. */
static title_t steady(void) {
    return (title_t){.size = 300 * mb, .duration_s = 300, .probed = true};
}

TEST(a_buffer_goes_at_once_and_the_rest_at_speed) {
    title_t title = steady();
    pacing_t pacing = pacing_start(&title, 0, 1, 1000);
    assert_near(pacing_due_end(&pacing, &settings, &title, 1000), 5 * mb, 0.001);
    assert_near(pacing_due_end(&pacing, &settings, &title, 1100), 130 * mb, 0.001);
    assert_int_equal(pacing_due_end(&pacing, &settings, &title, 1236), title.size);
    pacing_t seek = pacing_start(&title, 200 * mb, 1, 1100);
    assert_near(pacing_due_end(&seek, &settings, &title, 1100), 205 * mb, 0.001);
    pacing_t fast = pacing_start(&title, 200 * mb, 2, 1100);
    assert_near(pacing_due_end(&fast, &settings, &title, 1104), 220 * mb, 0.001);
}

TEST(an_index_is_not_paced) {
    title_mark_t marks[] = {{20 * mb, 0.01}};
    title_t title = steady();
    title.marks = marks;
    title.mark_count = 1;
    title.head[0] = (block_range_t){0, 200};
    title.head[1] = (block_range_t){block_at(280 * mb), block_count(title.size)};
    title.head_count = 2;
    pacing_t leading = pacing_start(&title, 0, 1, 0), trailing = pacing_start(&title, 280 * mb, 1, 0);
    assert_in_range(pacing_due_end(&leading, &settings, &title, 0), 24 * mb, 25 * mb);
    assert_int_equal(pacing_due_end(&trailing, &settings, &title, 0), title.size);
}

TEST(only_long_responses_are_paced) {
    title_t title = steady();
    assert_true(pacing_applies(&title, "video/mp4") && pacing_applies(&title, "audio/flac"));
    assert_false(pacing_applies(&title, "application/x-subrip"));
    title.kind = TITLE_HLS;
    assert_false(pacing_applies(&title, "video/mp2t"));
}

/* Sends by `believed`'s schedule, up to `late_s` late, and gives the least that a player of `title` had. */
static double least_in_hand_s(const title_t *title, const title_t *believed, double late_s, rng_t *rng) {
    pacing_t pacing = pacing_start(believed, 0, 1, 0);
    double least_s = 1e9;
    for (double now_s = 0;;) {
        uint64_t sent = pacing_due_end(&pacing, &settings, believed, now_s);
        if (sent == title->size)
            return least_s;
        now_s = pacing_next_s(&settings, now_s) + late_s * rng_uniform(rng);
        least_s = MIN(least_s, title_time_at(title, sent) - now_s);
    }
}

TEST(a_first_third_at_three_times_the_mean_does_not_starve) {
    title_mark_t marks[] = {{297 * mb, 99}};
    title_t title = steady(), unmarked = steady();
    title.marks = marks;
    title.mark_count = 1;
    assert_true(least_in_hand_s(&title, &title, 0, &(rng_t){1}) >= 2.4);
    assert_true(least_in_hand_s(&title, &unmarked, 0, &(rng_t){1}) < 0);
}

TEST(no_bitrate_curve_starves_though_sends_are_late) {
    rng_t rng = {2};
    for (int round = 0; round < 200; round++) {
        title_mark_t marks[20], at = {0};
        for (size_t i = 0; i < COUNT_OF(marks); i++)
            marks[i] = at = (title_mark_t){at.offset + 1000 + rng_below(&rng, 14 * mb),
                                           at.time_s + 0.1 + 14 * rng_uniform(&rng)};
        title_t title = steady();
        title.marks = marks;
        title.mark_count = COUNT_OF(marks);
        assert_true(least_in_hand_s(&title, &title, 2, &rng) > 0);
    }
}

TEST(the_modelled_player_runs_dry_once_and_refills) {
    title_t title = steady();
    pacing_t pacing = pacing_start(&title, 0, 1, 0);
    pacing_sent(&pacing, &settings, &title, mb / 4);
    assert_false(pacing_play(&pacing, 3)); /* it has not started */
    pacing_sent(&pacing, &settings, &title, 5 * mb);
    assert_false(pacing_play(&pacing, 7));
    assert_near(pacing.ahead_s, 1, 0.001);
    assert_true(pacing_play(&pacing, 9));
    assert_false(pacing_play(&pacing, 20));
    assert_near(pacing_due_end(&pacing, &settings, &title, 20), 30 * mb, 0.001); /* the deficit is due */
}

TEST(a_guess_gives_way_to_the_true_bitrate) {
    title_t guessed = steady(), probed = steady();
    probed.duration_s = 30;
    pacing_t pacing = pacing_start(&guessed, 0, 1, 0);
    pacing_sent(&pacing, &settings, &guessed, 5 * mb);
    pacing_retime(&pacing, &probed, 0, 5 * mb);
    assert_near(pacing.ahead_s, 0.5, 0.001);
    assert_near(pacing_due_end(&pacing, &settings, &probed, 4), 100 * mb, 0.001);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_buffer_goes_at_once_and_the_rest_at_speed),
        cmocka_unit_test(an_index_is_not_paced),
        cmocka_unit_test(only_long_responses_are_paced),
        cmocka_unit_test(a_first_third_at_three_times_the_mean_does_not_starve),
        cmocka_unit_test(no_bitrate_curve_starves_though_sends_are_late),
        cmocka_unit_test(the_modelled_player_runs_dry_once_and_refills),
        cmocka_unit_test(a_guess_gives_way_to_the_true_bitrate),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
