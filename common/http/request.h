/* Parses one request, from bytes that arrive in any pieces. It does no I/O, and keeps its memory from one
 * request to the next. */
#pragma once

#include "common/base/text.h"
#include "common/http/server.h"

#include <llhttp.h>

typedef struct {
    uint32_t name, name_length, value; /* offsets in `fields` */
} http_field_t;

typedef struct {
    llhttp_t parser;
    text_t fields; /* the target, then each header's name and value, each with a NUL after it */
    text_t path, body;
    http_field_t headers[HTTP_MAX_HEADERS];
    size_t header_count, target_offset, field_start, received_bytes;
    char **decoded; /* what http_request_query has given out */
    size_t decoded_count;
    bool has_headers, wants_continue, keep_alive;
    int refusal; /* the status for a bad request */
    const char *cause;
} http_request_t;

/* Readies a zeroed or used request, which must not move afterwards. */
void http_request_reset(http_request_t *self);
void http_request_free(http_request_t *self);

/* DONE: the request ended after `*used` bytes. PENDING: it needs more. FAILED: see `refusal` and `cause`. */
result_t http_request_feed(http_request_t *self, const char *data, size_t size, size_t *used);

const char *http_request_target(const http_request_t *self);
const char *http_request_header(const http_request_t *self, const char *name);
const char *http_request_query(http_request_t *self, const char *name);
