#include "tests/unit/unit.h"

#include "common/base/memory.h"
#include "common/base/rng.h"
#include "common/multicast/seal.h"
#include "common/title/title_wire.h"
#include "proto/fetch.pb-c.h"

#include <sodium.h>

static title_t *sample_title(void) {
    title_t *title = title_new("shows/one");
    title->kind = TITLE_HLS;
    title->size = 3000000;
    title->duration_s = 30;
    title->entry = string_copy("index.m3u8");
    *APPEND(title->members, title->member_count) = (title_member_t){string_copy("a.ts"), 100, 2999900};
    *APPEND(title->members, title->member_count) = (title_member_t){string_copy("index.m3u8"), 0, 100};
    *APPEND(title->marks, title->mark_count) = (title_mark_t){2400000, 10};
    title->head[title->head_count++] = (block_range_t){0, 2};
    return title;
}

TEST(times_and_offsets_follow_the_marks) {
    title_t *title = sample_title();
    assert_near(title_time_at(title, 1200000), 5, 1e-9);
    assert_near(title_time_at(title, 2700000), 20, 1e-9);
    assert_int_equal(title_offset_at(title, 20), 2700000);
    assert_int_equal(title_offset_at(title, 99), title->size);
    assert_int_equal(title_offset_at(title, -1), 0);
    title_release(&title);
}

TEST(a_damaged_record_is_refused_or_consistent) {
    title_t *title = sample_title();
    blob_t *packed = title_pack(title);
    title_t *copy = title_unpack(packed->data, packed->size);
    assert_int_equal(title_find_member(copy, "a.ts")->offset, 100);
    assert_int_equal(copy->mark_count + copy->head_count, 2);
    title_release(&copy);

    rng_t rng = {3};
    for (int trial = 0; trial < 5000; trial++) {
        blob_t *damaged = blob_copy(packed->data, packed->size);
        damaged->data[rng_below(&rng, damaged->size)] = (uint8_t)rng_next(&rng);
        copy = title_unpack(damaged->data, damaged->size);
        for (size_t i = 0; copy && i < copy->member_count; i++)
            assert_true(copy->members[i].offset + copy->members[i].size <= copy->size);
        assert_true(!copy || (title_id_is_valid(copy->id) && copy->duration_s > 0));
        title_release(&copy);
        blob_release(&damaged);
    }
    blob_release(&packed);
    title_release(&title);
}

TEST(ids_stay_below_the_root) {
    const char *const bad[] = {"", "/a", "a/", "a//b", "../a", "a/../b", "a/.hidden", "."};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(title_id_is_valid(bad[i]));
    assert_true(title_id_is_valid("a b/c..d.mp4"));
    assert_true(title_id_is_within("shows/one", "shows/"));
    assert_false(title_id_is_within("showsx/one", "shows"));
}

TEST(a_sealed_frame_opens_only_whole_and_with_its_key) {
    assert_true(sodium_init() >= 0);
    seal_key_t key = seal_key((uint8_t[32]){1}), other = seal_key((uint8_t[32]){2});
    Coldreel__Block block = COLDREEL__BLOCK__INIT;
    block.index = 9;
    blob_t *payload = blob_copy("video", 5), *sealed = seal_close(&key, &block.base, payload);
    blob_release(&payload);

    const ProtobufCMessageDescriptor *type = &coldreel__block__descriptor;
    assert_null(seal_open(&other, sealed->data, sealed->size, type, &payload));
    assert_null(seal_open(&key, sealed->data, sealed->size, &coldreel__fetch__descriptor, &payload));
    for (size_t at = 0; at < sealed->size; at++) {
        assert_null(seal_open(&key, sealed->data, at, type, &payload));
        sealed->data[at] ^= 1;
        assert_null(seal_open(&key, sealed->data, sealed->size, type, &payload));
        sealed->data[at] ^= 1;
    }
    Coldreel__Block *opened = (Coldreel__Block *)seal_open(&key, sealed->data, sealed->size, type, &payload);
    assert_int_equal(opened->index, 9);
    assert_int_equal(payload->size, 5);
    assert_memory_equal(payload->data, "video", 5);
    coldreel__block__free_unpacked(opened, NULL);
    blob_release(&payload);
    blob_release(&sealed);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(times_and_offsets_follow_the_marks),
        cmocka_unit_test(a_damaged_record_is_refused_or_consistent),
        cmocka_unit_test(ids_stay_below_the_root),
        cmocka_unit_test(a_sealed_frame_opens_only_whole_and_with_its_key),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
