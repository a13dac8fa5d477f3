#include "tests/unit/unit.h"

#include "common/base/database.h"
#include "common/base/heap.h"
#include "common/base/map.h"
#include "common/base/memory.h"
#include "common/base/options.h"
#include "common/base/process.h"
#include "common/base/rng.h"
#include "common/base/workers.h"
#include "common/metrics/metrics.h"

METRIC_BY(by_name, METRIC_COUNTER, "test_by_name_total", "A family.", "name")
METRIC(delays, METRIC_SECONDS, "test_delay_seconds", "A histogram.")

TEST(a_map_agrees_with_an_array) {
    int values[500];
    bool present[COUNT_OF(values)] = {0};
    map_t map = {0};
    rng_t rng = {1};
    for (int step = 0; step < 20000; step++) {
        size_t key = rng_below(&rng, COUNT_OF(values));
        bool put = rng_below(&rng, 2);
        void *old = put ? map_put(&map, &key, sizeof key, &values[key]) : map_remove(&map, &key, sizeof key);
        assert_ptr_equal(old, present[key] ? &values[key] : NULL);
        present[key] = put;
    }
    MAP_FOREACH (entry, &map) {
        size_t key = (size_t)((int *)entry->value - values);
        assert_true(present[key]);
        present[key] = false;
        map_remove(&map, &key, sizeof key);
    }
    assert_null(memchr(present, true, sizeof present));
    assert_int_equal(map.count, 0);
    map_clear(&map, NULL);
}

TEST(a_heap_gives_the_least_after_any_changes) {
    heap_node_t nodes[200] = {0};
    heap_t heap = {0};
    rng_t rng = {2};
    for (int step = 0; step < 5000; step++) {
        heap_node_t *node = &nodes[rng_below(&rng, COUNT_OF(nodes))];
        if (rng_below(&rng, 3))
            heap_set(&heap, node, (double)rng_below(&rng, 20), rng_uniform(&rng));
        else
            heap_remove(&heap, node);
        const heap_node_t *first = heap_first(&heap);
        for (node = nodes; first && node < nodes + COUNT_OF(nodes); node++)
            if (heap_node_is_queued(node))
                assert_true(first->key < node->key || (first->key == node->key && first->tie <= node->tie));
    }
    heap_free(&heap);
}

TEST(text_stays_text) {
    text_t text = {0};
    text_add_html(&text, "<b a='1'>\"&\xff\xc3\xa9");
    assert_string_equal(text.data, "&lt;b a=&#39;1&#39;&gt;&quot;&amp;\xef\xbf\xbd\xc3\xa9");
    text_free(&text);
    text_add_url_path(&text, "a b/+%#\xc3\xa9.mp4");
    assert_string_equal(text.data, "a%20b/%2B%25%23%C3%A9.mp4");
    text_free(&text);
    assert_false(utf8_is_valid("\xc0\xaf", 2));
    assert_false(utf8_is_valid("\xed\xa0\x80", 3));
    assert_true(utf8_is_valid("\xf0\x9f\x8e\xac", 4));
}

TEST(metrics_escape_labels_and_count_buckets) {
    metric_add(metric_child(&by_name, "a\"b\\c\nd", NULL), 2);
    metric_observe(&delays, 0.3);
    metric_observe(&delays, 1e6);
    text_t text = {0};
    metrics_write_prometheus(&text);
    assert_non_null(strstr(text.data, "test_by_name_total{name=\"a\\\"b\\\\c\\nd\"} 2\n"));
    assert_non_null(strstr(text.data, "test_delay_seconds_bucket{le=\"0.25\"} 0\n"));
    assert_non_null(strstr(text.data, "test_delay_seconds_bucket{le=\"0.5\"} 1\n"));
    assert_non_null(strstr(text.data, "test_delay_seconds_count 2\n"));
    text_free(&text);
}

TEST(options_take_both_forms_and_refuse_the_rest) {
    const char *port = NULL, *json = NULL;
    const option_t options[] = {{"port", "P", "", &port}, {"json", NULL, "", &json}};
    const command_line_t line = {"coldreel test", "[DIR]", "", options, COUNT_OF(options), 0, 1};
    char *good[] = {"test", "--port=80", "--json", "--", "--folder"};
    int count = COUNT_OF(good);
    assert_int_equal(options_parse(&line, &count, good), OPTIONS_GO_ON);
    assert_string_equal(port, "80");
    assert_non_null(json);
    assert_int_equal(count, 2);
    assert_string_equal(good[1], "--folder");

    char *bad[][3] = {{"test", "--prot", "80"},
                      {"test", "--port", "--json"},
                      {"test", "a", "b"},
                      {"test", "--json=1", "a"}};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_int_equal(options_parse(&line, &(int){3}, bad[i]), EXIT_USAGE);
}

TEST(a_process_gives_its_output_its_complaint_or_runs_out_of_time) {
    text_t output = {0};
    failure_t why;
    assert_true(
        process_run(&(process_t){(const char *[]){"echo", "$HOME; x", NULL}, 60, &output, NULL}, &why));
    assert_string_equal(output.data, "$HOME; x\n");
    text_free(&output);
    assert_false(process_run(
        &(process_t){(const char *[]){"sh", "-c", "echo oh >&2; exit 3", NULL}, .limit_s = 60}, &why));
    assert_string_equal(why.text, "sh exited with 3: oh");
    assert_false(process_run(&(process_t){(const char *[]){"sleep", "600", NULL}, .limit_s = 0.05}, &why));
    assert_non_null(strstr(why.text, "did not finish"));
    assert_false(process_run(&(process_t){(const char *[]){"/no/such/program", NULL}, .limit_s = 60}, &why));
}

static void a_database_migrates_and_refuses_a_later_format(void **folder) {
    static const char *const steps[] = {"CREATE TABLE t (a TEXT)", "ALTER TABLE t ADD b INTEGER DEFAULT 7"};
    char *path = string_format("%s/test.db", (char *)*folder);
    failure_t why;
    database_t *database = database_open(path, steps, 1, &why);
    assert_true(database_run(database, "INSERT INTO t VALUES (?)", "s", "'; DROP TABLE t"));
    database_close(&database);

    database = database_open(path, steps, 2, &why);
    sqlite3_stmt *row = database_query(database, "SELECT a FROM t WHERE b = ?", "i", (int64_t)7);
    assert_true(database_row(row));
    assert_string_equal(sqlite3_column_text(row, 0), "'; DROP TABLE t");
    database_close(&database);

    assert_null(database_open(path, steps, 1, &why));
    assert_non_null(strstr(why.text, "later release"));
    free(path);
}

static text_t worked;

static void note_work(void *letter) {
    text_add(&worked, letter);
}

/* On the one worker, so that all is queued before any of it starts. */
static void submit_both_kinds(void *workers) {
    workers_submit(workers, note_work, NULL, NULL, "a");
    workers_submit(workers, note_work, NULL, NULL, "b");
    workers_submit_urgent(workers, note_work, "1");
    workers_submit_urgent(workers, note_work, "2");
    workers_submit_urgent(workers, note_work, "3");
    workers_submit_urgent(workers, note_work, "4");
}

TEST(urgent_work_overtakes_the_rest_without_starving_it) {
    workers_t *workers = workers_open_behind("test", 1);
    workers_submit(workers, submit_both_kinds, NULL, NULL, workers);
    workers_close(&workers);
    assert_string_equal(worked.data, "1a2b34");
    text_free(&worked);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_map_agrees_with_an_array),
        cmocka_unit_test(a_heap_gives_the_least_after_any_changes),
        cmocka_unit_test(text_stays_text),
        cmocka_unit_test(metrics_escape_labels_and_count_buckets),
        cmocka_unit_test(options_take_both_forms_and_refuse_the_rest),
        cmocka_unit_test(a_process_gives_its_output_its_complaint_or_runs_out_of_time),
        cmocka_unit_test(urgent_work_overtakes_the_rest_without_starving_it),
        unit_test_in_folder(a_database_migrates_and_refuses_a_later_format),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
