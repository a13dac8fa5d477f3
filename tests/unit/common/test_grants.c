#include "common/base/memory.h"
#include "common/base/rng.h"
#include "common/config/subnet.h"
#include "common/policy/grants/arbiter.h"
#include "common/policy/grants/average.h"
#include "common/policy/grants/bandwidth.h"
#include "common/policy/grants/purse.h"
#include "common/policy/grants/shares.h"
#include "common/title/title.h"
#include "tests/unit/unit.h"

#include <math.h>

enum { SENDERS = 4 };
static const double tick_s = 0.001, edge_bytes_per_s = 40.0 * BLOCK_BYTES;

/* A repository whose blocks for the edge come ready at a rate. */
typedef struct {
    double blocks_per_s, dry_s;
    double ready, sent;
    purse_t purse;
} sender_t;

/* Each grant takes a tick to arrive. Checks at every tick that the edge is within its bandwidth. */
static double share_for(sender_t *senders, double span_s) {
    arbiter_t arbiter = {0};
    double total = 0, allowance = purse_allowance_bytes(edge_bytes_per_s, tick_s);
    for (int tick = 0; tick * tick_s < span_s; tick++) {
        double now_s = 1 + tick * tick_s, bytes;
        for (size_t i = 0; i < SENDERS; i++) {
            sender_t *sender = &senders[i];
            purse_set_terms(&sender->purse, allowance, 0, now_s);
            sender->ready += sender->blocks_per_s * tick_s;
            while (sender->ready >= sender->sent + 1 && purse_is_open(&sender->purse, now_s)) {
                purse_spend(&sender->purse, BLOCK_BYTES);
                arbiter_claim(&arbiter, i, BLOCK_BYTES, sender->dry_s);
                sender->sent++;
                total += BLOCK_BYTES;
            }
        }
        for (size_t granted; arbiter_grant(&arbiter, edge_bytes_per_s, now_s, &granted, &bytes);)
            purse_repay(&senders[granted].purse, bytes);
        assert_true(total <=
                    edge_bytes_per_s * (tick * tick_s + 0.02) + (SENDERS + 1) * (allowance + BLOCK_BYTES));
    }
    arbiter_free(&arbiter);
    return total / span_s;
}

TEST(the_neediest_go_first_and_prefetches_take_what_is_left) {
    sender_t senders[SENDERS] = {
        {.blocks_per_s = 1000, .dry_s = INFINITY},
        {.blocks_per_s = 15, .dry_s = 9},
        {.blocks_per_s = 15, .dry_s = 2},
    };
    assert_near(share_for(senders, 60), edge_bytes_per_s, 0.01);
    assert_near(senders[2].sent / 60, 15, 0.01);
    assert_near(senders[1].sent / 60, 15, 0.01);
    assert_near(senders[0].sent / 60, 10, 0.03);
}

TEST(no_bandwidth_idles_and_none_is_exceeded) {
    rng_t rng = {3};
    for (int trial = 0; trial < 40; trial++) {
        sender_t senders[SENDERS];
        double offered = 0;
        for (size_t i = 0; i < SENDERS; i++) {
            senders[i] = (sender_t){.blocks_per_s = 25 * rng_uniform(&rng), .dry_s = rng_uniform(&rng)};
            offered += senders[i].blocks_per_s * BLOCK_BYTES;
        }
        assert_near(share_for(senders, 20), fmin(offered, edge_bytes_per_s), 0.02);
    }
}

TEST(a_static_share_pays_off_a_debt_that_no_grant_came_for) {
    purse_t purse = {0};
    purse_set_terms(&purse, 1000, 0, 5);
    purse_spend(&purse, 1500);
    assert_false(purse_is_open(&purse, 60));
    assert_true(isinf(purse_opens_s(&purse)));
    purse_set_terms(&purse, 1000, 100, 60);
    assert_near(purse_opens_s(&purse), 65, 0.001);
    assert_false(purse_is_open(&purse, 64.9));
    assert_true(purse_is_open(&purse, 65.1));
}

TEST(static_shares_add_up_and_leave_nobody_out) {
    assert_near(share_static(90, 100, 3) + share_static(10, 100, 3) + share_static(0, 100, 3), 1, 1e-12);
    assert_true(share_static(0, 100, 3) > 0.05);
    assert_near(share_static(0, 0, 4), 0.25, 1e-12);
    assert_near(share_partitioned(15e6, 10, 15e6, 8), 1.5e6, 1e-12);
    assert_near(share_partitioned(0, 10, 16e6, 8), 2e6, 1e-12);
}

TEST(an_average_starts_at_once_and_follows_a_change) {
    average_t average = average_since(100);
    for (int second = 0; second < 400; second++) {
        double busy_s = second < 100 ? 0.1 : 0.2;
        average_set(&average, 10, 50, 100 + second);
        average_set(&average, 0, 50, 100 + second + busy_s);
        average_advance(&average, 50, 101 + second);
        if (second == 2 || second == 99)
            assert_near(average_mean(&average), 1, 0.02);
    }
    assert_near(average_mean(&average), 2, 0.02);
}

static bandwidth_t choose(const outage_term_t *sources, size_t count, bandwidth_facts_t facts) {
    outage_distribution_t staging = outage_distribution(sources, count);
    facts.outage_goal = 0.05;
    bandwidth_t chosen = bandwidth_choose(&staging, &facts);
    outage_distribution_free(&staging);
    return chosen;
}

TEST(the_bandwidth_is_the_limit_or_else_the_models) {
    outage_term_t libraries[8];
    for (size_t i = 0; i < COUNT_OF(libraries); i++)
        libraries[i] = (outage_term_t){0.04545, 15e6};
    bandwidth_t chosen = choose(libraries, 8, (bandwidth_facts_t){0});
    assert_int_equal(chosen.basis, BASIS_MODEL);
    assert_near(chosen.bytes_per_s, 15e6, 1e-9);
    assert_near(chosen.predicted_outage, 0.0482, 0.01);

    chosen = choose(libraries, 8, (bandwidth_facts_t){.limit_bytes_per_s = 10e6, .playing_bytes_per_s = 1e9});
    assert_near(chosen.bytes_per_s, 10e6, 1e-9);
    assert_near(chosen.needed_bytes_per_s, 15e6, 1e-9);
    assert_near(chosen.predicted_outage, 1 - 0.6892, 0.01);

    assert_int_equal(choose(libraries, 8, (bandwidth_facts_t){.playing_bytes_per_s = 10e6}).basis,
                     BASIS_PLAYING);
    assert_int_equal(choose(NULL, 0, (bandwidth_facts_t){.playing_bytes_per_s = 10e6}).basis, BASIS_NONE);
    assert_near(choose(NULL, 0, (bandwidth_facts_t){.fastest_read_bytes_per_s = 7e6}).bytes_per_s, 7e6, 1e-9);
}

TEST(the_bandwidth_covers_the_mean_of_a_rare_fast_library) {
    const outage_term_t libraries[] = {{0.04, 400e6}, {0.1, 10e6}};
    assert_true(choose(libraries, 2, (bandwidth_facts_t){0}).bytes_per_s > 0.04 * 400e6 + 0.1 * 10e6);
}

static bool holds(const char *network, const char *host) {
    subnet_t a, b;
    assert_true(subnet_parse(network, &a, NULL) && subnet_parse(host, &b, NULL));
    return subnet_contains(&a, &b);
}

TEST(subnets_hold_their_hosts) {
    assert_true(holds("10.1.0.0/17", "10.1.127.255"));
    assert_false(holds("10.1.0.0/17", "10.1.128.0"));
    assert_true(holds("10.1.0.0/16", "::ffff:10.1.0.9"));
    assert_true(holds("2001:db8::/32", "2001:db8:1::1"));
    assert_false(holds("0.0.0.0/0", "2001:db8::1"));
    assert_true(holds("10.0.0.1", "10.0.0.1"));
    const char *const bad[] = {"", "10.0.0/8", "10.0.0.0/", "10.0.0.0/33", "10.0.0.0/-1", "::/129", "north"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(subnet_parse(bad[i], &(subnet_t){0}, NULL));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_neediest_go_first_and_prefetches_take_what_is_left),
        cmocka_unit_test(no_bandwidth_idles_and_none_is_exceeded),
        cmocka_unit_test(a_static_share_pays_off_a_debt_that_no_grant_came_for),
        cmocka_unit_test(static_shares_add_up_and_leave_nobody_out),
        cmocka_unit_test(an_average_starts_at_once_and_follows_a_change),
        cmocka_unit_test(the_bandwidth_is_the_limit_or_else_the_models),
        cmocka_unit_test(the_bandwidth_covers_the_mean_of_a_rare_fast_library),
        cmocka_unit_test(subnets_hold_their_hosts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
