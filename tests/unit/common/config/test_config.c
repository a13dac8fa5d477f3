#include "common/base/files.h"
#include "common/base/memory.h"
#include "common/config/sections.h"
#include "tests/unit/unit.h"

#include <string.h>

#define COORDINATOR "coordinator: {address: 127.0.0.1:7400}\n"
#define EDGE "edges:\n  - {name: north, address: 127.0.0.1:7421"

static config_t *parse(const char *text) {
    failure_t why;
    config_t *config = config_parse(text, strlen(text), "/etc/c.yaml", &why);
    if (!config)
        fail_msg("%s", why.text);
    return config;
}

static void assert_refused(const char *text, const char *cause) {
    failure_t why = {"accepted"};
    config_t *config = config_parse(text, strlen(text), "/etc/c.yaml", &why);
    if (config || !strstr(why.text, cause))
        fail_msg("wanted \"%s\", got \"%s\"", cause, why.text);
}

static char *read_manual(void) {
    text_t manual = {0};
    assert_true(files_read("docs/configuration.md", 1 << 20, &manual, NULL));
    return text_take(&manual);
}

static char *manual_example(void) {
    char *manual = read_manual(), *start = strstr(manual, "```yaml\n") + strlen("```yaml\n");
    char *example = string_format("%.*s", (int)(strstr(start, "```") - start), start);
    free(manual);
    return example;
}

TEST(reads_the_example_of_the_manual) {
    char *example = manual_example();
    config_t *config = parse(example);
    assert_string_equal(config->state, "/etc/state");
    assert_int_equal(config->segment_bytes, 8 << 20);
    assert_true(config->pacing.enabled);
    assert_string_equal(config->policy.name, "auto");
    const library_config_t *tape = &config_find_node(config, "vault")->libraries[1];
    assert_int_equal(tape->kind, LIBRARY_EMULATED);
    assert_string_equal(tape->path, "/etc/archive");
    assert_near(tape->bytes_per_s, 40e6, 0);
    assert_string_equal(config->edges[1].url, "http://127.0.0.1:8082");
    assert_string_equal(config->edges[1].listen, "127.0.0.1:7422");
    assert_int_equal(config->edges[1].disk_bytes, 50000000000);
    config_free(&config);
    free(example);
}

static json_t *describe(const void *bytes, size_t size) {
    config_t *config = config_parse(bytes, size, "/etc/c.yaml", NULL);
    assert_non_null(config);
    json_t *values = keys_describe(&cluster_section, config);
    config_free(&config);
    return values;
}

/* ASCII with CRLF, in units of `width` bytes with the character at `position`. */
static text_t save_as(const char *ascii, const char *mark, size_t mark_size, size_t width, size_t position) {
    text_t saved = {0};
    text_add_bytes(&saved, mark, mark_size);
    for (; *ascii; ascii++)
        for (int is_return = *ascii == '\n'; is_return >= 0; is_return--) {
            char unit[4] = {0};
            unit[position] = is_return ? '\r' : *ascii;
            text_add_bytes(&saved, unit, width);
        }
    return saved;
}

TEST(reads_the_same_however_it_was_saved) {
    char *example = manual_example();
    json_t *clean = describe(example, strlen(example));
    text_t saved[] = {
        save_as(example, "\xef\xbb\xbf", 3, 1, 0),
        save_as(example, "\xff\xfe", 2, 2, 0),
        save_as(example, "\xfe\xff", 2, 2, 1),
        save_as(example, "", 0, 2, 0),
        save_as(example, "", 0, 2, 1),
        save_as(example, "\xff\xfe\0\0", 4, 4, 0),
        save_as(example, "", 0, 4, 0),
        save_as(example, "", 0, 4, 3),
    };
    for (size_t i = 0; i < COUNT_OF(saved); i++) {
        json_t *values = describe(saved[i].data, saved[i].length);
        assert_true(json_equal(clean, values));
        json_decref(values);
        text_free(&saved[i]);
    }
    json_decref(clean);
    free(example);
}

TEST(takes_shorthands_and_merges) {
    config_t *config = parse("coordinator: localhost:7400\npacing: off\npolicy: LRU\nedges:\n"
                             "  - &site {name: a, address: 127.0.0.1:7421, http: '0.0.0.0:81', disk: 10 gb}\n"
                             "  - {<<: *site, name: b, address: '[::1]:7422', http: '[::]:82'}\n");
    assert_false(config->pacing.enabled);
    assert_string_equal(config->policy.name, "lru");
    assert_string_equal(config->coordinator.url, "http://localhost:8080");
    assert_string_equal(config->edges[0].url, "http://127.0.0.1:81");
    assert_string_equal(config->edges[1].url, "http://[::1]:82");
    assert_int_equal(config->edges[1].disk_bytes, 10000000000);
    config_free(&config);
}

TEST(names_the_line_and_the_cause) {
    static const char *const cases[][2] = {
        {"", "c.yaml:1: the file is empty"},
        {"state: x\n", "c.yaml:1: the key 'coordinator' is missing"},
        {COORDINATOR "pacng: off\n", "c.yaml:2: unknown key 'pacng'; did you mean 'pacing'?"},
        {COORDINATOR "policy: latchng\n", "c.yaml:2: name: 'latchng' is not known; did you mean 'latching'?"},
        {COORDINATOR "pacing: flase\n", "c.yaml:2: enabled: 'flase' is neither on nor off"},
        {COORDINATOR "drain: 1s\ndrain: 2s\n",
         "c.yaml:3: duplicate key 'drain': it is already set on line 2"},
        {COORDINATOR "drain:\n", "c.yaml:2: drain: it has no value"},
        {COORDINATOR "version: 2\n", "c.yaml:2: version: this release reads version 1"},
        {COORDINATOR "default_bitrate: 8mb/s\n", "c.yaml:2: default_bitrate: '8mb/s' could be bits or bytes"},
        {COORDINATOR "goals:\n\toutage: 1%\n", "c.yaml:3: YAML does not indent with tabs"},
        {"state:\xc2\xa0x\n" COORDINATOR, "c.yaml:1: this line has a no-break space"},
        {COORDINATOR "# caf\xe9\n", "c.yaml:2: this is not UTF-8"},
        {COORDINATOR "---\ndrain: 1s\n", "c.yaml:3: a second document"},
        {COORDINATOR "key: nowhere\n", "c.yaml:2: key: cannot read /etc/nowhere"},
        {COORDINATOR "edges: {name: north}\n", "c.yaml:2: edges: this must be a list"},
        {COORDINATOR EDGE ", disk: -5GB}\n", "c.yaml:3: disk: '-5GB' is negative"},
        {COORDINATOR EDGE ", disk: 5GG}\n", "c.yaml:3: disk: '5GG' has an unknown unit"},
        {COORDINATOR EDGE ", url: 'north:80'}\n", "c.yaml:3: url:"},
        {COORDINATOR EDGE ", http: '0.0.0.0:8080'}\n", "c.yaml:3: http: port 8080 of north clashes"},
        {COORDINATOR EDGE ", http: 'localhost:7421'}\n", "c.yaml:3: http: port 7421 of north clashes"},
        {COORDINATOR EDGE "}\n  - {name: north, address: 127.0.0.1:1}\n", "c.yaml:4: duplicate name"},
        {COORDINATOR "edges: [{name: ../up, address: 127.0.0.1:1}]\n", "c.yaml:2: name: '../up' must be"},
        {COORDINATOR "repositories: [{name: r, address: 127.0.0.1:1, libraries: [{name: l, path: .}]}]\n",
         "c.yaml:2: path: the state folder, /etc/state, lies inside this library"},
        {COORDINATOR EDGE ", listen: '0.0.0.0:7421'}\n", "c.yaml:3: 0.0.0.0:7421 is not a loopback address"},
        {"coordinator: hub:7400\n",
         "c.yaml:1: hub:7400 is not a loopback address, so the cluster needs a key"},
        {"coordinator: 127.0.0.1:70000\n", "port between 1 and 65535"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_refused(cases[i][0], cases[i][1]);
}

TEST(refuses_what_is_too_large) {
    text_t text = {0};
    text_add(&text, "a0: &a0 [x, x, x, x, x, x, x, x]\n");
    for (int i = 1; i < 12; i++)
        text_format(&text, "a%d: &a%d [*a%d, *a%d, *a%d, *a%d]\n", i, i, i - 1, i - 1, i - 1, i - 1);
    assert_refused(text.data, "over the limit of 100000 values");
    text_free(&text);
    assert_refused("a: &a [*a]\n", "no finished anchor");
    for (int i = 0; i < 1000; i++)
        text_add(&text, "[");
    assert_refused(text.data, "deeper than the limit of 16");
    while (text.length <= DOCUMENT_MAX_BYTES)
        text_add(&text, "# a long comment\n");
    assert_refused(text.data, "longer than the limit");
    text_free(&text);
}

static void a_key_opens_other_hosts(void **state) {
    char *path = string_format("%s/cluster.key", (char *)*state), *key = cluster_key_generate();
    char *text = string_format("key: %s\ncoordinator: hub:7400\nedges:\n"
                               "  - {name: a, address: a:7421, http: '0.0.0.0:80'}\n"
                               "  - {name: b, address: b:7421, http: '0.0.0.0:80'}\n",
                               path);
    assert_true(files_replace(path, key, strlen(key), 0600, NULL));
    config_t *config = parse(text);
    assert_true(config->has_key);
    config_free(&config);
    assert_true(files_replace(path, key, strlen(key) - 3, 0600, NULL));
    assert_refused(text, "does not hold a key");
    free(text);
    free(key);
    free(path);
}

TEST(tells_a_reload_from_a_restart) {
    config_t *running = parse(COORDINATOR EDGE "}\n"), *paced = parse("pacing: off\n" COORDINATOR EDGE "}\n"),
             *moved = parse(COORDINATOR EDGE ", http: 127.0.0.1:99}\n"), *gone = parse(COORDINATOR);
    failure_t why;
    assert_true(config_can_reload(running, paced, "north", &why));
    assert_true(config_can_reload(running, moved, "coordinator", &why));
    assert_false(config_can_reload(running, moved, "north", &why));
    assert_non_null(strstr(why.text, "'http' needs a restart"));
    assert_false(config_can_reload(running, gone, "north", &why));
    config_free(&running);
    config_free(&paced);
    config_free(&moved);
    config_free(&gone);
}

static void assert_documented(const char *manual, const section_t *section, int depth) {
    char heading[100], start[100];
    snprintf(heading, sizeof heading, "# %s\n", section->title);
    const char *part = strstr(manual, heading);
    if (!part) {
        fail_msg("docs/configuration.md has no heading \"%s\"", section->title);
        return;
    }
    const char *next_part = strstr(part, "\n##");
    for (size_t i = 0; i < section->key_count; i++) {
        const config_key_t *key = &section->keys[i];
        if (key->fallback)
            snprintf(start, sizeof start, "\n| `%s` | `%s` |", key->name, key->fallback);
        else
            snprintf(start, sizeof start, "\n| `%s` |", key->name);
        const char *row = strstr(part, start);
        if (!row || (next_part && row > next_part))
            fail_msg("docs/configuration.md has no row under \"%s\" that starts%s", section->title, start);
        if (key->section && depth < 4)
            assert_documented(manual, key->section, depth + 1);
    }
    if (section->base)
        assert_documented(manual, section->base, depth);
}

TEST(the_manual_has_every_key_and_default) {
    char *manual = read_manual();
    assert_documented(manual, &cluster_section, 0);
    free(manual);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_the_example_of_the_manual),
        cmocka_unit_test(reads_the_same_however_it_was_saved),
        cmocka_unit_test(takes_shorthands_and_merges),
        cmocka_unit_test(names_the_line_and_the_cause),
        cmocka_unit_test(refuses_what_is_too_large),
        unit_test_in_folder(a_key_opens_other_hosts),
        cmocka_unit_test(tells_a_reload_from_a_restart),
        cmocka_unit_test(the_manual_has_every_key_and_default),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
