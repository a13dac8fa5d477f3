/* What a request for a title is answered with: status, headers and which bytes, but not their sending. */
#pragma once

#include "common/http/range.h"
#include "common/http/server.h"
#include "edge/fetch/reader.h"

typedef struct {
    title_t *title;
    uint64_t file_offset, file_size; /* of the file asked for, in the title */
    const char *media_type;
    int status;
    size_t part_count;
    http_range_t only_part, *parts; /* in the file; `parts` only if there are several */
} answer_t;

/* False if the request needs none of the title's bytes and has been answered: a HEAD, a redirect, a
 * failed condition or range. `path` is the title's id, or a member's below it. Close `self` either way. */
bool answer_open(answer_t *self, http_exchange_t *exchange, title_t *title, const char *path);
void answer_close(answer_t *self); /* a zeroed or closed one may be closed again */

/* A part's bytes in the title. */
http_range_t answer_part(const answer_t *self, size_t index);

/* Calls http_begin with the headers. */
void answer_begin(const answer_t *self, http_exchange_t *exchange, void (*writable)(void *context));

/* Sends what stands before a part of a multipart body, or with `part_count` after the last. */
void answer_send_delimiter(const answer_t *self, http_exchange_t *exchange, size_t index);

void answer_refusal(http_exchange_t *exchange, const refusal_t *refusal);
