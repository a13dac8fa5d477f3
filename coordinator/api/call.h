/* One request to the coordinator's HTTP server, which may be answered after the archive or the replica
 * has been asked. It ends with call_answer, call_refuse or call_end. For the main thread. */
#pragma once

#include "common/config/quantity.h"
#include "coordinator/coordinator.h"

typedef struct call call_t;

struct call {
    coordinator_t *coordinator;
    http_exchange_t *exchange;
    const char *rest; /* of the path, after the route's prefix */
    json_t *draft;    /* the handler's own, between steps; released with the call */

    void (*on_read)(call_t *self, json_t *output);
    void (*on_found)(call_t *self, const replica_page_t *page);
    replica_query_t *query;
};

call_t *call_begin(coordinator_t *coordinator, http_exchange_t *exchange, const char *rest);
void call_answer(call_t *self, int status, json_t *body); /* takes the reference */
void call_refuse(call_t *self, int status, const char *format, ...) __attribute__((format(printf, 3, 4)));
void call_end(call_t *self); /* once the exchange has been answered directly */

/* `then` is not called if the client leaves, or if the store cannot answer, which gives 503.
 * What it is given lasts for the call. */
void call_read(call_t *self, archive_lane_t lane, archive_read_fn *read, json_t *input,
               void (*then)(call_t *self, json_t *output));
void call_find(call_t *self, const replica_filter_t *filter,
               void (*then)(call_t *self, const replica_page_t *page));

/* Reads a query parameter with its unit, if it is given. False after refusing the call. */
bool call_quantity(call_t *self, const char *name, quantity_kind_t kind, double least, double most,
                   double *value);

/* The body as a JSON object, in `draft`. False after refusing the call. */
bool call_take_body(call_t *self);

static inline const config_t *call_config(const call_t *self) {
    return node_config(self->coordinator->node);
}
