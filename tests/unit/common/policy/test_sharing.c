/* Keepers and a dispatcher, wired together. A fixed trace pins what each policy does. */
#include "tests/unit/unit.h"

#include "common/base/memory.h"
#include "common/base/rng.h"
#include "common/base/text.h"
#include "common/policy/sharing/dispatcher.h"
#include "common/policy/sharing/keeper.h"

#include <math.h>
#include <string.h>

enum { EDGES = 3, LENGTH_S = 100, TITLE_BYTES = 1000 };

typedef struct {
    bool is_order;
    uint32_t edge;
    policy_report_t report;
    policy_order_t order;
} mail_t;

static struct {
    policy_cluster_t cluster;
    uint32_t edges[EDGES], groups[EDGES];
    room_t *rooms[EDGES];
    keeper_t *keepers[EDGES];
    dispatcher_t *dispatcher;
    mail_t *mail;
    size_t mail_count;
    bool deaf; /* reports are lost */
    uint64_t channels;
    double now_s;
    text_t story;
} world;

static char letter(const void *edge) {
    return (char)('A' + *(const uint32_t *)edge);
}

static void on_report(void *edge, const policy_report_t *report) {
    assert_true(policy_report_is_valid(report));
    if (!world.deaf)
        *APPEND(world.mail, world.mail_count) = (mail_t){.edge = *(uint32_t *)edge, .report = *report};
}

static void on_fetch(void *edge, const policy_order_t *order) {
    text_format(&world.story, " %g%c", world.now_s, letter(edge));
    if (order->kind == ORDER_PRECACHE) {
        text_format(&world.story, "+%d", (int)order->legs[0].channel);
        return;
    }
    assert_true(order->legs[order->leg_count - 1].to_s == LENGTH_S);
    for (const leg_t *leg = order->legs; leg < order->legs + order->leg_count; leg++) {
        if (leg->source == SOURCE_CHANNEL)
            text_format(&world.story, ":c%d", (int)leg->channel);
        else if (leg->source == SOURCE_RELAY)
            text_format(&world.story, ":from%c", letter(order->peers));
        else
            text_add(&world.story, leg->source == SOURCE_PATCH ? ":patch" : ":transfer");
        if (leg->to_s < LENGTH_S)
            text_format(&world.story, "<%g", leg->to_s);
    }
}

static void on_flush(void *edge, uint64_t channel) {
    text_format(&world.story, " %g%c-%d", world.now_s, letter(edge), (int)channel);
}

static void on_rerank(void *edge) {
    (void)edge;
}

static uint64_t open_channel(void *context, double end_s) {
    (void)context;
    assert_true(end_s > 0 && end_s <= LENGTH_S);
    return ++world.channels;
}

static void end_channel(void *context, uint64_t channel, double end_s) {
    (void)context;
    text_format(&world.story, " %g:c%d=%g", world.now_s, (int)channel, end_s);
}

static void on_order(void *context, uint32_t edge, const policy_order_t *order) {
    (void)context;
    assert_true(policy_order_is_valid(order, &world.cluster));
    *APPEND(world.mail, world.mail_count) = (mail_t){.is_order = true, .edge = edge, .order = *order};
}

static const keeper_actions_t keeper_actions = {on_report, on_fetch, on_flush, on_rerank};
static const dispatcher_actions_t dispatcher_actions = {open_channel, end_channel, on_order};
static const policy_title_t title = {LENGTH_S, TITLE_BYTES};

static void begin_with(policy_settings_t at_edges, policy_settings_t at_repository, double disk_bytes) {
    memset(&world, 0, sizeof world);
    world.cluster = (policy_cluster_t){
        .edge_count = EDGES, .groups = world.groups, .paced = true, .transfer_price = 10, .relay_price = 1};
    for (uint32_t i = 0; i < EDGES; i++) {
        world.edges[i] = i;
        world.rooms[i] = room_open(&world.cluster, disk_bytes);
        world.keepers[i] = keeper_open(world.rooms[i], &at_edges, title, &keeper_actions, &world.edges[i]);
    }
    world.dispatcher = dispatcher_open(&at_repository, &world.cluster, title, &dispatcher_actions, NULL);
}

static void begin(policy_settings_t settings) {
    begin_with(settings, settings, 10 * TITLE_BYTES);
}

static void finish(const char *story) {
    if (story)
        assert_string_equal(world.story.data ? world.story.data + 1 : "", story);
    for (int i = 0; i < EDGES; i++) {
        keeper_close(&world.keepers[i]);
        room_close(&world.rooms[i]);
    }
    dispatcher_close(&world.dispatcher);
    free(world.mail);
    text_free(&world.story);
}

static void deliver(void) {
    for (size_t i = 0; i < world.mail_count; i++) {
        mail_t mail = world.mail[i];
        assert_true(i < 1000);
        if (mail.is_order)
            keeper_order(world.keepers[mail.edge], &mail.order, world.now_s);
        else
            dispatcher_report(world.dispatcher, mail.edge, &mail.report, world.now_s);
    }
    world.mail_count = 0;
}

static void run_until(double end_s) {
    for (int turns = 0;; turns++) {
        assert_true(turns < 10000);
        deliver();
        double next_s = dispatcher_deadline_s(world.dispatcher);
        for (int i = 0; i < EDGES; i++)
            next_s = fmin(next_s, keeper_deadline_s(world.keepers[i]));
        world.now_s = fmax(world.now_s, fmin(next_s, end_s));
        if (next_s > end_s)
            return;
        for (int i = 0; i < EDGES; i++)
            keeper_tick(world.keepers[i], world.now_s);
        dispatcher_tick(world.dispatcher, world.now_s);
    }
}

static void arrive(int edge, double at_s) {
    run_until(at_s);
    if (keeper_arrive(world.keepers[edge], at_s))
        text_format(&world.story, " %g%c=", at_s, 'A' + edge);
    deliver();
}

static keeper_plan_t plan_of(int edge) {
    keeper_plan_t plan;
    keeper_plan(world.keepers[edge], world.now_s, &plan);
    return plan;
}

static policy_settings_t named(policy_kind_t kind) {
    return (policy_settings_t){
        .kind = kind, .window_s = 10, .channels = 1, .batch_size = 3, .max_window_s = 15};
}

static policy_settings_t batching(batch_scheme_t scheme) {
    policy_settings_t settings = named(POLICY_BATCHING);
    settings.scheme = scheme;
    return settings;
}

/* In a story, "5B:patch<4:c1" says that at 5 s edge B takes a patch of 4 s and then channel 1, "8A=" that
 * a viewer shares what A has, "+1" and "-1" that channel 1 is pre-cached and flushed, and "c1=0" that its
 * end is moved. */
static void expect_story(policy_settings_t settings, const char *story) {
    begin(settings);
    const struct {
        int edge;
        double at_s;
    } trace[] = {{0, 1}, {1, 5}, {2, 7}, {0, 8}, {0, 16}, {1, 42}};
    for (size_t i = 0; i < COUNT_OF(trace); i++)
        arrive(trace[i].edge, trace[i].at_s);
    run_until(59);
    finish(story);
}

TEST(caching_policies_keep_their_stories) {
    expect_story(named(POLICY_STREAM_THROUGH),
                 "1A:transfer 5B:transfer 7C:transfer 8A:transfer 16A:transfer 42B:transfer");
    expect_story(named(POLICY_LRU), "1A:transfer 5B:transfer 7C:transfer 8A= 16A= 42B=");
    expect_story(named(POLICY_LIFETIME), "1A:transfer 5B:transfer 7C:transfer 8A= 16A:transfer 42B:transfer");
    expect_story(named(POLICY_REGENERATIVE), "1A:transfer 5B:transfer 7C:transfer 8A= 16A= 42B:transfer");
    expect_story(named(POLICY_CHAINING), "1A:transfer 5B:fromA 7C:fromB 8A= 16A= 42B:transfer");
    expect_story(named(POLICY_AUTO), "1A:transfer 5B:fromA 7C:fromB 8A= 16A= 42B=");
}

TEST(channel_policies_keep_their_stories) {
    policy_settings_t settings = named(POLICY_LATCHING);
    expect_story(settings, "1A:c1 5B:patch<4:c1 7C:patch<6:c1 8A= 16A:c2 42B:c3");
    settings.channels = 2;
    expect_story(settings, "1A:c1 5B:c2<4:c1 7:c2=6 7C:c3<2:c2<6:c1 8A= 16A:c4 42B:c5");
    settings.channels = 1;
    settings.periodic = true;
    expect_story(settings, "1A:c1 5B:patch<4:c1 7C:patch<6:c1 8A= 16A:patch<5:c2 31:c3=0 41:c4=0 "
                           "42B:patch<1:c5");
    settings = named(POLICY_PRECACHING);
    expect_story(settings, "1B+1 1C+1 1A:c1 5B= 7C= 8A= 16B+2 16C+2 16A:c2 26B-2 26C-2 42A+3 42C+3 42B:c3 "
                           "52A-3 52C-3");
    settings.periodic = true;
    expect_story(settings, "1B+1 1C+1 1A:c1 5B= 7C= 8A= 11A+2 11B+2 11C+2 16A= 21B-2 21C-2 21A+3 21B+3 21C+3 "
                           "31A-3 31B-3 31C-3 31:c3=0 31A+4 31B+4 31C+4 41A-4 41B-4 41C-4 41:c4=0 41A+5 "
                           "41B+5 41C+5 42B= 51A-5 51C-5 51A+6 51B+6 51C+6");
}

TEST(batching_schemes_keep_their_stories) {
    expect_story(batching(BATCH_FIXED), "10A:c1 10B:c1 10C:c1 20A:c2 50B:c5");
    expect_story(batching(BATCH_FIXED_GATED), "10A:c1 10B:c1 10C:c1 20A:c2 50B:c3");
    expect_story(batching(BATCH_AUTO_GATED), "11A:c1 11B:c1 11C:c1 26A:c2 52B:c3");
    expect_story(batching(BATCH_SIZE), "7A:c1 7B:c1 7C:c1 42A:c2 42B:c2");
    expect_story(batching(BATCH_MOVING_AVERAGE), "15.25A:c1 15.25B:c1 15.25C:c1 26A:c2 52B:c3");
    expect_story(batching(BATCH_ADAPTIVE), "11A:c1 11B:c1 11C:c1 31A:c2 57B:c3");
    expect_story(batching(BATCH_COMBINED), "11A:c1 11B:c1 11C:c1");
}

TEST(a_window_runs_from_the_first_viewer_who_still_waits) {
    begin(batching(BATCH_AUTO_GATED));
    arrive(0, 0);
    arrive(1, 4);
    run_until(6);
    keeper_renege(world.keepers[0], 6, 6);
    deliver();
    double start_in_s;
    assert_false(keeper_is_batching(world.keepers[0], 6, &start_in_s));
    assert_true(keeper_is_batching(world.keepers[1], 6, &start_in_s));
    assert_near(start_in_s, 8, 0);
    run_until(20);
    keeper_desert(world.keepers[1], 20);
    run_until(21);
    assert_true(dispatcher_is_idle(world.dispatcher, 21));
    finish("14B:c1 20:c1=0");
}

TEST(a_dispatcher_that_is_replaced_starts_its_batch) {
    begin(batching(BATCH_SIZE));
    arrive(0, 1);
    run_until(5);
    dispatcher_release(world.dispatcher, 5);
    deliver();
    finish("5A:c1");
}

TEST(an_offer_that_crosses_an_ask_is_not_flushed_under_its_viewer) {
    begin(named(POLICY_PRECACHING));
    keeper_arrive(world.keepers[0], 0);
    keeper_arrive(world.keepers[1], 0);
    run_until(20);
    finish("0C+1 0A:c1 0B:c1 10C-1");
}

TEST(trimming_keeps_what_lies_between_viewers) {
    for (int trim = 0; trim < 2; trim++) {
        policy_settings_t settings = named(POLICY_LIFETIME);
        settings.trim = trim;
        begin(settings);
        arrive(0, 0);
        arrive(0, 3);
        run_until(50);
        keeper_plan_t plan = plan_of(0);
        assert_true(plan.drop_rest);
        assert_int_equal(plan.span_count, 1);
        assert_near(plan.spans[0].from_s, trim ? 47 : 40, 0);
        assert_near(plan.spans[0].to_s, 50, 0);
        run_until(110);
        assert_true(keeper_is_idle(world.keepers[0], 110));
        finish("0A:transfer 3A=");
    }
}

TEST(windows_shrink_to_the_disk) {
    begin_with(named(POLICY_LATCHING), named(POLICY_LATCHING), TITLE_BYTES * 0.05);
    arrive(0, 0);
    arrive(0, 4);
    arrive(1, 4);
    arrive(2, 6);
    finish("0A:c1 4A= 4B:patch<4:c1 6C:transfer");
}

TEST(viewers_outlast_a_silent_dispatcher) {
    begin(named(POLICY_LATCHING));
    world.deaf = true;
    arrive(0, 0);
    arrive(1, 5);
    world.deaf = false;
    keeper_reconnect(world.keepers[1], 5);
    run_until(9);
    finish("2A:transfer 5B:c1");
}

TEST(a_duplicate_ranks_below_the_last_copy_until_it_is_the_last) {
    begin(named(POLICY_AUTO));
    arrive(0, 0);
    arrive(1, 200);
    assert_true(plan_of(0).fill && plan_of(1).fill);
    double last_copy = plan_of(0).rank;
    assert_true(plan_of(1).rank < last_copy - 2);
    dispatcher_forget(world.dispatcher, 0, 200);
    deliver();
    assert_near(plan_of(1).rank, last_copy, 1e-5);
    finish("0A:transfer 200B:fromA");
}

TEST(relays_stay_in_their_group_and_take_what_a_peer_has) {
    begin(named(POLICY_AUTO));
    world.groups[2] = 1;
    keeper_hold(world.keepers[0], 60, 0);
    arrive(1, 1);
    arrive(2, 2);
    finish("1B:fromA<60:transfer 2C:transfer");
}

TEST(the_price_of_storage_rises_only_when_the_disk_is_full) {
    begin(named(POLICY_AUTO));
    world.deaf = true;
    keeper_t *others[20];
    policy_settings_t settings = named(POLICY_AUTO);
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        others[i] = keeper_open(world.rooms[0], &settings, title, &keeper_actions, world.edges);
        for (size_t views = 0; views <= i; views++)
            keeper_arrive(others[i], (double)i);
        assert_true(i >= 9 || room_storage_price(world.rooms[0]) == 0);
    }
    size_t kept = 0;
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        keeper_plan_t plan;
        keeper_hold(others[i], LENGTH_S, 20);
        keeper_plan(others[i], 20, &plan);
        kept += plan.fill && i >= 10;
    }
    assert_true(room_storage_price(world.rooms[0]) > 0);
    assert_in_range(kept, 7, 10);
    for (size_t i = 0; i < COUNT_OF(others); i++)
        keeper_close(&others[i]);
    finish(NULL);
}

static policy_settings_t any_policy(rng_t *rng) {
    policy_settings_t settings = named((policy_kind_t)rng_below(rng, POLICY_KINDS));
    settings.window_s = (double)(1 + rng_below(rng, 150));
    settings.max_window_s = 2 * settings.window_s;
    settings.trim = rng_below(rng, 2);
    settings.periodic = rng_below(rng, 2);
    settings.channels = 1 + (unsigned)rng_below(rng, POLICY_MAX_CHANNELS);
    settings.scheme = (batch_scheme_t)rng_below(rng, BATCH_SCHEMES);
    return settings;
}

static void do_anything(rng_t *rng) {
    uint32_t edge = (uint32_t)rng_below(rng, EDGES);
    keeper_t *keeper = world.keepers[edge];
    uint64_t choice = rng_below(rng, 10);
    if (choice == 0)
        keeper_renege(keeper, 5, world.now_s);
    else if (choice == 1)
        keeper_desert(keeper, world.now_s);
    else if (choice == 2)
        keeper_hold(keeper, 2 * LENGTH_S * rng_uniform(rng), world.now_s);
    else if (choice == 3)
        dispatcher_forget(world.dispatcher, edge, world.now_s);
    else if (choice == 4)
        keeper_reconnect(keeper, world.now_s);
    else
        keeper_arrive(keeper, world.now_s);
}

/* As during a reload, the two halves need not agree on the policy. */
TEST(any_events_give_valid_messages_and_plans) {
    for (uint64_t seed = 0; seed < 300; seed++) {
        rng_t rng = {seed};
        policy_settings_t at_edges = any_policy(&rng);
        double disk_bytes = TITLE_BYTES * 2 * rng_uniform(&rng);
        begin_with(at_edges, seed % 2 ? at_edges : any_policy(&rng), disk_bytes);
        world.cluster.multicast = rng_below(&rng, 2);
        world.groups[2] = (uint32_t)rng_below(&rng, 2);
        for (int step = 0; step < 100; step++) {
            do_anything(&rng);
            if (rng_below(&rng, 3))
                run_until(world.now_s + rng_exponential(&rng, 8));
            keeper_plan_t plan = plan_of(step % EDGES);
            assert_true(isfinite(plan.rank) && plan.rank > 0 && plan.head_rank >= plan.rank);
            double at_s = 0;
            for (const keeper_span_t *span = plan.spans; span < plan.spans + plan.span_count;
                 at_s = span++->to_s)
                assert_true(at_s <= span->from_s && span->from_s <= span->to_s && span->to_s <= LENGTH_S);
        }
        finish(NULL);
    }
}

TEST(messages_out_of_bounds_are_not_valid) {
    policy_cluster_t cluster = {.edge_count = 2};
    assert_false(policy_report_is_valid(&(policy_report_t){.held_s = NAN}));
    assert_false(policy_report_is_valid(&(policy_report_t){.memory = DEMAND_MEMORIES}));
    assert_false(policy_report_is_valid(&(policy_report_t){.asks = UINT32_MAX}));
    policy_order_t order = {.kind = ORDER_PLAY};
    assert_false(policy_order_is_valid(&order, &cluster));
    order =
        (policy_order_t){.leg_count = 1, .legs = {{SOURCE_RELAY, 0, 9, 0}}, .peer_count = 1, .peers = {1}};
    assert_true(policy_order_is_valid(&order, &cluster));
    order.peers[0] = 2;
    assert_false(policy_order_is_valid(&order, &cluster));
    order = (policy_order_t){.leg_count = 2, .legs = {{SOURCE_PATCH, 0, 3, 0}, {SOURCE_CHANNEL, 4, 9, 1}}};
    assert_false(policy_order_is_valid(&order, &cluster));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(caching_policies_keep_their_stories),
        cmocka_unit_test(channel_policies_keep_their_stories),
        cmocka_unit_test(batching_schemes_keep_their_stories),
        cmocka_unit_test(a_window_runs_from_the_first_viewer_who_still_waits),
        cmocka_unit_test(a_dispatcher_that_is_replaced_starts_its_batch),
        cmocka_unit_test(an_offer_that_crosses_an_ask_is_not_flushed_under_its_viewer),
        cmocka_unit_test(trimming_keeps_what_lies_between_viewers),
        cmocka_unit_test(windows_shrink_to_the_disk),
        cmocka_unit_test(viewers_outlast_a_silent_dispatcher),
        cmocka_unit_test(a_duplicate_ranks_below_the_last_copy_until_it_is_the_last),
        cmocka_unit_test(relays_stay_in_their_group_and_take_what_a_peer_has),
        cmocka_unit_test(the_price_of_storage_rises_only_when_the_disk_is_full),
        cmocka_unit_test(any_events_give_valid_messages_and_plans),
        cmocka_unit_test(messages_out_of_bounds_are_not_valid),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
