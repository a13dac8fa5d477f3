#include "common/base/json.h"
#include "common/base/memory.h"
#include "coordinator/history/points.h"
#include "coordinator/history/usage.h"
#include "coordinator/registry/member.h"
#include "tests/unit/unit.h"

#include <math.h>

enum { DAY_S = 86400 };

static database_t *open_in(void **state) {
    database_t *database = archive_open_database(*state, NULL);
    assert_true(database && database_run(database, "BEGIN", ""));
    return database;
}

static void put(database_t *database, archive_write_fn *write, json_t *input) {
    write(database, input);
    json_decref(input);
}

static json_t *get(database_t *database, archive_read_fn *read, json_t *input) {
    json_t *output = read(database, input);
    json_decref(input);
    return output;
}

static int64_t count_of(database_t *database, const char *sql) {
    int64_t count = 0;
    for (sqlite3_stmt *row = database_query(database, sql, ""); database_row(row);)
        count = sqlite3_column_int64(row, 0);
    return count;
}

static void points_stay_bounded_and_cover_every_span(void **state) {
    database_t *database = open_in(state);
    double end_s = 1000.0 * DAY_S, at_s = 0;
    while (at_s < end_s) {
        at_s += fmax(POINTS_STEP_S, fmin(5 * 3600, (end_s - at_s) / 700));
        put(database, points_write, json_pack("{s:f, s:{s:[f]}}", "at_s", at_s, "subjects", "north", at_s));
    }
    assert_in_range(count_of(database, "SELECT count(*) FROM points"), 3000, 3790);

    const double spans_s[] = {60, 900, 3600, DAY_S, 30 * DAY_S, 400 * DAY_S};
    for (size_t i = 0; i < COUNT_OF(spans_s); i++) {
        double from_s = at_s - spans_s[i];
        json_t *found = get(database, points_read,
                            json_pack("{s:s, s:f, s:f}", "subject", "north", "from_s", from_s, "to_s", at_s));
        json_t *points = json_object_get(found, "points");
        assert_true(json_number_at(json_array_get(points, 0), "at_s") <= from_s);
        assert_true(json_number_at(json_array_get(points, 1), "at_s") > from_s);
        assert_true(json_number_at(json_array_get(points, json_array_size(points) - 1), "at_s") == at_s);
        json_decref(found);
    }
    database_close(&database);
}

static void tally(database_t *database, const char *edge, double now_s, const char *line) {
    put(database, usage_write,
        json_pack("{s:s, s:f, s:f, s:[o]}", "edge", edge, "now_s", now_s, "window_s", 100.0, "titles",
                  json_loads(line, 0, NULL)));
}

static void usage_adds_up_fades_and_is_trimmed(void **state) {
    database_t *database = open_in(state);
    tally(database, "north", 0, "{\"id\": \"old\", \"views\": 50}");
    tally(database, "north", 900,
          "{\"id\": \"it's\", \"views\": 2, \"stored_bytes\": 10, \"policy\": \"lru\"}");
    tally(database, "north", 950, "{\"id\": \"it's\", \"transfer_bytes\": 7, \"relay_bytes\": -1}");
    tally(database, "south", 1000, "{\"id\": \"it's\", \"views\": 1, \"policy\": \"auto\"}");
    tally(database, "south", 1000, "[\"not a line\"]");

    json_t *top = get(
        database, usage_top,
        json_pack("{s:f, s:f, s:i, s:i}", "now_s", 1000.0, "window_s", 100.0, "faded_views", 1, "limit", 1));
    json_t *first = json_array_get(json_object_get(top, "titles"), 0);
    assert_int_equal(json_number_at(top, "total"), 2);
    assert_string_equal(json_text_at(first, "policy"), "auto");
    assert_near(json_number_at(first, "faded_views"), 2 / M_E + 1, 1e-9);
    assert_near(json_number_at(first, "stored_byte_s"), 1000, 1e-9);
    assert_int_equal(json_number_at(first, "transfer_bytes") + json_number_at(first, "relay_bytes"), 7);
    json_decref(top);

    put(database, usage_trim, json_pack("{s:i}", "most", 1));
    json_t *holders = get(database, usage_holders, json_pack("{s:s}", "path", "it's/low/1.ts"));
    assert_string_equal(json_text_at(holders, "id"), "it's");
    assert_int_equal(json_number_at(json_object_get(holders, "edges"), "north"), 10);
    assert_int_equal(count_of(database, "SELECT count(*) FROM usage"), 1);
    json_decref(holders);
    database_close(&database);
}

static void report(member_t *member, double relayed, double transferred) {
    ledger_take_sample(&member->ledger, "coldreel_fetched_bytes_total", "source=\"relay\"", relayed);
    ledger_take_sample(&member->ledger, "coldreel_fetched_bytes_total", "source=\"patch\"", transferred);
    ledger_take_sample(&member->ledger, "coldreel_fetched_bytes_total", "source=\"channel\"", transferred);
    ledger_take_sample(&member->ledger, "coldreel_fetched_bytes_total", "source=\"odd\"", NAN);
    ledger_settle(&member->ledger, false);
}

TEST(a_ledger_counts_each_byte_once_across_restarts) {
    member_t *member = member_new("north", ROLE_EDGE, 0);
    report(member, 5, 10);
    ledger_end_session(&member->ledger);
    ledger_begin_run(&member->ledger);
    report(member, 7, 1);
    json_t *saved = member_pack(member);
    report(member, 8, 2);
    member_free(&member);

    member = member_unpack("north", saved, 0);
    report(member, 9, 3);
    assert_int_equal(member->ledger.totals.of[FIGURE_RELAY_IN_BYTES], 5 + 9);
    assert_int_equal(member->ledger.totals.of[FIGURE_TRANSFER_IN_BYTES], 20 + 6);
    member_free(&member);
    json_decref(saved);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        unit_test_in_folder(points_stay_bounded_and_cover_every_span),
        unit_test_in_folder(usage_adds_up_fades_and_is_trimmed),
        cmocka_unit_test(a_ledger_counts_each_byte_once_across_restarts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
