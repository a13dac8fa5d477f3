#include "coordinator/api/call.h"

#include "common/base/json.h"
#include "common/base/memory.h"

#include <stdarg.h>
#include <stdio.h>

void call_end(call_t *self) {
    json_decref(self->draft);
    free(self);
}

/* A read of the archive cannot be cancelled, so the call then stays until its answer. */
static void on_abort(void *context) {
    call_t *self = context;
    self->exchange = NULL;
    if (self->query) {
        replica_cancel(&self->query);
        call_end(self);
    }
}

call_t *call_begin(coordinator_t *coordinator, http_exchange_t *exchange, const char *rest) {
    call_t *self = NEW(call_t);
    *self = (call_t){.coordinator = coordinator, .exchange = exchange, .rest = rest};
    return self;
}

void call_answer(call_t *self, int status, json_t *body) {
    http_add_header(self->exchange, "Cache-Control", "no-store");
    http_respond_json(self->exchange, status, body);
    call_end(self);
}

void call_refuse(call_t *self, int status, const char *format, ...) {
    failure_t why;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(why.text, sizeof why.text, format, arguments);
    va_end(arguments);
    if (status == 503)
        http_add_header(self->exchange, "Retry-After", "2");
    call_answer(self, status, json_pack("{s:o}", "error", json_text(why.text)));
}

static void on_read(void *context, json_t *output) {
    call_t *self = context;
    if (!self->exchange)
        call_end(self);
    else if (!output)
        call_refuse(self, 503, "the coordinator is too busy to read its history");
    else
        self->on_read(self, output);
    json_decref(output);
}

void call_read(call_t *self, archive_lane_t lane, archive_read_fn *read, json_t *input,
               void (*then)(call_t *self, json_t *output)) {
    self->on_read = then;
    http_on_abort(self->exchange, on_abort, self);
    archive_read(self->coordinator->archive, lane, read, input, on_read, self);
}

static void on_found(void *context, const replica_page_t *page) {
    call_t *self = context;
    self->query = NULL;
    if (page->failed)
        call_refuse(self, 503, "the catalogue cannot be read just now");
    else
        self->on_found(self, page);
}

void call_find(call_t *self, const replica_filter_t *filter,
               void (*then)(call_t *self, const replica_page_t *page)) {
    self->on_found = then;
    http_on_abort(self->exchange, on_abort, self);
    self->query = replica_find(self->coordinator->replica, filter, node_mailbox(self->coordinator->node),
                               on_found, self);
}

bool call_quantity(call_t *self, const char *name, quantity_kind_t kind, double least, double most,
                   double *value) {
    const char *text = http_query(self->exchange, name);
    failure_t why;
    if (!text || !*text)
        return true;
    if (!quantity_parse(text, kind, value, &why))
        call_refuse(self, 400, "%s: %s", name, why.text);
    else if (*value < least || *value > most)
        call_refuse(self, 400, "%s: it must lie between %s and %s", name, quantity_format(least, kind).text,
                    quantity_format(most, kind).text);
    else
        return true;
    return false;
}

bool call_take_body(call_t *self) {
    size_t size = 0;
    const char *body = http_body(self->exchange, &size);
    json_error_t error;
    self->draft = json_loadb(body ? body : "", size, JSON_REJECT_DUPLICATES, &error);
    if (json_is_object(self->draft))
        return true;
    call_refuse(self, 400, "the body must be a JSON object%s%s", self->draft ? "" : ": ",
                self->draft ? "" : error.text);
    return false;
}
