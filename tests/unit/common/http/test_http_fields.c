/* Ranges, dates, conditions, targets and media types. */
#include "tests/unit/unit.h"

#include "common/base/memory.h"
#include "common/base/rng.h"
#include "common/http/conditions.h"
#include "common/http/date.h"
#include "common/http/media_type.h"
#include "common/http/range.h"
#include "common/http/url.h"

#include <inttypes.h>
#include <string.h>
#include <time.h>

static void expect_ranges(const char *header, uint64_t size, const char *expected) {
    http_range_t ranges[HTTP_MAX_RANGES];
    size_t count;
    text_t got = {0};
    text_format(&got, "%d", http_ranges_parse(header, size, ranges, &count));
    for (size_t i = 0; i < count; i++)
        text_format(&got, " [%" PRIu64 ",%" PRIu64 ")", ranges[i].first, ranges[i].end);
    assert_string_equal(got.data, expected);
    text_free(&got);
}

TEST(every_form_of_range) {
    expect_ranges(NULL, 100, "200 [0,100)");
    expect_ranges("bytes=0-1", 100, "206 [0,2)");
    expect_ranges("bytes=0-", 100, "206 [0,100)");
    expect_ranges("bytes=99-99", 100, "206 [99,100)");
    expect_ranges("bytes=-10", 100, "206 [90,100)");
    expect_ranges("bytes=-1000", 100, "206 [0,100)");
    expect_ranges("bytes=50-1000", 100, "206 [50,100)");
    expect_ranges("BYTES=50-99999999999999999999999999", 100, "206 [50,100)");
    expect_ranges("bytes=5000000000-5000000009", 6000000000, "206 [5000000000,5000000010)");
    expect_ranges("bytes=90-, 0-9 ,,200-", 100, "206 [90,100) [0,10)");
    expect_ranges("bytes=50-59,0-9,20-29,5-25", 100, "206 [50,60) [0,30)");
    expect_ranges("bytes=0-,0-,0-,0-", 100, "206 [0,100)");
    expect_ranges("bytes=100-", 100, "416");
    expect_ranges("bytes=100-200,300-", 100, "416");
    expect_ranges("bytes=-0", 100, "416");
    expect_ranges("bytes=99999999999999999999999999-", 100, "416");
    expect_ranges("bytes=0-", 0, "200 [0,0)");
}

TEST(a_range_that_is_not_understood_is_ignored) {
    const char *headers[] = {"",          "bytes=",    "bytes=-",     "bytes=5",     "bytes=9-3",
                             "bytes=a-b", "items=0-1", "bytes=0-1,x", "bytes=1-2-3", "bytes=0-1, bytes=3-4"};
    for (size_t i = 0; i < COUNT_OF(headers); i++)
        expect_ranges(headers[i], 100, "200 [0,100)");
    text_t many = {0};
    text_add(&many, "bytes=");
    for (int i = 0; i <= HTTP_MAX_RANGES; i++)
        text_format(&many, "%d-%d,", 2 * i, 2 * i);
    expect_ranges(many.data, 100, "200 [0,100)");
    text_free(&many);
}

static uint64_t bits(uint64_t first, uint64_t end) {
    return first < end ? ((1ULL << end) - 1) & ~((1ULL << first) - 1) : 0;
}

TEST(ranges_give_each_byte_asked_for_once) {
    rng_t rng = {1};
    for (int round = 0; round < 5000; round++) {
        uint64_t size = 1 + rng_below(&rng, 60), asked = 0, given = 0;
        text_t header = {0};
        text_add(&header, "bytes=");
        for (uint64_t parts = 1 + rng_below(&rng, 8); parts > 0; parts--) {
            uint64_t first = rng_below(&rng, 70), length = rng_below(&rng, 8), form = rng_below(&rng, 8);
            if (form == 0)
                text_format(&header, "-%" PRIu64 ",", length);
            else if (form == 1)
                text_format(&header, "%" PRIu64 "-,", first);
            else
                text_format(&header, "%" PRIu64 "-%" PRIu64 ", ", first, first + length);
            asked |= form == 0 ? bits(size - MIN(length, size), size)
                               : bits(first, form == 1 ? size : MIN(first + length + 1, size));
        }
        http_range_t ranges[HTTP_MAX_RANGES];
        size_t count;
        assert_int_equal(http_ranges_parse(header.data, size, ranges, &count), asked ? 206 : 416);
        for (size_t i = 0; i < count; i++) {
            uint64_t part = bits(ranges[i].first, ranges[i].end);
            assert_true(part && !(given & (part | part << 1 | part >> 1)));
            given |= part;
        }
        assert_int_equal(given, asked);
        text_free(&header);
    }
}

TEST(dates_agree_with_the_c_library_in_all_three_forms) {
    rng_t rng = {2};
    for (int round = 0; round < 3000; round++) {
        time_t time_s = (time_t)rng_below(&rng, round % 2 ? 253402300800 : 3100000000);
        struct tm time;
        gmtime_r(&time_s, &time);
        char ours[HTTP_DATE_BYTES], forms[2][64];
        strftime(forms[0], sizeof forms[0], "%a, %d %b %Y %H:%M:%S GMT", &time);
        strftime(forms[1], sizeof forms[1], "%a %b %e %H:%M:%S %Y", &time);
        http_date_format(time_s, ours);
        assert_string_equal(ours, forms[0]);
        for (int form = 0; form < 2; form++) {
            int64_t read_s;
            assert_true(http_date_parse(forms[form], &read_s));
            assert_int_equal(read_s, time_s);
        }
    }
    int64_t read_s;
    assert_true(http_date_parse("Sunday, 06-Nov-94 08:49:37 GMT", &read_s));
    assert_int_equal(read_s, 784111777);
    const char *bad[] = {"", "yesterday", "Sun, 06 Nov 1994 25:49:37 GMT", "Sun, 06 Now 1994 08:49:37 GMT",
                         "Sun, 06 Nov 1994 08:49:37 GMT, Sun, 06 Nov 1994 08:49:37 GMT"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(http_date_parse(bad[i], &read_s));
}

TEST(conditions_follow_their_order_of_precedence) {
    const char *before = "Sun, 06 Nov 1994 08:49:36 GMT", *then = "Sun, 06 Nov 1994 08:49:37 GMT";
    http_validators_t current = {"\"ab\"", 784111777};
    struct {
        http_conditions_t conditions;
        int status;
    } cases[] = {
        {{0}, 200},
        {{.if_match = "\"x\", \"ab\""}, 200},
        {{.if_match = "*"}, 200},
        {{.if_match = "W/\"ab\""}, 412},
        {{.if_match = "\"abc\"", .if_none_match = "*"}, 412},
        {{.if_unmodified_since = before}, 412},
        {{.if_unmodified_since = then}, 200},
        {{.if_match = "\"ab\"", .if_unmodified_since = before}, 200},
        {{.if_none_match = "\"a,b\",W/\"ab\""}, 304},
        {{.if_none_match = "*"}, 304},
        {{.if_none_match = "ab"}, 200},
        {{.if_none_match = "\"x\"", .if_modified_since = then}, 200},
        {{.if_modified_since = then}, 304},
        {{.if_modified_since = before}, 200},
        {{.if_modified_since = "never"}, 200},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_int_equal(http_conditions_check(&cases[i].conditions, &current), cases[i].status);
    assert_true(http_if_range_holds(NULL, &current) && http_if_range_holds("\"ab\"", &current));
    assert_true(http_if_range_holds(then, &current));
    assert_false(http_if_range_holds("W/\"ab\"", &current) || http_if_range_holds(before, &current));
    assert_false(http_if_range_holds("Sun, 06 Nov 1994 08:49:38 GMT", &current));
}

TEST(any_name_survives_encoding) {
    rng_t rng = {3};
    for (int round = 0; round < 2000; round++) {
        char name[24] = "/";
        for (uint64_t i = 1, length = rng_below(&rng, sizeof name); i < length; i++)
            name[i] = (char)(1 + rng_below(&rng, 255));
        text_t target = {0}, path = {0}, value = {0};
        text_add_url_path(&target, name);
        text_add(&target, "?qq=1&q=");
        text_add_url_path(&target, name);
        assert_true(http_decode_path(target.data, &path) && http_decode_query(target.data, "q", &value));
        assert_string_equal(path.data, name);
        assert_string_equal(value.data, name);
        text_free(&target);
        text_free(&path);
        text_free(&value);
    }
}

TEST(a_plus_is_a_space_only_in_a_query) {
    text_t out = {0};
    assert_true(http_decode_path("/a+b%2B?q=c+d%2B%zz&e", &out));
    assert_true(http_decode_query("/a+b%2B?q=c+d%2B%zz&e", "q", &out) &&
                http_decode_query("/?q=1&e", "e", &out));
    assert_string_equal(out.data, "/a+b+c d+%zz");
    assert_false(http_decode_query("/q=1", "q", &out) || http_decode_query("/?", "q", &out));
    assert_false(http_decode_path("/100%", &out) || http_decode_path("/%4", &out) ||
                 http_decode_path("/%00", &out));
    assert_string_equal(http_target_path("HTTP://host:80/v/a?b"), "/v/a?b");
    assert_null(http_target_path("host:80"));
    text_free(&out);
}

TEST(a_library_file_is_never_a_page) {
    assert_string_equal(http_media_type("a.b/Film.MKV"), "video/x-matroska");
    assert_string_equal(http_media_type("a.mp4/readme"), "application/octet-stream");
    assert_string_equal(http_media_type("show/index.html"), "application/octet-stream");
    assert_string_equal(http_page_media_type("index.html"), "text/html; charset=utf-8");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_form_of_range),
        cmocka_unit_test(a_range_that_is_not_understood_is_ignored),
        cmocka_unit_test(ranges_give_each_byte_asked_for_once),
        cmocka_unit_test(dates_agree_with_the_c_library_in_all_three_forms),
        cmocka_unit_test(conditions_follow_their_order_of_precedence),
        cmocka_unit_test(any_name_survives_encoding),
        cmocka_unit_test(a_plus_is_a_space_only_in_a_query),
        cmocka_unit_test(a_library_file_is_never_a_page),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
