#include "common/base/memory.h"
#include "common/base/rng.h"
#include "common/model/batching_sample.h"
#include "tests/unit/unit.h"

#include <math.h>

static batching_t hundred_an_hour(batching_scheme_t scheme, reneging_t reneging) {
    return (batching_t){.scheme = scheme,
                        .requests_per_s = 100 / 3600.0,
                        .length_s = 5400,
                        .reneging = reneging,
                        .break_even = 10};
}

TEST(the_footnote_in_section_3_4_6) {
    batching_t batching =
        hundred_an_hour(BATCHING_AUTO_GATED, (reneging_t){RENEGING_EXPONENTIAL, 0, 150 * 60});
    batching = batching_best(&batching);
    assert_int_equal(lround(batching.window_s / 60), 46);
    assert_near(batching_evaluate(&batching).profit_per_s * 3600, 73.09, 1e-4);
    batching.window_s = 30 * 60;
    assert_near(batching_evaluate(&batching).profit_per_s * 3600, 70.9, 1e-3);
    assert_near(batching_evaluate(&batching).loss_probability, 0.0957, 1e-3);
}

TEST(patient_viewers_follow_section_3_3) {
    batching_t batching = hundred_an_hour(BATCHING_FIXED, (reneging_t){0});
    batching.window_s = 72; /* two requests */
    assert_near(batching_evaluate(&batching).streams, 75, 1e-9);
    batching.scheme = BATCHING_FIXED_GATED;
    assert_near(batching_evaluate(&batching).streams, 75 * (1 - exp(-2)), 1e-9);
    assert_near(batching_evaluate(&batching).mean_delay_s, 36, 1e-9);
    batching.scheme = BATCHING_AUTO_GATED;
    assert_near(batching_evaluate(&batching).streams, 50, 1e-9);
    assert_near(batching_evaluate(&batching).mean_delay_s, 48, 1e-9);
    batching.scheme = BATCHING_SIZE;
    batching.size = 5;
    assert_near(batching_evaluate(&batching).streams, 30, 1e-9);
    assert_near(batching_evaluate(&batching).mean_delay_s, 72, 1e-9);
}

TEST(a_zero_window_is_a_stream_for_each_viewer) {
    for (batching_scheme_t scheme = 0; scheme <= BATCHING_ADAPTIVE; scheme++) {
        batching_t batching = hundred_an_hour(scheme, (reneging_t){RENEGING_EXPONENTIAL, 0, 600});
        batching.size = 1;
        batching_result_t result = batching_evaluate(&batching);
        assert_near(result.streams, 150, 1e-9);
        assert_true(result.mean_delay_s == 0 && result.loss_probability == 0);
    }
}

static void assert_like_sample(const batching_t *formula, const batching_t *sampled) {
    batching_result_t result = batching_evaluate(formula);
    batch_t batch = batching_sample(sampled);
    assert_false(result.sampled);
    assert_near(result.batch_size, batch.viewers, 0.015);
    assert_near(result.streams, batch.channels_per_s * 5400, 0.015);
    assert_near(result.mean_delay_s, batch.waited_s / batch.viewers, 0.015);
}

TEST(formulas_agree_with_sampled_viewers) {
    static const reneging_t renegings[] = {
        {RENEGING_EXPONENTIAL, 120, 600}, {RENEGING_LINEAR, 120, 400}, {RENEGING_STEP, 0, 600}};
    for (size_t i = 0; i < COUNT_OF(renegings); i++) {
        batching_t gated = hundred_an_hour(BATCHING_AUTO_GATED, renegings[i]);
        gated.window_s = gated.longest_window_s = 500;
        batching_t adaptive = gated; /* with one window, it is auto-gating */
        adaptive.scheme = BATCHING_ADAPTIVE;
        assert_like_sample(&gated, &adaptive);
    }
    batching_t sized = hundred_an_hour(BATCHING_SIZE, (reneging_t){RENEGING_EXPONENTIAL, 0, 900});
    sized.size = 15;
    assert_like_sample(&sized, &sized);
    batching_t adaptive = hundred_an_hour(BATCHING_ADAPTIVE, renegings[2]);
    adaptive.window_s = 200;
    adaptive.longest_window_s = 330;
    adaptive.size = 8;
    assert_like_sample(&adaptive, &adaptive);
}

TEST(a_window_beyond_all_patience_loses_everyone_only_under_auto_gating) {
    batching_t batching = hundred_an_hour(BATCHING_AUTO_GATED, (reneging_t){RENEGING_STEP, 0, 600});
    assert_near(batching_best(&batching).window_s, 600, 1e-9);
    batching.window_s = 1200;
    assert_true(batching_evaluate(&batching).loss_probability == 1 &&
                batching_evaluate(&batching).streams == 0);
    batching.scheme = BATCHING_FIXED_GATED;
    assert_near(batching_evaluate(&batching).loss_probability, 0.5, 1e-9);
}

TEST(the_best_size_beats_its_neighbours) {
    batching_t batching = hundred_an_hour(BATCHING_SIZE, (reneging_t){RENEGING_EXPONENTIAL, 0, 2700});
    batching_t best = batching_best(&batching);
    for (int size = 1; size < 200; size++) {
        batching.size = size;
        assert_true(batching_evaluate(&batching).profit_per_s <= batching_evaluate(&best).profit_per_s);
    }
}

/* The share of viewers who wait beyond the window, when a batch also waits for a free channel. */
static double simulate_late(double gap_s, double window_s, int channels) {
    double free_s[15] = {0}, now_s = 0, show_s = -1, late = 0;
    rng_t rng = {23};
    for (int i = 0, batch = 0; i < 200000; i++) {
        now_s += rng_exponential(&rng, gap_s);
        if (now_s > show_s) {
            show_s = fmax(now_s + window_s, free_s[batch % channels]);
            free_s[batch++ % channels] = show_s + 5400;
        }
        late += show_s > now_s + window_s;
    }
    return late / 200000;
}

TEST(the_channels_found_keep_late_viewers_within_the_goal) {
    for (int per_hour = 10; per_hour <= 30; per_hour += 20) {
        double channels = batching_channels(per_hour / 3600.0, 5400, 360, 0.01);
        assert_true(simulate_late(3600.0 / per_hour, 360, (int)channels) <= 0.01);
        assert_true(simulate_late(3600.0 / per_hour, 360, (int)channels - 2) > 0.01);
    }
    assert_near(batching_channels(1e6 / 3600, 5400, 360, 0.01), 15, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_footnote_in_section_3_4_6),
        cmocka_unit_test(patient_viewers_follow_section_3_3),
        cmocka_unit_test(a_zero_window_is_a_stream_for_each_viewer),
        cmocka_unit_test(formulas_agree_with_sampled_viewers),
        cmocka_unit_test(a_window_beyond_all_patience_loses_everyone_only_under_auto_gating),
        cmocka_unit_test(the_best_size_beats_its_neighbours),
        cmocka_unit_test(the_channels_found_keep_late_viewers_within_the_goal),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
