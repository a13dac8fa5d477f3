#include "common/base/memory.h"
#include "common/base/rng.h"
#include "common/model/distributed.h"
#include "tests/unit/unit.h"

#include <math.h>

static distributed_problem_t example(void) {
    return (distributed_problem_t){.storage = {.requests_per_s = 200 / 3600.0,
                                               .titles = 4000,
                                               .length_s = 5400,
                                               .title_bytes = 1e9,
                                               .stream_bytes_per_s = 1.5e6 / 8,
                                               .spare = 15,
                                               .delay_s = 120},
                                   .edges = 10,
                                   .libraries = 8,
                                   .outage_goal = 0.05};
}

TEST(section_4_2) {
    distributed_problem_t problem = example();
    distributed_design_t design;
    assert_true(distributed_design(&problem, &design, NULL));
    assert_near(design.libraries[7].shared.bytes_per_s, 15.106e6, 1e-4);
    assert_near(design.libraries[7].shared.read_use, 0.4545, 2e-4);
    assert_near(design.libraries[7].partitioned_bytes_per_s, 89.3e6, 1e-3);
    assert_near(design.edges[9].staging_bytes_per_s, 15.106e6, 1e-4);
    assert_near(design.edges[9].outage_probability, 0.0482, 1e-3);
    assert_near(design.edges[9].partitioned_bytes_per_s, 71.4e6, 1e-3);
    static const double coefficients[] = {0.6892, 0.2626, 0.04376, 0.004168};
    outage_distribution_t staging = distributed_staging(&problem, &design, 0);
    assert_int_equal(staging.count, 9);
    for (size_t i = 0; i < COUNT_OF(coefficients); i++)
        assert_near(staging.terms[i].probability, coefficients[i], 3e-4);
    assert_near(staging.terms[3].bytes_per_s, 3 * 15.106e6, 1e-4);
    outage_distribution_free(&staging);
    distributed_design_free(&design);
}

TEST(unequal_edges_and_libraries_meet_both_goals) {
    distributed_problem_t problem = example();
    problem.edges = problem.libraries = 3;
    problem.edge_shares = (double[]){0.1, 0.7, 0.2};
    problem.library_shares = (double[]){0.5, 0.2, 0.3};
    distributed_design_t design;
    assert_true(distributed_design(&problem, &design, NULL));
    assert_near(design.mean_delay_s, 120, 1e-6);
    double partitioned = 0;
    for (size_t i = 0; i < 3; i++) {
        const distributed_edge_t *edge = &design.edges[i];
        assert_true(edge->outage_probability <= 0.05);
        partitioned += outage_partition_bytes_per_s(0.2 * edge->requests_per_s * edge->disk.miss_probability,
                                                    1e9, 120 / design.miss_probability);
    }
    assert_near(design.libraries[1].partitioned_bytes_per_s, partitioned, 1e-9);
    assert_true(design.edges[1].staging_bytes_per_s > design.edges[0].staging_bytes_per_s);
    distributed_design_free(&design);
}

static void fill(outage_term_t *sources, size_t count, double most_probability, rng_t *rng) {
    for (size_t i = 0; i < count; i++)
        sources[i] = (outage_term_t){most_probability * rng_uniform(rng), 1e6 + 4e8 * rng_uniform(rng)};
}

static double enumerated_outage(const outage_term_t *sources, size_t count, double bytes_per_s) {
    if (count == 0 || bytes_per_s < 0)
        return bytes_per_s < 0;
    return sources->probability *
               enumerated_outage(sources + 1, count - 1, bytes_per_s - sources->bytes_per_s) +
           (1 - sources->probability) * enumerated_outage(sources + 1, count - 1, bytes_per_s);
}

TEST(the_stated_error_bounds_the_enumerated_truth) {
    rng_t rng = {11};
    outage_term_t sources[17];
    for (size_t count = 1; count <= COUNT_OF(sources); count++) {
        fill(sources, count, 1, &rng);
        outage_distribution_t staging = outage_distribution(sources, count);
        assert_true((staging.error_bytes_per_s == 0) == (count <= 12));
        double bandwidth = outage_bandwidth(&staging, 0.05);
        assert_true(outage_probability(&staging, bandwidth) <= 0.05);
        assert_true(enumerated_outage(sources, count, bandwidth + 1) <=
                    outage_probability(&staging, bandwidth) + OUTAGE_NEGLECTED);
        assert_true(enumerated_outage(sources, count, bandwidth - staging.error_bytes_per_s - 1) > 0.05);
        outage_distribution_free(&staging);
    }
}

TEST(coefficients_sum_to_one_and_keep_the_mean) {
    rng_t rng = {13};
    outage_term_t sources[200];
    static const double most_probabilities[] = {0.001, 0.1, 1};
    for (size_t round = 0; round < COUNT_OF(most_probabilities); round++) {
        fill(sources, 200, most_probabilities[round], &rng);
        double mean = 0, found_mean = 0, sum = 0;
        for (size_t i = 0; i < 200; i++)
            mean += sources[i].probability * sources[i].bytes_per_s;
        outage_distribution_t staging = outage_distribution(sources, 200);
        for (size_t i = 0; i < staging.count; i++) {
            assert_true(i == 0 || staging.terms[i].bytes_per_s > staging.terms[i - 1].bytes_per_s);
            sum += staging.terms[i].probability;
            found_mean += staging.terms[i].probability * staging.terms[i].bytes_per_s;
        }
        assert_near(sum, 1, 1e-9);
        assert_near(found_mean, mean, 0.005);
        assert_true(staging.error_bytes_per_s < 0.02 * fmax(mean, 4e8));
        outage_distribution_free(&staging);
    }
}

TEST(an_edge_that_stages_at_all_gets_some_bandwidth) {
    outage_distribution_t rare = outage_distribution((outage_term_t[]){{0.001, 9}, {0.001, 5}, {0, 1}}, 3);
    assert_near(outage_bandwidth(&rare, 0.05), 5, 0);
    assert_near(outage_bandwidth(&rare, 0), 14, 0);
    outage_distribution_free(&rare);
    outage_distribution_t idle = outage_distribution(NULL, 0);
    assert_true(outage_bandwidth(&idle, 0.05) == 0 && outage_probability(&idle, 0) == 0);
    outage_distribution_free(&idle);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(section_4_2),
        cmocka_unit_test(unequal_edges_and_libraries_meet_both_goals),
        cmocka_unit_test(the_stated_error_bounds_the_enumerated_truth),
        cmocka_unit_test(coefficients_sum_to_one_and_keep_the_mean),
        cmocka_unit_test(an_edge_that_stages_at_all_gets_some_bandwidth),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
