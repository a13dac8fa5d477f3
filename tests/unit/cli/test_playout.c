#include "tests/unit/unit.h"

#include "coordinator/cli/load/playout.h"

TEST(a_player_starts_after_its_preroll_and_stalls_when_dry) {
    playout_t player = {.bytes_per_s = 100, .preroll_s = 1, .size = 1000};
    playout_receive(&player, 50, 10);
    assert_false(player.started);
    playout_receive(&player, 150, 11);
    assert_near(player.started_s, 11, 0);
    playout_receive(&player, 100, 12.9);
    assert_int_equal(player.stalls, 0);

    playout_receive(&player, 50, 15); /* dry since 14 */
    assert_int_equal(player.stalls, 1);
    assert_near(playout_position_s(&player, 15), 3, 1e-9);
    playout_receive(&player, 50, 16);
    assert_near(playout_stalled_s(&player, 16), 2, 1e-9);

    playout_receive(&player, 600, 16.5);
    playout_receive(&player, 0, 100);
    assert_int_equal(player.stalls, 1);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_player_starts_after_its_preroll_and_stalls_when_dry)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
