/* What a handler calls: the request's parts, and the answer. */
#include "common/http/connection.h"

#include "common/base/memory.h"
#include "common/http/decimal.h"

#include <assert.h>
#include <errno.h>
#include <sys/sendfile.h>
#include <time.h>

METRIC_BY(requests, METRIC_COUNTER, "coldreel_http_requests_total", "HTTP requests answered.", "status")

/* What a connection may send before the others on its loop have had a turn. */
enum { TURN_BYTES = 4 << 20 };

/* sendfile hands a socket this much at a time. */
enum { SENDFILE_PIECE_BYTES = 64 << 10 };

const char *http_method(const http_exchange_t *self) {
    return llhttp_method_name(self->draft->request.parser.method);
}

const char *http_path(const http_exchange_t *self) {
    return self->draft->request.path.data;
}

const char *http_target(const http_exchange_t *self) {
    return http_request_target(&self->draft->request);
}

const char *http_query(http_exchange_t *self, const char *name) {
    return http_request_query(&self->draft->request, name);
}

const char *http_header(const http_exchange_t *self, const char *name) {
    return http_request_header(&self->draft->request, name);
}

const char *http_body(const http_exchange_t *self, size_t *size) {
    const text_t *body = &self->draft->request.body;
    *size = body->length;
    return body->data ? body->data : "";
}

const struct sockaddr *http_client(const http_exchange_t *self) {
    struct sockaddr *client = (struct sockaddr *)&self->draft->client;
    if (getpeername(self->fd, client, &(socklen_t){sizeof self->draft->client}))
        self->draft->client = (struct sockaddr_storage){.ss_family = AF_UNSPEC};
    return client;
}

bool http_is_head(const http_exchange_t *self) {
    return self->is_head;
}

bool http_is_first(const http_exchange_t *self) {
    return !self->has_answered;
}

void http_on_abort(http_exchange_t *self, void (*aborted)(void *context), void *context) {
    self->aborted = aborted;
    self->context = context;
}

static void add_header(text_t *out, const char *name, const char *value) {
    text_add(out, name);
    text_add_bytes(out, ": ", 2);
    size_t start = out->length;
    text_add(out, value);
    for (char *c = out->data + start; *c; c++)
        if ((unsigned char)*c < ' ' || *c == 0x7f)
            *c = ' ';
    text_add_bytes(out, "\r\n", 2);
}

void http_add_header(http_exchange_t *self, const char *name, const char *value) {
    add_header(&self->draft->headers, name, value);
}

static const char *reason_phrase(int status) {
    static const char *const phrases[HTTP_STATUS_END] = {
        [200] = "OK",
        [201] = "Created",
        [202] = "Accepted",
        [204] = "No Content",
        [206] = "Partial Content",
        [301] = "Moved Permanently",
        [302] = "Found",
        [303] = "See Other",
        [304] = "Not Modified",
        [307] = "Temporary Redirect",
        [400] = "Bad Request",
        [401] = "Unauthorized",
        [403] = "Forbidden",
        [404] = "Not Found",
        [405] = "Method Not Allowed",
        [408] = "Request Timeout",
        [409] = "Conflict",
        [410] = "Gone",
        [412] = "Precondition Failed",
        [413] = "Content Too Large",
        [414] = "URI Too Long",
        [415] = "Unsupported Media Type",
        [416] = "Range Not Satisfiable",
        [417] = "Expectation Failed",
        [429] = "Too Many Requests",
        [431] = "Request Header Fields Too Large",
        [500] = "Internal Server Error",
        [502] = "Bad Gateway",
        [503] = "Service Unavailable",
        [504] = "Gateway Timeout",
        [505] = "HTTP Version Not Supported",
        [507] = "Insufficient Storage",
    };
    return phrases[status] ? phrases[status] : "";
}

static void add_status_line(http_server_t *server, text_t *out, int status) {
    assert(status >= 200 && status < HTTP_STATUS_END);
    char code[DECIMAL_BYTES];
    decimal_write(code, (uint64_t)status);
    if (!server->answered[status])
        server->answered[status] = metric_child(&requests, code, NULL);
    metric_add(server->answered[status], 1);
    text_add(out, "HTTP/1.1 ");
    text_add(out, code);
    text_add(out, " ");
    text_add(out, reason_phrase(status));
    text_add(out, "\r\n");
}

static const char *current_date(http_server_t *server) {
    int64_t now_s = time(NULL);
    if (now_s != server->date_s)
        http_date_format(server->date_s = now_s, server->date);
    return server->date;
}

/* Leaves the draft, since the caller's arguments may lie in it. */
static void write_head(http_exchange_t *self, int status, const char *media_type, uint64_t size) {
    assert(self->phase == PHASE_HANDLING);
    text_t *out = &self->output;
    if (!out->data) {
        *out = self->server->spare_output;
        self->server->spare_output = (text_t){0};
    }
    add_status_line(self->server, out, status);
    add_header(out, "Date", current_date(self->server));
    bool has_body = status != 204 && status != 304;
    if (has_body) {
        char length[DECIMAL_BYTES];
        decimal_write(length, size);
        add_header(out, "Content-Length", length);
    }
    if (has_body && media_type)
        add_header(out, "Content-Type", media_type);
    if (!self->keep_alive || self->draft->request.parser.http_minor == 0)
        add_header(out, "Connection", self->keep_alive ? "keep-alive" : "close");
    text_add_bytes(out, self->draft->headers.data, self->draft->headers.length);
    text_add(out, "X-Content-Type-Options: nosniff\r\n\r\n");
    self->body_left = has_body && !self->is_head ? size : 0;
    self->phase = PHASE_STREAMING;
    http_connection_await_handler(self);
}

void http_begin(http_exchange_t *self, int status, const char *media_type, uint64_t size,
                void (*writable)(void *context)) {
    write_head(self, status, media_type, size);
    http_server_return_draft(self->server, &self->draft);
    self->writable = writable;
}

void http_send_bytes(http_exchange_t *self, const void *data, size_t size) {
    assert(size <= self->body_left);
    text_add_bytes(&self->output, data, size);
    self->body_left -= size;
}

size_t http_send_file(http_exchange_t *self, int fd, uint64_t offset, size_t size) {
    assert(size > 0 && size <= self->body_left);
    ssize_t sent = 0;
    if (self->turn_bytes < TURN_BYTES && http_connection_flush(self, true)) {
        if (size > (size_t)2 * SENDFILE_PIECE_BYTES)
            http_connection_cork(self, true);
        sent = sendfile(self->fd, fd, &(off_t){(off_t)offset}, size);
        bool file_failed = sent == 0 || (sent < 0 && errno == EIO);
        if (sent != (ssize_t)size && !file_failed)
            http_connection_fell_short(self, sent);
        else
            http_connection_cork(self, false);
        http_connection_await_handler(self);
        sent = MAX(sent, 0);
    }
    self->body_left -= (size_t)sent;
    self->turn_bytes += (size_t)sent;
    if ((size_t)sent < size) {
        self->wants_turn = true;
        http_connection_changed(self);
    }
    return (size_t)sent;
}

void http_end(http_exchange_t *self) {
    assert(self->phase == PHASE_STREAMING);
    http_server_return_draft(self->server, &self->draft);
    self->keep_alive = self->keep_alive && self->body_left == 0;
    self->phase = PHASE_FLUSHING;
    self->aborted = self->writable = NULL;
    self->wants_turn = false;
    http_connection_flush(self, false);
    http_connection_changed(self);
}

void http_respond(http_exchange_t *self, int status, const char *media_type, const void *body, size_t size) {
    write_head(self, status, media_type, size);
    http_send_bytes(self, body, (size_t)self->body_left);
    http_end(self);
}

void http_respond_text(http_exchange_t *self, int status, const char *text) {
    size_t length = strlen(text);
    char *line = string_format("%s%s", text, length && text[length - 1] != '\n' ? "\n" : "");
    http_respond(self, status, "text/plain; charset=utf-8", line, strlen(line));
    free(line);
}

void http_respond_json(http_exchange_t *self, int status, json_t *body) {
    char *text = json_dumps(body, JSON_COMPACT | JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
    json_decref(body);
    if (text)
        http_respond(self, status, "application/json", text, strlen(text));
    else
        http_respond_text(self, 500, "the answer could not be written as JSON");
    free(text);
}
