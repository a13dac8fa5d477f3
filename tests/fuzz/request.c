/* An HTTP request, and what an edge reads from it: path, signature, ranges and conditions. */
#include "common/http/request.h"
#include "common/auth/signature.h"
#include "common/http/conditions.h"
#include "common/http/range.h"
#include "common/title/title.h"
#include "tests/fuzz/fuzz.h"

static void check_ranges(const char *header, uint64_t size) {
    http_range_t ranges[HTTP_MAX_RANGES];
    size_t count = 0;
    int status = http_ranges_parse(header, size, ranges, &count);
    assert(status == 200 || (status == 206) == (count > 0));
    for (size_t i = 0; status == 206 && i < count; i++) {
        assert(ranges[i].first < ranges[i].end && ranges[i].end <= size);
        for (size_t j = 0; j < i; j++)
            assert(ranges[i].end < ranges[j].first || ranges[j].end < ranges[i].first);
    }
}

static void check_path(const char *path) {
    static const uint8_t key[CONFIG_KEY_BYTES] = {1};
    const char *route = signature_skip(path);
    if (!string_starts_with(route, "/v/"))
        return;
    const char *file = route + strlen("/v/");
    assert(signature_check(key, path, file, 0) != SIGNATURE_GOOD);
    if (title_id_is_valid(file))
        assert(*file != '/' && *file != '.' && !strstr(file, "/.") && !strstr(file, "//"));
}

static void check_request(http_request_t *request) {
    check_path(request->path.data ? request->path.data : "");
    http_request_query(request, "q");
    const uint64_t sizes[] = {0, 1, 1000, 1ull << 40};
    for (size_t i = 0; i < COUNT_OF(sizes); i++)
        check_ranges(http_request_header(request, "Range"), sizes[i]);
    const http_validators_t current = {"\"abc\"", 784111777};
    const http_conditions_t conditions = {
        http_request_header(request, "If-Match"), http_request_header(request, "If-Unmodified-Since"),
        http_request_header(request, "If-None-Match"), http_request_header(request, "If-Modified-Since")};
    int status = http_conditions_check(&conditions, &current);
    assert(status == 200 || status == 304 || status == 412);
    http_if_range_holds(http_request_header(request, "If-Range"), &current);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    http_request_t *request = NEW(http_request_t);
    http_request_reset(request);
    size_t piece = 1 + size % 61;
    for (size_t at = 0; at < size;) {
        size_t length = MIN(piece, size - at), used = 0;
        result_t result = http_request_feed(request, (const char *)data + at, length, &used);
        if (result == RESULT_FAILED) {
            assert(request->refusal >= 400 && request->cause);
            break;
        }
        if (result == RESULT_DONE) {
            check_request(request);
            http_request_reset(request);
        }
        at += result == RESULT_DONE ? used : length;
    }
    http_request_free(request);
    free(request);
    return 0;
}
