/* The Range header (RFC 9110 §14). A pure function. */
#pragma once

#include <stddef.h>
#include <stdint.h>

enum { HTTP_MAX_RANGES = 32 };

typedef struct {
    uint64_t first, end; /* `end` is excluded */
} http_range_t;

/* Gives the status to answer with, for a body of `size` bytes. `header` may be NULL.
 *   206: `ranges` holds 1 to HTTP_MAX_RANGES, in the order asked, none empty and none touching another.
 *   200: the header is absent, of another unit, malformed or has too many parts: `ranges` holds the whole.
 *   416: no range lies within the body, and `count` is 0. */
int http_ranges_parse(const char *header, uint64_t size, http_range_t ranges[HTTP_MAX_RANGES], size_t *count);
