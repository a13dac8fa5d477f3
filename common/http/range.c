#include "common/http/range.h"

#include "common/base/memory.h"

#include <stdbool.h>
#include <string.h>

/* A number too large to hold lies past the end of any body, and reads as the largest. */
static bool read_number(const char **at, uint64_t *value) {
    const char *start = *at;
    for (*value = 0; **at >= '0' && **at <= '9'; ++*at)
        *value = *value > (UINT64_MAX - 9) / 10 ? UINT64_MAX : *value * 10 + (uint64_t)(**at - '0');
    return *at != start;
}

/* False if malformed. An unsatisfiable range comes out empty. */
static bool read_range(const char **at, uint64_t size, http_range_t *range) {
    uint64_t first, last;
    bool has_first = read_number(at, &first);
    if (**at != '-')
        return false;
    ++*at;
    bool has_last = read_number(at, &last);
    if (!has_first) {
        *range = (http_range_t){size - MIN(last, size), size};
        return has_last;
    }
    *range = (http_range_t){MIN(first, size), has_last && last < size ? last + 1 : size};
    return !has_last || first <= last;
}

/* Joins the ranges that touch in the place of the earliest, so that no byte is sent twice. */
static bool add_range(http_range_t *ranges, size_t *count, http_range_t added) {
    size_t kept = 0, place = SIZE_MAX;
    for (size_t i = 0; i < *count; i++) {
        if (ranges[i].first > added.end || added.first > ranges[i].end) {
            ranges[kept++] = ranges[i];
            continue;
        }
        added = (http_range_t){MIN(added.first, ranges[i].first), MAX(added.end, ranges[i].end)};
        if (place == SIZE_MAX)
            place = kept++;
    }
    if (place == SIZE_MAX && kept == HTTP_MAX_RANGES)
        return false;
    ranges[place == SIZE_MAX ? kept++ : place] = added;
    *count = kept;
    return true;
}

static bool read_ranges(const char *at, uint64_t size, http_range_t *ranges, size_t *count) {
    bool any = false;
    *count = 0;
    while (*(at += strspn(at, " \t,"))) {
        http_range_t range;
        if (!read_range(&at, size, &range))
            return false;
        at += strspn(at, " \t");
        if ((*at && *at != ',') || (range.first < range.end && !add_range(ranges, count, range)))
            return false;
        any = true;
    }
    return any;
}

int http_ranges_parse(const char *header, uint64_t size, http_range_t ranges[HTTP_MAX_RANGES],
                      size_t *count) {
    /* An empty body has no range to name, and players ask for `bytes=0-` without knowing that. */
    if (header && size && strncasecmp(header, "bytes=", 6) == 0 &&
        read_ranges(header + 6, size, ranges, count))
        return *count ? 206 : 416;
    ranges[0] = (http_range_t){0, size};
    *count = 1;
    return 200;
}
