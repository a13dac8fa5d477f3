#include "common/base/rng.h"
#include "common/model/disks.h"
#include "common/model/staging.h"
#include "tests/unit/unit.h"

#include <math.h>

static const double MIB = 1 << 20;

TEST(section_6_2) {
    staging_t staging = {MIB / 8, MIB / 2, 4.6 * MIB, 10};
    assert_near(staging_cycle_s(&staging), 0.25, 1e-9);
    assert_near(staging_pcr(&staging), 9.2, 1e-9);
    assert_near(staging_fragment_bytes(&staging), 1.15 * MIB, 1e-9);
    assert_near(staging_head_bytes(&staging), 5.125 * MIB, 1e-9);
    assert_near(staging_buffer_bytes(&staging, 4, 100 * MIB), 5.129 * MIB, 1e-9);
}

TEST(ten_blocks_with_a_head_of_four_peak_at_four) {
    staging_t staging = {1, 1, 2, 3};
    staging_recall_t recall = staging_recall(&staging, 10);
    assert_true(recall.tail_bytes == 6 && recall.peak_bytes == 4 && recall.peak_cycle == 7);
    assert_true(staging_released_bytes(&staging, 9, 7) == 6 && staging_released_bytes(&staging, 2, 7) == 2);
    assert_true(staging_recall(&staging, 4).peak_bytes == 0 &&
                staging_stage(&staging, 2, 4).basic_bytes == 0);
}

/* What is on the disk in a request's cycle, after the drive's write and before the viewer's read. */
static double held_blocks(const staging_t *staging, double title, double cycle) {
    double head = staging_head_bytes(staging), cycles = cycle - head;
    return cycles < 1 ? 0 : fmax(0, fmin(title - head, cycles * staging_pcr(staging)) - (cycles - 1));
}

TEST(sizes_match_a_walk_through_the_cycles) {
    rng_t rng = {29};
    for (int i = 0; i < 100; i++) {
        staging_t staging = {1, 1, 1.1 + 9 * rng_uniform(&rng), 1 + (double)rng_below(&rng, 8)};
        double title = 10 + 200 * rng_uniform(&rng), peak = 0, fullest = 0;
        int drives = 1 + (int)rng_below(&rng, 4), spacing = (int)staging.latency_s;
        staging_recall_t recall = staging_recall(&staging, title);
        int period = (int)fmax(recall.peak_cycle, drives * spacing);
        for (int cycle = 1; cycle < title + 2 * period; cycle++) {
            peak = fmax(peak, held_blocks(&staging, title, cycle));
            double all = 0;
            for (int drive = 0; drive < drives; drive++)
                for (int age = cycle - drive * spacing; age > 0; age -= period)
                    all += held_blocks(&staging, title, age);
            fullest = fmax(fullest, all);
        }
        assert_near(recall.peak_bytes, peak, 1e-9);
        assert_near(held_blocks(&staging, title, recall.peak_cycle), peak, 1e-9);
        staging_stage_t stage = staging_stage(&staging, drives, title);
        assert_true(fullest <= stage.dynamic_bytes * (1 + 1e-9) && stage.dynamic_bytes <= stage.basic_bytes);
        assert_true(stage.dynamic_bytes <= fullest + drives * peak);
    }
}

TEST(a_hot_title_needs_no_head) {
    staging_t staging = {1, 1, 2, 3};
    staging_sections_t sections;
    double sizes[] = {10, 20, 10, 2};
    assert_false(staging_sections(&staging, 13, sizes, 4, &sections));
    assert_true(staging_sections(&staging, 36, sizes, 4, &sections));
    assert_true(sections.hot_titles == 2 && sections.head_bytes == 6 && sections.hot_bytes == 30);
    assert_true(staging_sections(&staging, 35, sizes, 4, &sections));
    assert_int_equal(sections.hot_titles, 1);
}

TEST(the_server_papers_streams) {
    disks_t disks = {5, 0.016, 446e6 / 8, 6e6 / 8, 1};
    assert_near(disks_streams(&disks, 8), 480, 0);
    assert_near(disks_link_streams(&disks, 2 * 949e6 / 8), 316, 0);
    for (int count = 1; count < 50; count++) {
        assert_near(disks_needed(&disks, disks_streams(&disks, count)), count, 0);
        assert_near(disks_needed(&disks, disks_streams(&disks, count) + 1), count + 1, 0);
    }
    disks.stripe = 8;
    assert_near(disks_streams(&disks, 8), 204, 0);
    assert_near(disks_needed(&disks, 205), 16, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(section_6_2),
        cmocka_unit_test(ten_blocks_with_a_head_of_four_peak_at_four),
        cmocka_unit_test(sizes_match_a_walk_through_the_cycles),
        cmocka_unit_test(a_hot_title_needs_no_head),
        cmocka_unit_test(the_server_papers_streams),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
