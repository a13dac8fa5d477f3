#include "common/base/memory.h"
#include "common/base/rng.h"
#include "common/model/blocking.h"
#include "common/model/popularity.h"
#include "tests/unit/unit.h"

#include <math.h>

enum { TITLES = 100 };

static blocking_problem_t section_6_1(void) {
    static double shares[TITLES];
    popularity_zipf(shares, TITLES, 1 - 0.271);
    return (blocking_problem_t){1 / 60.0, shares, TITLES, 3, 8, 7.14 * 60};
}

static double simulate_blocking(const blocking_problem_t *problem, double read_s) {
    enum { REQUESTS = 20000 };
    double loaded_s[TITLES] = {0}, freed_s[TITLES] = {0}, now_s = 0, blocked = 0;
    rng_t rng = {31};
    for (int i = 0; i < REQUESTS; i++) {
        now_s += rng_exponential(&rng, 1 / problem->requests_per_s);
        int title = 0, drives = 0, slots = 0;
        double draw = rng_uniform(&rng);
        while (title < TITLES - 1 && (draw -= problem->shares[title]) > 0)
            title++;
        for (int j = 0; j < TITLES; j++) {
            drives += loaded_s[j] > now_s;
            slots += freed_s[j] > now_s;
        }
        if (freed_s[title] <= now_s && (drives >= problem->drives || slots >= problem->slots)) {
            blocked++;
            continue;
        }
        if (freed_s[title] <= now_s)
            loaded_s[title] = now_s + problem->startup_s;
        freed_s[title] = fmax(now_s, loaded_s[title]) + read_s;
    }
    return blocked / REQUESTS;
}

TEST(blocking_is_least_near_the_papers_rate) {
    blocking_problem_t problem = section_6_1();
    double read_s = blocking_best_read_s(&problem), least = blocking_evaluate(&problem, read_s).probability;
    assert_near(60 / read_s, 0.09, 0.1);
    assert_near(least, 0.53, 0.01);
    assert_true(blocking_evaluate(&problem, read_s * 3).probability > least + 0.1);
    assert_true(blocking_evaluate(&problem, read_s / 10).probability > least + 0.04);
}

TEST(the_model_stays_near_a_simulated_loss_system) {
    static const double titles_per_min[] = {0.03, 0.09, 1};
    blocking_problem_t problem = section_6_1();
    for (size_t i = 0; i < COUNT_OF(titles_per_min); i++) {
        double read_s = 60 / titles_per_min[i];
        assert_near(blocking_evaluate(&problem, read_s).probability, simulate_blocking(&problem, read_s),
                    0.07);
    }
}

TEST(one_title_is_never_blocked_and_follows_section_4_1) {
    double rate = 1 / 60.0, startup_s = 400, read_s = 100;
    double duration_s = (1 - exp(-rate * read_s)) / (rate * exp(-rate * read_s)),
           cycle_s = startup_s + duration_s + 1 / rate;
    double service_s =
        (read_s * duration_s + (startup_s / 2 + read_s) * startup_s + (read_s + startup_s) / rate) / cycle_s;
    blocking_t result =
        blocking_evaluate(&(blocking_problem_t){rate, (double[]){1}, 1, 1, 1, startup_s}, read_s);
    assert_true(result.probability == 0);
    assert_near(result.duration_s, duration_s, 1e-9);
    assert_near(result.loads_per_s, 1 / cycle_s, 1e-9);
    assert_near(result.service_s, service_s, 1e-9);
}

TEST(a_million_requests_an_hour_stay_finite) {
    blocking_problem_t problem = section_6_1();
    problem.requests_per_s = 1e6 / 3600;
    blocking_t result = blocking_evaluate(&problem, 5400);
    assert_true(result.probability > 0.5 && result.probability < 1 && isfinite(result.duration_s));
    assert_near(result.service_s, 5400, 1e-6);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(blocking_is_least_near_the_papers_rate),
        cmocka_unit_test(the_model_stays_near_a_simulated_loss_system),
        cmocka_unit_test(one_title_is_never_blocked_and_follows_section_4_1),
        cmocka_unit_test(a_million_requests_an_hour_stay_finite),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
