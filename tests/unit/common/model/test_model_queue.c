#include "common/base/memory.h"
#include "common/base/rng.h"
#include "common/model/poisson.h"
#include "common/model/queue.h"
#include "tests/unit/unit.h"

#include <math.h>

TEST(poisson_tail_is_the_sum_of_its_terms_at_every_scale) {
    static const double means[] = {0.3, 30, 1990, 2010, 1.5e6};
    for (size_t i = 0; i < COUNT_OF(means); i++)
        for (int deviations = -3; deviations <= 5; deviations++) {
            double spread = sqrt(means[i]), count = fmax(0, round(means[i] + deviations * spread)), sum = 0;
            for (int j = 0; j < 12 * spread + 20; j++)
                sum += poisson_exactly(count + j, means[i]);
            assert_near(poisson_at_least(count, means[i]), sum, 1e-6);
        }
}

TEST(erlang_b_follows_its_recurrence) {
    static const double loads[] = {0.5, 40, 2500};
    for (size_t i = 0; i < COUNT_OF(loads); i++) {
        double loss = 1;
        for (int servers = 1; servers < 1.1 * loads[i] + 10; servers++) {
            loss = loads[i] * loss / (servers + loads[i] * loss);
            assert_near(queue_loss_probability(servers, loads[i]), loss, 1e-6);
        }
    }
}

typedef struct {
    double wait_s, wait_exceeds, stay_exceeds;
} observed_t;

static observed_t simulate(const queue_t *queue, double limit_s) {
    enum { ARRIVALS = 400000 };
    double free_s[8] = {0}, now_s = 0;
    observed_t seen = {0};
    rng_t rng = {7};
    for (int i = 0; i < ARRIVALS; i++) {
        now_s += rng_exponential(&rng, 1 / queue->arrivals_per_s);
        int first = 0;
        for (int server = 1; server < queue->servers; server++)
            first = free_s[server] < free_s[first] ? server : first;
        double wait_s = fmax(0, free_s[first] - now_s);
        double service_s =
            queue->service == QUEUE_EXPONENTIAL ? rng_exponential(&rng, queue->service_s) : queue->service_s;
        free_s[first] = now_s + wait_s + service_s;
        seen.wait_s += wait_s / ARRIVALS;
        seen.wait_exceeds += (double)(wait_s > limit_s) / ARRIVALS;
        seen.stay_exceeds += (double)(wait_s + service_s > limit_s) / ARRIVALS;
    }
    return seen;
}

TEST(waits_agree_with_a_simulated_queue) {
    static const queue_t queues[] = {
        {QUEUE_EXPONENTIAL, 0.06, 10, 1},   {QUEUE_EXPONENTIAL, 0.3, 10, 4},
        {QUEUE_DETERMINISTIC, 0.06, 10, 1}, {QUEUE_DETERMINISTIC, 0.16, 10, 2},
        {QUEUE_DETERMINISTIC, 0.7, 10, 8},
    };
    for (size_t i = 0; i < COUNT_OF(queues); i++) {
        observed_t seen = simulate(&queues[i], 12);
        assert_near(queue_mean_wait_s(&queues[i]), seen.wait_s, 0.04);
        assert_near(queue_wait_exceeds(&queues[i], 12), seen.wait_exceeds, 0.1);
        assert_near(queue_stay_exceeds(&queues[i], 12), seen.stay_exceeds, 0.1);
    }
}

TEST(more_load_never_shortens_a_wait) {
    static const double servers[] = {1, 2, 12, 45, 100000};
    for (size_t i = 0; i < COUNT_OF(servers); i++) {
        double before_s = 0;
        for (int permille = 1; permille < 1000; permille += 7) {
            queue_t constant = {QUEUE_DETERMINISTIC, servers[i] * permille / 1000, 1, servers[i]},
                    random = constant;
            random.service = QUEUE_EXPONENTIAL;
            double wait_s = queue_mean_wait_s(&constant);
            assert_true(isfinite(wait_s) && wait_s >= before_s &&
                        wait_s <= queue_mean_wait_s(&random) + 1e-12);
            before_s = wait_s;
        }
        assert_true(isinf(queue_mean_wait_s(&(queue_t){QUEUE_DETERMINISTIC, servers[i], 1, servers[i]})));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(poisson_tail_is_the_sum_of_its_terms_at_every_scale),
        cmocka_unit_test(erlang_b_follows_its_recurrence),
        cmocka_unit_test(waits_agree_with_a_simulated_queue),
        cmocka_unit_test(more_load_never_shortens_a_wait),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
