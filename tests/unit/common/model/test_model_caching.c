#include "common/base/memory.h"
#include "common/base/rng.h"
#include "common/model/cost.h"
#include "common/model/popularity.h"
#include "tests/unit/unit.h"

#include <math.h>
#include <stdbool.h>

static const double LENGTH_S = 5400;

TEST(table_4_2) {
    double shares[500];
    cost_title_t titles[500];
    assert_near(popularity_geometric_ratio(500, 0.8, 0.2), 0.98405, 2e-5);
    popularity_geometric(shares, 500, popularity_geometric_ratio(500, 0.8, 0.2));
    for (size_t i = 0; i < 500; i++)
        titles[i] = (cost_title_t){shares[i] * 4000 / 3600, LENGTH_S, 0.03 / 60};
    cost_problem_t problem = {titles, 500, 20, NULL, {0.002 / 60, 0}, 360};
    static const double per_min[] = {180, 54, 56.08, 46.80, 28.75, 27.87};
    for (cost_system_t system = 0; system <= COST_COMBINED; system++)
        assert_near(cost_of_system(&problem, system).per_s * 60, per_min[system], 3e-4);
    assert_int_equal(cost_of_system(&problem, COST_OPTIMAL).stored_titles, 205);
    assert_int_equal(cost_of_system(&problem, COST_COMBINED).stored_titles, 187);
    assert_true(cost_of_system(&problem, COST_PRECACHING).per_s * 60 < 27.87);
    assert_true(cost_of_system(&problem, COST_CHAINING).per_s <
                cost_of_system(&problem, COST_LATCHING).per_s / 2);

    double equal[20];
    popularity_zipf(equal, 20, 0);
    cost_problem_t listed = problem;
    listed.edge_shares = equal;
    for (cost_system_t system = 0; system <= COST_PRECACHING; system++)
        assert_near(cost_of_system(&listed, system).per_s, cost_of_system(&problem, system).per_s, 1e-6);
}

TEST(prices_by_the_gb_give_the_bill) {
    cost_title_t title = {10.0 / COST_MONTH_S, 3600, cost_channel_price_per_s(0.05, 2e9 / 3600)};
    cost_problem_t problem = {&title, 1, 3, NULL, cost_prices(0.05, 0, 0.02), 0};
    assert_near(cost_of_system(&problem, COST_VOD).per_s * COST_MONTH_S, 10 * 2 * 0.05, 1e-9);
    assert_near(cost_of_system(&problem, COST_ALL_LOCAL).per_s * COST_MONTH_S, 3 * 2 * 0.02, 1e-9);
}

TEST(a_regenerative_stream_starts_after_each_long_gap) {
    caching_demand_t demand = {5 / 3600.0, LENGTH_S, 1, NULL};
    assert_near(caching_use(CACHING_REGENERATIVE, &demand, 600).streams, 3.259, 2e-4);
    demand.edges = 20;
    assert_near(caching_use(CACHING_CHAINING, &demand, 600).streams, 3.259, 2e-4);
}

static void assert_use(caching_scheme_t scheme, size_t edges, double window_s, double streams,
                       double buffer_s) {
    caching_use_t use = caching_use(scheme, &(caching_demand_t){5 / 3600.0, LENGTH_S, edges, NULL}, window_s);
    assert_near(use.streams, streams, 1e-6);
    assert_near(use.buffer_s, buffer_s, 1e-6);
}

TEST(the_reports_equations_as_printed) {
    double l = 5 / 3600.0, t = LENGTH_S, w = 1200, x = l * w, e = exp(-x), cycle = w + 1 / l;
    assert_use(CACHING_LIFETIME, 1, w, t / cycle, x / (1 + x) * t); /* 4.3, 4.4 */
    assert_use(CACHING_LIFETIME_TRIMMED, 1, w, t / cycle,
               (t * w * (1 - (1 - e) / x) + (1 - e - x * e) / (l * l)) / cycle); /* 4.5 */
    assert_use(CACHING_LIFETIME_TRIMMED, 1, 2 * t, t / (2 * t + 1 / l),
               (2 * t * t - t / l * (1 - (1 - exp(-l * t)) / (l * t))) / (2 * t + 1 / l));        /* 4.6 */
    assert_use(CACHING_REGENERATIVE_TRIMMED, 1, w, l * t * e, t * (1 - e) - x * (t - w / 2) * e); /* 4.12 */
    double quiet = exp(-x / 20), channels = e + (1 - e) * t / w, unused = quiet * (1 - 1.0 / 20);
    assert_use(CACHING_PRECACHING_PERIODIC, 20, w, channels,
               20 * (quiet * w / 2 + (1 - quiet) * t)); /* 4.13, 4.14 */
    assert_use(CACHING_PRECACHING_ON_DEMAND, 20, w, t / cycle,
               20 * (unused * w * w / 2 + (1 - unused) * t * w) / cycle); /* 4.17 */
    assert_use(CACHING_LATCHING_PERIODIC, 20, w, 400 * (1 - (1 + x / 20) * quiet) / x + channels,
               20 * (1 - quiet) * t); /* 4.18, 4.19 */
    assert_use(CACHING_LATCHING_ON_DEMAND, CACHING_MANY_EDGES, w, (t + l * w * w / 2) / cycle,
               x * t); /* 4.21 */
    assert_use(CACHING_CHAINING, CACHING_MANY_EDGES, w, l * t * e, x * t);
}

TEST(latching_at_few_edges_agrees_with_a_simulation) {
    caching_demand_t demand = {20 / 3600.0, LENGTH_S, 3, (double[]){0.6, 0.3, 0.1}};
    double now_s = 0, opened_s = -INFINITY, stream_s = 0, held_s2 = 0;
    unsigned holders = 0;
    rng_t rng = {17};
    for (int i = 0; i < 200000; i++) {
        now_s += rng_exponential(&rng, 180);
        double draw = rng_uniform(&rng);
        unsigned edge = draw < 0.6 ? 1 : draw < 0.9 ? 2 : 4;
        if (now_s > opened_s + 1500) {
            opened_s = now_s;
            stream_s += LENGTH_S;
            holders = 0;
        }
        if (!(holders & edge)) {
            stream_s += now_s - opened_s;
            held_s2 += 1500 * LENGTH_S;
        }
        holders |= edge;
    }
    caching_use_t use = caching_use(CACHING_LATCHING_ON_DEMAND, &demand, 1500);
    assert_near(use.streams, stream_s / now_s, 0.005);
    assert_near(use.buffer_s, held_s2 / now_s, 0.005);
}

TEST(a_zero_window_is_stream_through_and_an_endless_one_is_stored) {
    static const double per_hour[] = {1e-6, 5, 1e6};
    for (size_t i = 0; i < COUNT_OF(per_hour); i++)
        for (caching_scheme_t scheme = 0; scheme < CACHING_SCHEME_COUNT; scheme++) {
            caching_demand_t demand = {per_hour[i] / 3600, LENGTH_S, 4, NULL};
            double through = demand.requests_per_s * LENGTH_S;
            bool is_periodic = scheme == CACHING_PRECACHING_PERIODIC || scheme == CACHING_LATCHING_PERIODIC;
            caching_use_t none = caching_use(scheme, &demand, 0),
                          whole = caching_use(scheme, &demand, INFINITY);
            assert_true(none.streams == through && none.buffer_s == 0);
            assert_near(caching_use(scheme, &demand, 1e-9).streams, through + is_periodic, 1e-5);
            assert_true(whole.streams == 0 && whole.buffer_s == 4 * LENGTH_S);
            assert_near(caching_use(scheme, &demand, 1e18).buffer_s, 4 * LENGTH_S, 1e-6);
        }
}

TEST(no_window_is_cheaper_than_the_best) {
    rng_t rng = {19};
    double shares[6];
    for (int i = 0; i < 270; i++) {
        caching_scheme_t scheme = (caching_scheme_t)(i % CACHING_SCHEME_COUNT);
        popularity_zipf(shares, 6, 2 * rng_uniform(&rng));
        caching_demand_t demand = {pow(10, 8 * rng_uniform(&rng) - 2) / 3600, LENGTH_S, 6,
                                   i % 2 ? shares : NULL};
        caching_prices_t prices = {pow(10, 4 * rng_uniform(&rng) - 4) / 60, rng_uniform(&rng) / 5};
        caching_plan_t best = caching_best(scheme, &demand, prices);
        assert_true(isfinite(best.cost) && best.use.streams >= 0 && best.use.buffer_s >= 0);
        for (int step = -10; step < 70; step++)
            assert_true(best.cost <=
                        caching_choose_edges(scheme, &demand, prices, pow(10, step / 10.0)).cost * 1.001);
    }
}

/* The cost when just the edges in `chosen` pre-cache. */
static double subset_cost(const caching_demand_t *demand, caching_prices_t prices, unsigned chosen,
                          double window_s) {
    double shares[6], sum = 0;
    size_t count = 0;
    for (size_t i = 0; i < demand->edges; i++)
        if (chosen >> i & 1)
            sum += shares[count++] = demand->edge_shares[i];
    popularity_from_weights(shares, count);
    caching_demand_t part = {demand->requests_per_s * sum, LENGTH_S, count, shares};
    return caching_cost(caching_use(CACHING_PRECACHING_PERIODIC, &part, window_s), prices) +
           (1 - sum) * demand->requests_per_s * LENGTH_S;
}

TEST(the_busiest_edges_are_the_best_ones_to_precache) {
    double shares[6];
    popularity_geometric(shares, 6, 0.2);
    caching_demand_t demand = {10 / 3600.0, LENGTH_S, 6, shares};
    caching_prices_t prices = {0.02 / 60, 0};
    caching_plan_t plan = caching_choose_edges(CACHING_PRECACHING_PERIODIC, &demand, prices, 900);
    assert_in_range(plan.caching_edges, 1, 5);
    for (unsigned chosen = 1; chosen < 64; chosen++)
        assert_true(plan.cost <= subset_cost(&demand, prices, chosen, 900) + 1e-9);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(table_4_2),
        cmocka_unit_test(prices_by_the_gb_give_the_bill),
        cmocka_unit_test(a_regenerative_stream_starts_after_each_long_gap),
        cmocka_unit_test(the_reports_equations_as_printed),
        cmocka_unit_test(latching_at_few_edges_agrees_with_a_simulation),
        cmocka_unit_test(a_zero_window_is_stream_through_and_an_endless_one_is_stored),
        cmocka_unit_test(no_window_is_cheaper_than_the_best),
        cmocka_unit_test(the_busiest_edges_are_the_best_ones_to_precache),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
