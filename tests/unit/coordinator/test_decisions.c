#include "common/base/json.h"
#include "common/base/memory.h"
#include "coordinator/api/choice.h"
#include "coordinator/api/forecast.h"
#include "tests/unit/unit.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

TEST(the_subnet_comes_before_load_and_load_before_holdings) {
    candidate_t edges[] = {
        {.name = "far", .nearness = NEARNESS_ELSEWHERE, .stored_bytes = 9},
        {.name = "idle", .nearness = 112, .viewers = 40},
        {.name = "holder", .nearness = 112, .viewers = 50, .stored_bytes = 5},
        {.name = "wide", .nearness = 104},
    };
    assert_string_equal(choice_of_edge(edges, 4, "a")->name, "holder");
    edges[2].arriving = 20;
    assert_string_equal(choice_of_edge(edges, 4, "a")->name, "idle");
    edges[2] = (candidate_t){.name = "holder", .nearness = 112, .viewers = 39};
    assert_string_equal(choice_of_edge(edges, 4, "a")->name, "holder");
    assert_string_equal(choice_of_edge(edges, 1, "a")->name, "far");
}

TEST(equal_edges_share_titles_and_a_title_keeps_to_one) {
    candidate_t edges[] = {{.name = "north"}, {.name = "south"}, {.name = "west"}};
    size_t counts[3] = {0};
    for (int i = 0; i < 900; i++) {
        char title[16];
        snprintf(title, sizeof title, "t%d", i);
        size_t chosen = choice_of_edge(edges, 3, title) - edges;
        counts[chosen]++;
        assert_true(chosen == 2 || choice_of_edge(edges, 2, title) == &edges[chosen]);
    }
    for (size_t i = 0; i < COUNT_OF(counts); i++)
        assert_in_range(counts[i], 250, 350);
}

static json_t *papers_example(void) {
    return json_pack("{s:f, s:i, s:i, s:f, s:i, s:i, s:f, s:i, s:i, s:f, s:i, s:f, s:f, s:s}", "views_per_s",
                     200 / 3600.0, "titles", 4000, "zipf", 0, "title_bytes", 1e9, "length_s", 5400, "edges",
                     10, "disk_bytes", 45e9, "libraries", 8, "drives", 1, "drive_bytes_per_s", 15.107e6,
                     "startup_delay_s", 120, "outage", 0.05, "transfer_gb", 0.05, "staging", "complete");
}

TEST(a_forecast_of_the_papers_example_gives_its_figures) {
    json_t *inputs = papers_example(), *answer = forecast_describe(inputs);
    json_t *prediction = json_object_get(answer, "prediction"),
           *library = json_object_get(prediction, "library");
    assert_near(json_number_at(library, "use"), 0.4545, 0.001);
    assert_near(json_number_at(library, "outage"), 0.0482, 0.01);
    assert_near(json_number_at(library, "startup_delay_s"), 120, 0.001);
    assert_near(json_number_at(library, "partitioned_bytes_per_s"), 71.4e6, 0.01);
    assert_near(json_number_at(json_object_get(prediction, "cost_per_hour"), "vod"), 200 * 0.05, 0.001);
    json_decref(answer);

    json_object_set_new(inputs, "views_per_s", json_real(560 / 3600.0));
    answer = forecast_describe(inputs);
    prediction = json_object_get(answer, "prediction");
    assert_non_null(strstr(json_text_at(answer, "why"), "overloaded"));
    assert_true(json_is_null(json_object_get(prediction, "library")));
    assert_int_equal(json_number_at(prediction, "drives_needed"), 2);
    json_decref(answer);
    json_decref(inputs);
}

TEST(more_demand_never_makes_an_edges_disk_larger) {
    json_t *inputs = papers_example();
    json_object_set_new(inputs, "views_per_s", json_real(2000 / 3600.0));
    json_object_set_new(inputs, "drives", json_integer(20));
    json_t *answer = forecast_describe(inputs), *prediction = json_object_get(answer, "prediction");
    assert_near(json_number_at(prediction, "edge_storage_bytes"), 45e9, 1e-6);
    assert_near(json_number_at(prediction, "miss_probability"), 1 - 45 / 4000.0, 1e-6);
    assert_near(json_number_at(json_object_get(prediction, "cost_per_hour"), "vod"), 2000 * 0.05, 0.001);
    assert_non_null(strstr(json_text_at(answer, "why"), "301 GB"));
    json_decref(answer);
    json_decref(inputs);
}

TEST(a_forecast_answers_at_each_inputs_bounds) {
    for (const forecast_input_t *input = forecast_inputs; input->parameter; input++) {
        for (int high = 0; high < 2; high++) {
            json_t *inputs = papers_example();
            json_object_set_new(inputs, "titles", json_integer(20));
            json_object_set_new(inputs, input->field, json_real(high ? input->most : input->least));
            json_t *answer = forecast_describe(inputs);
            assert_true(
                json_is_real(json_object_get(json_object_get(answer, "prediction"), "miss_probability")));
            json_decref(answer);
            json_decref(inputs);
        }
    }
}

TEST(the_zipf_exponent_is_recovered_from_views) {
    json_t *views = json_array();
    assert_true(isnan(forecast_fit_zipf(views)));
    for (int rank = 1; rank <= 500; rank++)
        json_array_append_new(views, json_real(round(300 / pow(rank, 0.78))));
    assert_near(forecast_fit_zipf(views), 0.78, 0.02);
    json_decref(views);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_subnet_comes_before_load_and_load_before_holdings),
        cmocka_unit_test(equal_edges_share_titles_and_a_title_keeps_to_one),
        cmocka_unit_test(a_forecast_of_the_papers_example_gives_its_figures),
        cmocka_unit_test(more_demand_never_makes_an_edges_disk_larger),
        cmocka_unit_test(a_forecast_answers_at_each_inputs_bounds),
        cmocka_unit_test(the_zipf_exponent_is_recovered_from_views),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
