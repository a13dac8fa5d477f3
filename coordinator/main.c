#include "common/base/memory.h"
#include "common/base/ticker.h"
#include "coordinator/api/routes.h"

static const double readiness_interval_s = 0.05;
static const double readiness_patience_s = 5;

typedef struct {
    coordinator_t parts;
    http_server_t *http;
    ticker_t *readiness;
    double waited_s;
} daemon_t;

static void stop(void *daemon) {
    daemon_t *self = daemon;
    coordinator_t *parts = &self->parts;
    ticker_close(&self->readiness);
    if (self->http)
        http_server_close(&self->http);
    jobs_close(&parts->jobs);
    granter_close(&parts->granter);
    history_close(&parts->history);
    registry_close(&parts->registry);
    replica_close(&parts->replica);
    archive_close(&parts->archive);
    free(self);
}

static bool has_heard_from_all(const coordinator_t *parts) {
    MEMBER_FOREACH (member, parts->registry)
        if (member->listed && !member_is_ready(member))
            return false;
    return replica_is_current(parts->replica);
}

/* Ready once its view is rebuilt; but a node that stays away must not keep it from its work. */
static void check_readiness(void *daemon) {
    daemon_t *self = daemon;
    self->waited_s += readiness_interval_s;
    if (!has_heard_from_all(&self->parts) && self->waited_s < readiness_patience_s)
        return;
    node_set_unready(self->parts.node, NULL);
    ticker_stop(self->readiness);
}

static bool open_parts(daemon_t *self, node_t *node, failure_t *why) {
    coordinator_t *parts = &self->parts;
    parts->node = node;
    if (!(parts->archive = archive_open(node, why)))
        return false;
    parts->registry = registry_open(node, parts->archive);
    if (!(parts->replica = replica_open(node, why)))
        return false;
    parts->history = history_open(node, parts->archive, parts->registry, parts->replica);
    parts->granter = granter_open(node, parts->registry);
    parts->jobs = jobs_open(node, parts->registry);

    const http_config_t *limits = &node_config(node)->http;
    http_server_settings_t settings = {
        .listen = node_own_config(node)->http,
        .handler = routes_answer,
        .context = parts,
        .max_connections = limits->max_connections,
        .idle_timeout_s = limits->idle_timeout_s,
        .stall_timeout_s = limits->stall_timeout_s,
    };
    return (self->http = http_server_open(node_loop(node), &settings, why));
}

static void *start(node_t *node, failure_t *why) {
    daemon_t *self = NEW(daemon_t);
    if (!open_parts(self, node, why)) {
        stop(self);
        return NULL;
    }
    node_set_unready(node, "waiting to hear from the nodes");
    self->readiness = ticker_open(node_loop(node), check_readiness, self);
    ticker_every(self->readiness, readiness_interval_s);
    return self;
}

static void reload(void *daemon, const config_t *config) {
    (void)config;
    registry_reload(((daemon_t *)daemon)->parts.registry);
}

int main(int argc, char **argv) {
    static const node_kind_t kind = {
        .role = ROLE_COORDINATOR,
        .summary = "Keeps a cluster's registry, grants and history, and serves its dashboard and API.",
        .start = start,
        .reload = reload,
        .stop = stop,
    };
    return node_main(&kind, argc, argv);
}
