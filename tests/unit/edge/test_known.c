#include "tests/unit/unit.h"

#include "common/base/memory.h"
#include "edge/fetch/finder.h"

static known_t *add(map_t *titles, const char *id, const char *member) {
    known_t *known = NEW(known_t);
    known->references = 1;
    known->title = title_new(id);
    if (member) {
        known->title->kind = TITLE_HLS;
        APPEND(known->title->members, known->title->member_count)->name = string_copy(member);
    }
    map_put_string(titles, id, known);
    return known;
}

TEST(a_path_is_a_title_or_a_member_of_a_folder_title) {
    map_t titles = {0};
    known_t *film = add(&titles, "films/a.mp4", NULL);
    known_t *show = add(&titles, "shows/b", "low/0.ts");
    known_t *source = add(&titles, "shows/b/source.mp4", NULL);
    known_t *inner = add(&titles, "shows/b/extras", "0.ts");

    assert_ptr_equal(known_at(&titles, "films/a.mp4"), film);
    assert_ptr_equal(known_at(&titles, "shows/b"), show);
    assert_ptr_equal(known_at(&titles, "shows/b/low/0.ts"), show);
    assert_ptr_equal(known_at(&titles, "shows/b/source.mp4"), source);
    assert_ptr_equal(known_at(&titles, "shows/b/extras/0.ts"), inner);

    const char *strangers[] = {
        "", "films", "films/a.mp4/0.ts", "shows/b/low", "shows/b/poster.jpg", "shows/bb/low/0.ts"};
    for (size_t i = 0; i < COUNT_OF(strangers); i++)
        assert_null(known_at(&titles, strangers[i]));
    map_clear(&titles, known_release);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_path_is_a_title_or_a_member_of_a_folder_title)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
