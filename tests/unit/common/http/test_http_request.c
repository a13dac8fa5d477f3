#include "tests/unit/unit.h"

#include "common/base/memory.h"
#include "common/base/rng.h"
#include "common/http/request.h"

#include <string.h>

/* Feeds `text` in pieces of up to `most` bytes, and gives how much was taken. */
static size_t feed(http_request_t *request, const char *text, rng_t *rng, size_t most, result_t *result) {
    size_t at = 0, length = strlen(text);
    http_request_reset(request);
    for (*result = RESULT_PENDING; *result == RESULT_PENDING && at < length;) {
        size_t size = 1 + rng_below(rng, most), used;
        size = MIN(size, length - at);
        char *piece = memory_copy(text + at, size);
        *result = http_request_feed(request, piece, size, &used);
        free(piece);
        at += used;
    }
    return at;
}

TEST(a_request_reads_the_same_in_any_pieces) {
    const char *text =
        "\r\nPOST http://h/a%20b?x=1+2 HTTP/1.1\r\nhost: h\r\nEmpty:\r\nTag:  one \r\n"
        "Transfer-Encoding: chunked\r\ntag: two\r\n\r\n3\r\nabc\r\n2\r\nde\r\n0\r\nLate: x\r\n\r\n"
        "GET /next";
    http_request_t request = {0};
    rng_t rng = {1};
    for (size_t most = 1; most < 400; most++) {
        result_t result;
        assert_string_equal(text + feed(&request, text, &rng, most, &result), "GET /next");
        assert_int_equal(result, RESULT_DONE);
        assert_string_equal(http_request_target(&request), "/a%20b?x=1+2");
        assert_string_equal(request.path.data, "/a b");
        assert_string_equal(http_request_query(&request, "x"), "1 2");
        assert_string_equal(http_request_header(&request, "TAG"), "one, two");
        assert_string_equal(http_request_header(&request, "Empty"), "");
        assert_null(http_request_header(&request, "Late"));
        assert_string_equal(request.body.data, "abcde");
        assert_true(request.keep_alive);
    }
    http_request_free(&request);
}

/* The status for `start`, then `count` times `repeated`, then a blank line; 0 for a good request. */
static int refusal(const char *start, const char *repeated, int count) {
    text_t text = {0};
    text_add(&text, start);
    while (count--)
        text_add(&text, repeated);
    text_add(&text, "\r\n");
    http_request_t request = {0};
    result_t result;
    feed(&request, text.data, &(rng_t){2}, 3000, &result);
    assert_int_not_equal(result, RESULT_PENDING);
    int status = request.refusal;
    http_request_free(&request);
    text_free(&text);
    return status;
}

TEST(bad_requests_are_refused_with_their_status) {
    const char *good = "GET / HTTP/1.1\r\nHost: h\r\n";
    assert_int_equal(refusal(good, "", 0), 0);
    assert_int_equal(refusal("GET / HTTP/1.0\r\n", "", 0), 0);
    assert_int_equal(refusal("OPTIONS * HTTP/1.1\r\nHost: h\r\n", "", 0), 0);
    assert_int_equal(refusal("GET /caf\xc3\xa9[1].mp4 HTTP/1.1\r\nHost: h\r\n", "", 0), 0);
    assert_int_equal(refusal(good, "Connection: Upgrade\r\nUpgrade: h2c\r\n", 1), 0);
    assert_int_equal(refusal("GET / HTTP/1.1\r\n", "", 0), 400);
    assert_int_equal(refusal("GET /\r\n", "", 0), 400);
    assert_int_equal(refusal("GET /100% HTTP/1.1\r\nHost: h\r\n", "", 0), 400);
    assert_int_equal(refusal("GET * HTTP/1.1\r\nHost: h\r\n", "", 0), 400);
    assert_int_equal(refusal("\x16\x03\x01", "", 0), 400);
    assert_int_equal(refusal("GET / HTTP/2.0\r\nHost: h\r\n", "", 0), 505);
    assert_int_equal(refusal(good, "Host: other\r\n", 1), 400);
    assert_int_equal(refusal(good, "Name : value\r\n", 1), 400);
    assert_int_equal(refusal(good, "Content-Length: 1\r\nTransfer-Encoding: chunked\r\n", 1), 400);
    assert_int_equal(refusal(good, "Transfer-Encoding: gzip, chunked\r\n", 1), 400);
    assert_int_equal(refusal(good, "Content-Length: 65537\r\n", 1), 413);
    assert_int_equal(refusal(good, "Expect: more\r\n", 1), 417);
    assert_int_equal(refusal(good, "A: b\r\n", HTTP_MAX_HEADERS - 1), 0);
    assert_int_equal(refusal(good, "A: b\r\n", HTTP_MAX_HEADERS), 431);
    assert_int_equal(refusal("GET / HTTP/1.1\r\nA: ", "b", HTTP_MAX_HEADER_BYTES), 431);
    assert_int_equal(refusal("GET /", "a", HTTP_MAX_TARGET_BYTES), 414);
    assert_int_equal(refusal("", "\r\n", 100000), 431);
    assert_int_equal(refusal("PUT / HTTP/1.1\r\nHost: h\r\nTransfer-Encoding: chunked\r\n\r\n",
                             "10\r\n0123456789abcdef\r\n", HTTP_MAX_BODY_BYTES / 16 + 1),
                     413);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_request_reads_the_same_in_any_pieces),
        cmocka_unit_test(bad_requests_are_refused_with_their_status),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
