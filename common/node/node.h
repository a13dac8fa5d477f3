/* What every daemon has: flags, configuration, a state folder, the main loop, the bus, signals,
 * health routes, and its reports to the coordinator. For the main thread unless said otherwise. */
#pragma once

#include "common/base/mailbox.h"
#include "common/bus/bus.h"
#include "common/config/config.h"
#include "common/http/server.h"
#include "proto/registry.pb-c.h"

#include <jansson.h>

typedef struct node node_t;

/* Another node, from the cluster file or from the coordinator's directory. */
typedef struct {
    char *name;
    role_t role;
    char *address;
    char *url;   /* of its HTTP server, without a closing slash */
    char *group; /* an edge's relay group, else "" */
} node_member_t;

typedef struct {
    role_t role;
    const char *summary; /* for --help */
    /* Gives the daemon's own state, which the other calls receive; NULL after writing `why`. */
    void *(*start)(node_t *node, failure_t *why);
    /* SIGHUP brought a good configuration. Optional. */
    void (*reload)(void *daemon, const config_t *config);
    /* Polled after SIGTERM until it is true or config.drain_s has passed. Optional; SIGINT skips it. */
    bool (*drain)(void *daemon);
    /* Closes every handle and thread and frees the state. The bus and the mailbox are still open. */
    void (*stop)(void *daemon);
} node_kind_t;

int node_main(const node_kind_t *kind, int argc, char **argv);

uv_loop_t *node_loop(node_t *self);
mailbox_t *node_mailbox(node_t *self);
bus_t *node_bus(node_t *self);
const char *node_name(const node_t *self);
role_t node_role(const node_t *self);
const char *node_folder(const node_t *self); /* state/<name>: made, and locked against a second process */

/* From any thread. A configuration never changes, and lasts until the node stops. */
const config_t *node_config(const node_t *self);
const node_config_t *node_own_config(const node_t *self);

/* The link to the coordinator, up or not; NULL on the coordinator. */
bus_peer_t *node_coordinator(node_t *self);

/* Every other node known. The last directory is kept on disk, for starts without a coordinator.
 * The array lasts until the next call of the `changed` callbacks. */
const node_member_t *node_members(const node_t *self, size_t *count);
void node_watch_members(node_t *self, void (*changed)(void *context), void *context);

/* For the coordinator, which makes the directory that other nodes receive. */
void node_set_directory(node_t *self, const Coldreel__Directory *directory);

/* Adds a section to the report sent twice a second, beside all metrics. `describe` gives a new
 * reference, and is called once in `interval_s`. */
void node_add_report(node_t *self, const char *section, double interval_s, json_t *(*describe)(void *context),
                     void *context);

/* /readyz answers 503 with this constant text until it is NULL. It starts as "starting". Any thread. */
void node_set_unready(node_t *self, const char *reason);
const char *node_unready(const node_t *self);

/* Answers /healthz, /readyz and /metrics, and says whether it did. From any thread. */
bool node_answer(node_t *self, http_exchange_t *exchange);
