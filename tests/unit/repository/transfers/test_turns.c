/* The order in which transfers send. */
#include "common/base/memory.h"
#include "repository/transfers/turns.h"
#include "tests/unit/unit.h"

#include <string.h>

static char sent[16];
static const char *held_library;

static void note_sent(turn_t *turn) {
    sent[strlen(sent)] = turn->library[0];
}

static double hold_one_library(void *context, const turn_t *turn) {
    (void)context;
    return held_library && strcmp(turn->library, held_library) == 0 ? 0.001 : 0;
}

static void ignore(void *context) {
    (void)context;
}

TEST(the_neediest_goes_first_and_one_held_back_lets_the_others_by) {
    uv_loop_t loop;
    uv_loop_init(&loop);
    bus_t *bus = bus_open(&loop, &(bus_settings_t){.name = "test", .timeout_s = 5}, NULL);
    bus_peer_t *peer = bus_dial(bus, ""); /* no address: it never connects */
    turns_t *turns = turns_open(&loop, note_sent);
    turns_set_gate(turns, &(turn_gate_t){.pass = hold_one_library, .done = ignore});

    turn_t line[] = {{.library = "prefetch", .is_prefetch = true, .dry_s = 0},
                     {.library = "late", .dry_s = 90},
                     {.library = "held", .dry_s = 1},
                     {.library = "gone", .dry_s = 2},
                     {.library = "soon", .dry_s = 99},
                     {.library = "middle", .dry_s = 30}};
    for (size_t i = 0; i < COUNT_OF(line); i++) {
        line[i].peer = peer;
        turns_join(turns, &line[i]);
    }
    turns_leave(turns, &line[3]);
    line[4].dry_s = 3;
    turns_join(turns, &line[4]);
    held_library = "held";
    turns_run(turns);
    assert_string_equal(sent, "smlp");

    held_library = NULL;
    while (strlen(sent) < 5)
        uv_run(&loop, UV_RUN_ONCE);
    assert_string_equal(sent, "smlph");

    turns_close(&turns);
    bus_hang_up(&peer);
    bus_close(&bus);
    uv_run(&loop, UV_RUN_DEFAULT);
    assert_int_equal(uv_loop_close(&loop), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_neediest_goes_first_and_one_held_back_lets_the_others_by),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
