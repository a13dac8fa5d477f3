#include "edge/viewers/answer.h"

#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/http/conditions.h"
#include "common/http/date.h"
#include "common/http/decimal.h"
#include "common/http/media_type.h"

#include <stdio.h>
#include <time.h>

enum {
    ETAG_BYTES = VERSION_TEXT_BYTES + 2,
    CONTENT_RANGE_BYTES = 8 + 3 * DECIMAL_BYTES,
    DELIMITER_BYTES = 256
};

static http_validators_t validators(const title_t *title, char etag[ETAG_BYTES]) {
    etag[0] = '"';
    version_to_text(&title->version, etag + 1);
    memcpy(etag + VERSION_TEXT_BYTES, "\"", 2);
    int64_t now_s = time(NULL);
    return (http_validators_t){etag, MAX(MIN(title->modified_s, now_s), 0)};
}

/* A title may be replaced at any time, so a cache must ask before it uses its copy. */
static void add_validators(http_exchange_t *exchange, const title_t *title) {
    char etag[ETAG_BYTES], date[HTTP_DATE_BYTES];
    http_date_format(validators(title, etag).modified_s, date);
    http_add_header(exchange, "ETag", etag);
    http_add_header(exchange, "Last-Modified", date);
    http_add_header(exchange, "Cache-Control", "no-cache");
    http_add_header(exchange, "Accept-Ranges", "bytes");
}

/* Relative to the request, so that what precedes the title in its URL is kept: a proxy's prefix, say. */
static void redirect_to_entry(http_exchange_t *exchange, const title_t *title) {
    const char *target = http_target(exchange), *query = target + strcspn(target, "?"), *name = query;
    while (name[-1] != '/')
        name--;
    text_t location = {0};
    text_format(&location, "./%.*s%s", (int)(query - name), name, name < query ? "/" : "");
    text_add_url_path(&location, title->entry);
    text_add(&location, query);
    http_add_header(exchange, "Location", location.data);
    http_respond_text(exchange, 302, location.data);
    text_free(&location);
}

static bool find_file(answer_t *self, http_exchange_t *exchange, const char *path) {
    const title_t *title = self->title;
    const char *rest = path + strlen(title->id);
    self->media_type = http_media_type(path);
    self->file_size = title->size;
    if (title->kind == TITLE_FILE && !*rest)
        return true;
    if (title->kind != TITLE_FILE && (!rest[0] || !rest[1])) {
        redirect_to_entry(exchange, title);
        return false;
    }
    const title_member_t *member = title_find_member(title, rest + 1);
    if (!member) {
        http_respond_text(exchange, 404, "the title has no such file");
        return false;
    }
    self->file_offset = member->offset;
    self->file_size = member->size;
    return true;
}

static int choose_status(answer_t *self, const http_exchange_t *exchange) {
    char etag[ETAG_BYTES];
    http_validators_t current = validators(self->title, etag);
    http_conditions_t conditions = {.if_match = http_header(exchange, "If-Match"),
                                    .if_unmodified_since = http_header(exchange, "If-Unmodified-Since"),
                                    .if_none_match = http_header(exchange, "If-None-Match"),
                                    .if_modified_since = http_header(exchange, "If-Modified-Since")};
    int status = http_conditions_check(&conditions, &current);
    if (status != 200)
        return status;
    bool ranged = http_if_range_holds(http_header(exchange, "If-Range"), &current);
    http_range_t parts[HTTP_MAX_RANGES];
    status = http_ranges_parse(ranged ? http_header(exchange, "Range") : NULL, self->file_size, parts,
                               &self->part_count);
    if (self->part_count == 1)
        self->only_part = parts[0];
    else if (self->part_count > 1)
        self->parts = memory_copy(parts, self->part_count * sizeof parts[0]);
    return status;
}

static void answer_without_bytes(const answer_t *self, http_exchange_t *exchange) {
    if (self->status == 200 || self->status == 206) {
        answer_begin(self, exchange, NULL);
        http_end(exchange);
        return;
    }
    add_validators(exchange, self->title);
    if (self->status == 416) {
        char range[CONTENT_RANGE_BYTES];
        decimal_write(stpcpy(range, "bytes */"), self->file_size);
        http_add_header(exchange, "Content-Range", range);
    }
    http_respond_text(exchange, self->status,
                      self->status == 416 ? "the range lies past the end" : "the title is not that version");
}

bool answer_open(answer_t *self, http_exchange_t *exchange, title_t *title, const char *path) {
    *self = (answer_t){.title = title_retain(title)};
    if (!find_file(self, exchange, path))
        return false;
    self->status = choose_status(self, exchange);
    if (self->part_count > 0 && self->file_size > 0 && !http_is_head(exchange))
        return true;
    answer_without_bytes(self, exchange);
    return false;
}

void answer_close(answer_t *self) {
    title_release(&self->title);
    free(self->parts);
    self->parts = NULL;
}

http_range_t answer_part(const answer_t *self, size_t index) {
    http_range_t part = self->parts ? self->parts[index] : self->only_part;
    return (http_range_t){self->file_offset + part.first, self->file_offset + part.end};
}

static void write_content_range(char text[CONTENT_RANGE_BYTES], http_range_t part, uint64_t size) {
    char *at = decimal_write(stpcpy(text, "bytes "), part.first);
    at = decimal_write(stpcpy(at, "-"), part.end - 1);
    decimal_write(stpcpy(at, "/"), size);
}

/* The boundary is the version, which changes with the content and so does not occur in it. */
static size_t write_delimiter(const answer_t *self, size_t index, char text[DELIMITER_BYTES]) {
    char boundary[VERSION_TEXT_BYTES], range[CONTENT_RANGE_BYTES];
    version_to_text(&self->title->version, boundary);
    if (index == self->part_count)
        return (size_t)snprintf(text, DELIMITER_BYTES, "\r\n--%s--\r\n", boundary);
    write_content_range(range, self->parts[index], self->file_size);
    return (size_t)snprintf(text, DELIMITER_BYTES,
                            "\r\n--%s\r\nContent-Type: %s\r\nContent-Range: %s\r\n\r\n", boundary,
                            self->media_type, range);
}

static void begin_multipart(const answer_t *self, http_exchange_t *exchange, void (*writable)(void *)) {
    char text[DELIMITER_BYTES];
    uint64_t size = write_delimiter(self, self->part_count, text);
    for (size_t i = 0; i < self->part_count; i++)
        size += write_delimiter(self, i, text) + self->parts[i].end - self->parts[i].first;
    version_to_text(&self->title->version, stpcpy(text, "multipart/byteranges; boundary="));
    http_begin(exchange, 206, text, size, writable);
}

void answer_begin(const answer_t *self, http_exchange_t *exchange, void (*writable)(void *context)) {
    add_validators(exchange, self->title);
    if (strstr(self->media_type, "+xml")) /* a browser would run a script in it */
        http_add_header(exchange, "Content-Security-Policy", "sandbox");
    if (self->parts) {
        begin_multipart(self, exchange, writable);
        return;
    }
    if (self->status == 206) {
        char range[CONTENT_RANGE_BYTES];
        write_content_range(range, self->only_part, self->file_size);
        http_add_header(exchange, "Content-Range", range);
    }
    http_begin(exchange, self->status, self->media_type, self->only_part.end - self->only_part.first,
               writable);
}

void answer_send_delimiter(const answer_t *self, http_exchange_t *exchange, size_t index) {
    if (!self->parts)
        return;
    char text[DELIMITER_BYTES];
    http_send_bytes(exchange, text, write_delimiter(self, index, text));
}

void answer_refusal(http_exchange_t *exchange, const refusal_t *refusal) {
    if (refusal->status == 503) {
        char seconds[DECIMAL_BYTES];
        decimal_write(seconds, (uint64_t)fmin(fmax(ceil(refusal->retry_after_s), 1), 86400));
        http_add_header(exchange, "Retry-After", seconds);
    }
    http_add_header(exchange, "Cache-Control", "no-store");
    http_respond_text(exchange, refusal->status, refusal->reason);
}
