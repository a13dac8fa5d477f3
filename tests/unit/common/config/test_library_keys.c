#include "common/base/memory.h"
#include "common/config/stager_settings.h"
#include "tests/unit/unit.h"

#include <string.h>

#define LTFS "kind: ltfs, mount_points: [/a, /b], "
#define COMMANDS "inventory: [mtx, status], load: [mtx, load], "

static config_t *parse_library(const char *keys, failure_t *why) {
    char *text = string_format("version: 1\ncoordinator: 127.0.0.1:7400\nrepositories:\n"
                               "- {name: r, address: 127.0.0.1:7410, libraries: [{name: l, %s}]}\n",
                               keys);
    config_t *config = config_parse(text, strlen(text), "/etc/c.yaml", why);
    free(text);
    return config;
}

static stager_library_settings_t settings_of(const char *keys) {
    failure_t why;
    config_t *config = parse_library(keys, &why);
    if (!config) {
        fail_msg("%s", why.text);
        return (stager_library_settings_t){0};
    }
    stager_library_settings_t settings = config_library_settings(config->repositories->libraries);
    config_free(&config);
    return settings;
}

TEST(a_preset_fills_in_what_is_not_given) {
    stager_library_settings_t tape = settings_of("kind: emulated, path: /v, preset: lto9, locate: 0s");
    assert_true(tape.heads && !tape.shared && tape.timing.bytes_per_s == 400e6);
    assert_near(timing_latency_s(&tape.timing), 85 + 20 + 17, 0);

    tape = settings_of(LTFS "commands: {" COMMANDS "unload: [mtx, unload]}");
    assert_int_equal(tape.timing.drives, 2);
    assert_near(timing_head_s(&tape.timing), 201 + 20, 0.01);

    tape =
        settings_of("kind: emulated, path: /v, drives: 4, robots: 2, rate: 1MB/s, exchange: 3s, striped: on");
    assert_true(tape.timing.drives == 1 && tape.timing.bytes_per_s == 4e6 && tape.timing.exchange_s == 6);
}

TEST(a_key_that_cannot_work_is_refused_with_the_reason) {
    static const char *const cases[][2] = {
        {"kind: emulated", "'path' is missing"},
        {"path: /v, exchange: 10s", "exchange: this key is for emulated and ltfs"},
        {"path: /v, staging: trail", "read directly"},
        {"kind: ltfs, path: /v", "`mount_points` instead"},
        {LTFS "drives: 3", "there are 2 mount points"},
        {LTFS "commands: {load: [mtx]}", "needs inventory, load and unload"},
        {LTFS "commands: {" COMMANDS "unload: mtx unload}", "write it as a list"},
        {LTFS "commands: {" COMMANDS "unload: [mt, '{device}']}", "needs the library's `devices`"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        failure_t why;
        assert_null(parse_library(cases[i][0], &why));
        if (!strstr(why.text, cases[i][1]))
            fail_msg("%s gave: %s", cases[i][0], why.text);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_preset_fills_in_what_is_not_given),
        cmocka_unit_test(a_key_that_cannot_work_is_refused_with_the_reason),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
