#include "common/base/memory.h"
#include "common/base/rng.h"
#include "common/catalogue/listings.h"
#include "common/catalogue/search.h"
#include "tests/unit/unit.h"

#include <stdio.h>

typedef struct {
    const char *id;
    uint64_t size; /* also its version and its time; 0 removes it */
    Coldreel__TitleKind kind;
} line_t;

static database_t *open_in(void **state) {
    char *path = string_format("%s/replica.db", (char *)*state);
    database_t *database = listings_open(path, NULL);
    free(path);
    assert_non_null(database);
    return database;
}

static listings_effect_t apply(database_t *database, const char *repository, uint64_t epoch, bool current,
                               line_t line) {
    version_t version = {{(uint8_t)line.size}};
    Coldreel__TitleSummary title = COLDREEL__TITLE_SUMMARY__INIT, *titles = &title;
    title.id = (char *)line.id;
    title.removed = line.size == 0;
    title.size = title.modified_s = (int64_t)line.size;
    title.kind = line.kind;
    title.version = (ProtobufCBinaryData){VERSION_BYTES, version.bytes};
    Coldreel__CataloguePage page = COLDREEL__CATALOGUE_PAGE__INIT;
    page.epoch = epoch;
    page.current = current;
    page.titles = &titles;
    page.n_titles = 1;
    listings_effect_t effect = {0};
    assert_true(listings_apply(database, repository, &page, &effect));
    return effect;
}

static void put(database_t *database, const char *repository, line_t line) {
    listings_effect_t effect = apply(database, repository, 1, true, line);
    listings_effect_clear(&effect);
}

/* `want` is the ids with a space after each, and then the total. */
static void assert_finds(database_t *database, replica_filter_t filter, const char *want) {
    replica_page_t page;
    size_t titles;
    uint64_t bytes;
    listings_measure(database, &titles, &bytes);
    listings_find(database, &filter, titles, &page);
    text_t got = {0};
    for (size_t i = 0; i < page.count; i++)
        text_format(&got, "%s ", page.titles[i].id);
    text_format(&got, "%zu", page.total);
    assert_string_equal(got.data, want);
    text_free(&got);
    listings_page_clear(&page);
}

static bool matches(const char *typed, const char *id) {
    search_t search;
    search_start(&search, typed);
    bool found = search_matches(&search, id);
    search_end(&search);
    return found;
}

TEST(search_ignores_case_accents_and_word_order) {
    assert_true(matches("amelie", "Films/AMÉLIE.mkv"));
    assert_true(matches("Amélie", "films/ame\xCC\x81lie.mkv"));
    assert_true(matches("  mkv  СОЛЯРИС ", "Солярис (1972).mkv"));
    assert_true(matches("lodz", "Łódź.mp4"));
    assert_true(matches("100%", "100% \xFF.mp4"));
    assert_false(matches("1%0", "100.mp4"));
    assert_false(matches("a_c", "abc.mp4"));
    assert_false(matches("films mp4", "films/a.mkv"));
}

static void filters_and_pages(void **state) {
    database_t *database = open_in(state);
    const char *const ids[] = {"a", "a b.mp4", "a/One.mp4", "a/two.mp4", "a0.mp4", "b/one.mp4"};
    for (size_t i = 0; i < COUNT_OF(ids); i++)
        put(database, "vault", (line_t){ids[i], 5, 0});
    put(database, "annex", (line_t){"a/two.mp4", 5, 0});
    put(database, "annex", (line_t){"show", 5, COLDREEL__TITLE_KIND__TITLE_KIND_HLS});
    put(database, "annex", (line_t){"../outside", 5, 0});

    assert_finds(database, (replica_filter_t){.offset = 2, .limit = 3}, "a/One.mp4 a/two.mp4 a0.mp4 7");
    assert_finds(database, (replica_filter_t){.offset = 50}, "7");
    assert_finds(database, (replica_filter_t){.search = "ONE", .limit = 1}, "a/One.mp4 2");
    assert_finds(database, (replica_filter_t){.within = "a"}, "a a/One.mp4 a/two.mp4 3");
    assert_finds(database, (replica_filter_t){.within = "a", .after = "a/One.mp4"}, "a/two.mp4 0");
    assert_finds(database, (replica_filter_t){.path = "show/low/1.ts"}, "show 1");
    assert_finds(database, (replica_filter_t){.path = "a/two.mp4"}, "a/two.mp4 1");
    assert_finds(database, (replica_filter_t){.path = "a/three.mp4"}, "0");
    database_close(&database);
}

static void the_newest_copy_describes_a_title(void **state) {
    database_t *database = open_in(state);
    put(database, "annex", (line_t){"film", 5, 0});
    put(database, "vault", (line_t){"film", 9, 0});
    replica_page_t page;
    listings_find(database, &(replica_filter_t){0}, 1, &page);
    assert_int_equal(page.titles[0].size, 9);
    assert_int_equal(page.titles[0].holder_count, 2);
    assert_string_equal(page.titles[0].holders[0].repository, "vault");
    listings_page_clear(&page);

    listings_effect_t effect = {0};
    assert_true(listings_forget(database, "vault", &effect));
    assert_int_equal(effect.added_titles, 0);
    assert_int_equal(effect.added_bytes, -4);
    listings_effect_clear(&effect);
    database_close(&database);
}

static void a_new_epoch_replaces_the_list_once_it_is_whole(void **state) {
    database_t *database = open_in(state);
    put(database, "vault", (line_t){"kept", 5, 0});
    put(database, "vault", (line_t){"lost", 5, 0});
    listings_effect_t effect = apply(database, "vault", 2, false, (line_t){"kept", 5, 0});
    listings_effect_clear(&effect);
    database_close(&database);

    database = open_in(state);
    assert_finds(database, (replica_filter_t){0}, "kept lost 2");
    effect = apply(database, "vault", 2, true, (line_t){"new", 5, 0});
    assert_int_equal(effect.count, 2);
    assert_string_equal(effect.changes[1].id, "lost");
    assert_true(effect.changes[1].removed);
    assert_finds(database, (replica_filter_t){0}, "kept new 2");
    listings_effect_clear(&effect);
    database_close(&database);
}

static void effects_add_up_to_the_totals(void **state) {
    database_t *database = open_in(state);
    rng_t rng = {7};
    int64_t added_titles = 0, added_bytes = 0;
    for (int i = 0; i < 400; i++) {
        char id[16];
        snprintf(id, sizeof id, "t%d", (int)rng_below(&rng, 20));
        const char *repository = rng_below(&rng, 2) ? "vault" : "annex";
        listings_effect_t effect =
            apply(database, repository, 1 + i / 100, i % 30 == 29, (line_t){id, rng_below(&rng, 4), 0});
        added_titles += effect.added_titles;
        added_bytes += effect.added_bytes;
        listings_effect_clear(&effect);
        size_t titles;
        uint64_t bytes;
        listings_measure(database, &titles, &bytes);
        assert_int_equal(titles, added_titles);
        assert_int_equal(bytes, added_bytes);
    }
    database_close(&database);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(search_ignores_case_accents_and_word_order),
        unit_test_in_folder(filters_and_pages),
        unit_test_in_folder(the_newest_copy_describes_a_title),
        unit_test_in_folder(a_new_epoch_replaces_the_list_once_it_is_whole),
        unit_test_in_folder(effects_add_up_to_the_totals),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
