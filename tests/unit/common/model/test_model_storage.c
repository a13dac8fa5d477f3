#include "common/base/memory.h"
#include "common/base/rng.h"
#include "common/model/popularity.h"
#include "common/model/storage.h"
#include "tests/unit/unit.h"

#include <math.h>
#include <string.h>

static storage_problem_t baseline(double per_hour, size_t titles) {
    return (storage_problem_t){.requests_per_s = per_hour / 3600,
                               .titles = titles,
                               .length_s = 5400,
                               .title_bytes = 1e9,
                               .stream_bytes_per_s = 1.5e6 / 8,
                               .spare = 15,
                               .delay_s = 120};
}

static storage_design_t design_of(const storage_problem_t *problem) {
    storage_design_t design;
    failure_t why;
    if (!storage_design(problem, &design, &why))
        fail_msg("%s", why.text);
    return design;
}

typedef struct {
    size_t titles;
    double per_hour, storage_gb, miss, library_mb_per_s, disk_mb_per_s;
} row_t;

static void assert_row(const row_t *row, const double *shares) {
    storage_problem_t problem = baseline(row->per_hour, row->titles);
    problem.shares = shares;
    storage_design_t design = design_of(&problem);
    assert_near(design.storage_bytes, row->storage_gb * 1e9, 1e-9);
    assert_near(design.disk.miss_probability, row->miss, 1e-4);
    assert_near(design.library.bytes_per_s, row->library_mb_per_s * 1e6, 1e-3);
    assert_near(design.disk_bytes_per_s, row->disk_mb_per_s * 1e6, 1e-3);
}

TEST(table_2) {
    static const row_t rows[] = {{500, 20, 45, 0.91, 12.64, 21.08},
                                 {500, 50, 90, 0.82, 18.21, 35.1},
                                 {5000, 20, 45, 0.991, 13.76, 22.2},
                                 {5000, 50, 90, 0.982, 21.82, 38.7}};
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        assert_row(&rows[i], NULL);
}

/* The third row is what eq. 16 gives; the paper prints 0.9856, 13.689 and 22.13. */
TEST(table_3) {
    static const row_t rows[] = {{500, 20, 45, 0.8382, 11.64, 20.07},
                                 {500, 50, 90, 0.6764, 15.03, 31.9},
                                 {5000, 20, 45, 0.9838, 13.66, 22.10},
                                 {5000, 50, 90, 0.9676, 21.503, 38.38}};
    static double shares[5000];
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        size_t tenth = rows[i].titles / 10;
        popularity_classes(shares,
                           (popularity_class_t[]){{3 * tenth, 0.05}, {4 * tenth, 0.25}, {3 * tenth, 0.7}}, 3);
        assert_row(&rows[i], shares);
    }
}

TEST(a_title_fills_at_most_one_slot) {
    storage_problem_t problem = baseline(0, 5);
    problem.shares = (double[]){0.8, 0.05, 0.05, 0.05, 0.05};
    problem.spare = 3;
    assert_near(storage_slots(&problem, 0).miss_probability, 0.2 * 2 / 4, 1e-9);
    problem.spare = 5;
    assert_true(storage_slots(&problem, 0).miss_probability == 0);
}

TEST(spare_slots_fall_in_the_papers_range) {
    storage_problem_t problem = baseline(20, 500);
    problem.spare = STORAGE_CHOOSE_SPARE;
    for (int per_hour = 10; per_hour <= 50; per_hour += 10) {
        storage_slots_t disk = storage_slots(&problem, per_hour / 3600.0);
        assert_in_range(disk.spare, 8, 18);
        assert_true(disk.slot_wait_s > 0 && disk.slot_wait_s <= 6);
    }
}

TEST(streaming_prefers_many_drives_and_complete_staging_one) {
    storage_problem_t problem = baseline(20, 500);
    double one = design_of(&problem).library.bytes_per_s;
    problem.drives = 4;
    assert_true(design_of(&problem).library.bytes_per_s > 2 * one);
    problem.staging = STORAGE_STREAM;
    double streamed = design_of(&problem).library.bytes_per_s;
    assert_true(streamed < one);
    problem.drives = 1; /* M/M/1: the wait is rho / (mu - lambda) */
    double rate = 0.91 * 20 / 3600, mu = (rate + sqrt(rate * rate + 4 * rate * 0.91 / 120)) / 2;
    assert_near(design_of(&problem).library.bytes_per_s, mu * 1e9, 1e-9);
    assert_true(streamed < mu * 1e9);
}

static storage_problem_t random_problem(rng_t *rng) {
    storage_problem_t problem = baseline(pow(10, 6 * rng_uniform(rng)), 10000000);
    problem.staging = (storage_staging_t)rng_below(rng, 3);
    problem.service = (queue_service_t)rng_below(rng, 2);
    problem.goal = (storage_goal_t)rng_below(rng, 3);
    problem.late_probability = 0.05;
    problem.drives = 1 + (double)rng_below(rng, 16);
    return problem;
}

TEST(a_design_just_meets_its_goal_and_more_bandwidth_never_adds_delay) {
    rng_t rng = {3};
    for (int i = 0; i < 100; i++) {
        storage_problem_t problem = random_problem(&rng);
        storage_design_t design = design_of(&problem);
        assert_true(design.library.meets_goal && design.library.use < 1);
        assert_true(isfinite(design.disk_bytes_per_s) && isfinite(design.storage_bytes) &&
                    design.storage_bytes >= 0);
        problem.drive_bytes_per_s = design.library.drive_bytes_per_s * (1.001 + rng_uniform(&rng));
        storage_library_t faster = design_of(&problem).library;
        assert_true(faster.mean_delay_s <= design.library.mean_delay_s);
        assert_true(faster.late_probability <= design.library.late_probability);
        problem.drive_bytes_per_s = design.library.drive_bytes_per_s * 0.99;
        assert_false(storage_design(&problem, &design, NULL) && design.library.meets_goal);
    }
}

TEST(the_fewest_drives_are_found_for_a_given_rate) {
    storage_problem_t problem = baseline(200, 50000);
    problem.staging = STORAGE_STREAM;
    problem.drive_bytes_per_s = 400e6;
    problem.exchange_s = 100;
    storage_library_t library = design_of(&problem).library;
    assert_true(library.meets_goal && library.drives > 5);
    assert_true(library.robot_arms >= 6 && library.robot_arms <= library.drives);
    problem.drives = library.drives - 1;
    assert_false(design_of(&problem).library.meets_goal);
}

static void assert_refused(const storage_problem_t *problem, const char *words) {
    storage_design_t design;
    failure_t why;
    assert_false(storage_design(problem, &design, &why));
    if (!strstr(why.text, words))
        fail_msg("%s", why.text);
}

TEST(what_cannot_be_done_is_said_in_words) {
    storage_problem_t problem = baseline(20, 500);
    problem.exchange_s = 150;
    assert_refused(&problem, "no number of drives");
    problem.exchange_s = 100;
    assert_refused(&problem, "at least 2 drives");
    problem.drives = 1;
    problem.drive_bytes_per_s = 1e6;
    assert_refused(&problem, "overloaded");
    problem.spare = 0;
    assert_refused(&problem, "no spare slot");
}

TEST(trail_deletion_runs_out_as_often_as_random_open_titles_do) {
    storage_problem_t problem = baseline(20, 500);
    problem.staging = STORAGE_TRAIL;
    problem.drives = 12;
    problem.overflow_probability = 0.02;
    storage_design_t design = design_of(&problem);
    assert_true(design.disk.miss_probability == 1);
    assert_near(design.overflow_probability, 0.02, 1e-6);
    double peak_bytes = (1 - problem.stream_bytes_per_s / design.library.drive_bytes_per_s) * 1e9,
           overflows = 0;
    rng_t rng = {5};
    for (int i = 0; i < 40000; i++) {
        double bytes = 0, age_s = 0;
        while ((age_s += rng_exponential(&rng, 180)) < 5400)
            bytes += peak_bytes * (1 - age_s / 5400);
        overflows += bytes > design.storage_bytes;
    }
    assert_near(overflows / 40000, 0.02, 0.1);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(table_2),
        cmocka_unit_test(table_3),
        cmocka_unit_test(a_title_fills_at_most_one_slot),
        cmocka_unit_test(spare_slots_fall_in_the_papers_range),
        cmocka_unit_test(streaming_prefers_many_drives_and_complete_staging_one),
        cmocka_unit_test(a_design_just_meets_its_goal_and_more_bandwidth_never_adds_delay),
        cmocka_unit_test(the_fewest_drives_are_found_for_a_given_rate),
        cmocka_unit_test(what_cannot_be_done_is_said_in_words),
        cmocka_unit_test(trail_deletion_runs_out_as_often_as_random_open_titles_do),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
