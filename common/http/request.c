#include "common/http/request.h"

#include "common/base/memory.h"
#include "common/http/url.h"

#include <string.h>

/* Bounds what llhttp skips without telling us, too: blank lines, spaces, chunk extensions. */
enum { MAX_REQUEST_BYTES = HTTP_MAX_TARGET_BYTES + HTTP_MAX_HEADER_BYTES + 2 * HTTP_MAX_BODY_BYTES };

static int refuse(http_request_t *self, int status, const char *cause) {
    self->refusal = status;
    self->cause = cause;
    return -1;
}

/* Ends the string that has been growing in `fields`, and gives its offset. */
static uint32_t end_field(http_request_t *self) {
    size_t start = self->field_start;
    text_add_bytes(&self->fields, "", 1);
    self->field_start = self->fields.length;
    return (uint32_t)start;
}

static int on_url(llhttp_t *parser, const char *at, size_t length) {
    http_request_t *self = parser->data;
    if (self->fields.length + length > HTTP_MAX_TARGET_BYTES)
        return refuse(self, 414, "the request's target is longer than 16 KiB");
    text_add_bytes(&self->fields, at, length);
    return 0;
}

static int on_url_complete(llhttp_t *parser) {
    end_field(parser->data);
    return 0;
}

/* Trailers are dropped. */
static int on_header_text(llhttp_t *parser, const char *at, size_t length) {
    http_request_t *self = parser->data;
    if (self->has_headers)
        return 0;
    size_t start = self->header_count ? self->headers[0].name : self->field_start;
    if (self->fields.length - start + length > HTTP_MAX_HEADER_BYTES)
        return refuse(self, 431, "the request's headers are longer than 16 KiB");
    text_add_bytes(&self->fields, at, length);
    return 0;
}

static int on_name_complete(llhttp_t *parser) {
    http_request_t *self = parser->data;
    if (self->has_headers)
        return 0;
    if (self->header_count == HTTP_MAX_HEADERS)
        return refuse(self, 431, "the request has more than 100 headers");
    uint32_t name = end_field(self), length = (uint32_t)self->fields.length - name - 1;
    if (memchr(self->fields.data + name, ' ', length))
        return refuse(self, 400, "a header's name has a space in it");
    self->headers[self->header_count++] = (http_field_t){name, length, name + length};
    return 0;
}

static int on_value_complete(llhttp_t *parser) {
    http_request_t *self = parser->data;
    if (self->has_headers || !self->header_count)
        return 0;
    text_t *fields = &self->fields;
    while (fields->length > self->field_start && strchr(" \t", fields->data[fields->length - 1]))
        fields->length--;
    self->headers[self->header_count - 1].value = end_field(self);
    return 0;
}

static bool is_named(const http_request_t *self, const http_field_t *field, const char *name, size_t length) {
    return field->name_length == length && strcasecmp(self->fields.data + field->name, name) == 0;
}

/* Gives the first of several headers of one name the values of all (RFC 9110 §5.3). */
static void join_repeats(http_request_t *self, http_field_t *first) {
    text_t joined = {0};
    const char *name = self->fields.data + first->name;
    for (http_field_t *later = first + 1; later < self->headers + self->header_count; later++) {
        if (!is_named(self, later, name, first->name_length))
            continue;
        text_add(&joined, joined.data ? "" : self->fields.data + first->value);
        text_add(&joined, strcasecmp(name, "cookie") == 0 ? "; " : ", ");
        text_add(&joined, self->fields.data + later->value);
        later->name_length = 0;
    }
    if (!joined.data)
        return;
    text_add(&self->fields, joined.data);
    first->value = end_field(self);
    text_free(&joined);
}

static int read_target(http_request_t *self) {
    const char *target = self->fields.data;
    bool whole_server = self->parser.method == HTTP_OPTIONS && strcmp(target, "*") == 0;
    const char *path = whole_server ? target : http_target_path(target);
    if (!path)
        return refuse(self, 400, "the request's target is not a path");
    self->target_offset = (size_t)(path - target);
    if (!http_decode_path(path, &self->path))
        return refuse(self, 400, "the path has a bad %-escape; a per cent sign is written %25");
    if (!self->path.length)
        text_add(&self->path, "/");
    return 0;
}

static int on_headers_complete(llhttp_t *parser) {
    http_request_t *self = parser->data;
    self->has_headers = true;
    if (parser->http_major != 1)
        return refuse(self, parser->http_major ? 505 : 400, "this server speaks HTTP/1.1 and HTTP/1.0");
    for (size_t i = 0; i < self->header_count; i++)
        if (self->headers[i].name_length)
            join_repeats(self, &self->headers[i]);
    const char *host = http_request_header(self, "Host");
    if (host ? strpbrk(host, " \t/") != NULL : parser->http_minor > 0)
        return refuse(self, 400, "the request needs one Host header");
    if (parser->content_length > HTTP_MAX_BODY_BYTES)
        return refuse(self, 413, "the request's body is longer than 64 KiB");
    if (parser->flags & F_TRANSFER_ENCODING) {
        const char *coding = http_request_header(self, "Transfer-Encoding");
        if (!coding || strcasecmp(coding, "chunked") != 0 || parser->http_minor == 0)
            return refuse(self, 400, "the only transfer coding understood is HTTP/1.1's chunked");
    }
    const char *expectation = parser->http_minor ? http_request_header(self, "Expect") : NULL;
    if (expectation && strcasecmp(expectation, "100-continue") != 0)
        return refuse(self, 417, "the only expectation understood is 100-continue");
    self->wants_continue = expectation != NULL;
    return read_target(self);
}

static int on_body(llhttp_t *parser, const char *at, size_t length) {
    http_request_t *self = parser->data;
    if (self->body.length + length > HTTP_MAX_BODY_BYTES)
        return refuse(self, 413, "the request's body is longer than 64 KiB");
    text_add_bytes(&self->body, at, length);
    return 0;
}

static int on_message_complete(llhttp_t *parser) {
    http_request_t *self = parser->data;
    self->keep_alive = llhttp_should_keep_alive(parser);
    return HPE_PAUSED;
}

static const llhttp_settings_t callbacks = {
    .on_url = on_url,
    .on_url_complete = on_url_complete,
    .on_header_field = on_header_text,
    .on_header_field_complete = on_name_complete,
    .on_header_value = on_header_text,
    .on_header_value_complete = on_value_complete,
    .on_headers_complete = on_headers_complete,
    .on_body = on_body,
    .on_message_complete = on_message_complete,
};

void http_request_reset(http_request_t *self) {
    llhttp_init(&self->parser, HTTP_REQUEST, &callbacks);
    self->parser.data = self;
    while (self->decoded_count)
        free(self->decoded[--self->decoded_count]);
    free(self->decoded);
    self->decoded = NULL;
    text_free(&self->body);
    self->fields.length = self->path.length = 0;
    self->header_count = self->target_offset = self->field_start = self->received_bytes = 0;
    self->has_headers = self->wants_continue = self->keep_alive = false;
    self->refusal = 0;
}

void http_request_free(http_request_t *self) {
    http_request_reset(self);
    text_free(&self->fields);
    text_free(&self->path);
}

result_t http_request_feed(http_request_t *self, const char *data, size_t size, size_t *used) {
    llhttp_errno_t error = llhttp_execute(&self->parser, data, size);
    *used = error == HPE_PAUSED ? (size_t)(llhttp_get_error_pos(&self->parser) - data) : size;
    self->received_bytes += *used;
    if (error == HPE_PAUSED && !self->refusal)
        return RESULT_DONE;
    if (error != HPE_OK && !self->refusal)
        refuse(self, 400, llhttp_get_error_reason(&self->parser));
    if (self->received_bytes > MAX_REQUEST_BYTES && !self->refusal)
        refuse(self, self->has_headers ? 413 : 431, "the request is too long");
    return self->refusal ? RESULT_FAILED : RESULT_PENDING;
}

const char *http_request_target(const http_request_t *self) {
    return self->fields.data + self->target_offset;
}

const char *http_request_header(const http_request_t *self, const char *name) {
    size_t length = strlen(name);
    for (size_t i = 0; i < self->header_count; i++)
        if (is_named(self, &self->headers[i], name, length))
            return self->fields.data + self->headers[i].value;
    return NULL;
}

const char *http_request_query(http_request_t *self, const char *name) {
    text_t value = {0};
    if (!http_decode_query(http_request_target(self), name, &value))
        return NULL;
    *APPEND(self->decoded, self->decoded_count) = value.data;
    return value.data;
}
