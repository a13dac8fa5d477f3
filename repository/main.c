/* coldreel-repository: serves the titles of its libraries to edges. */
#include "common/base/memory.h"
#include "repository/channels/desks.h"
#include "repository/grants/grants.h"
#include "repository/transfers/transfers.h"

typedef struct {
    http_server_t *http;
    stage_t *stage;
    catalogue_t *catalogue;
    transfers_t *transfers;
    grants_t *grants;
    desks_t *desks;
} repository_t;

static void answer_http(void *node, http_exchange_t *exchange) {
    if (!node_answer(node, exchange))
        http_respond_text(exchange, 404,
                          "A repository has /healthz, /readyz and /metrics. Edges serve titles.\n");
}

static void stop(void *repository) {
    repository_t *self = repository;
    if (self->catalogue) {
        catalogue_stop(self->catalogue);
        desks_close(&self->desks);
        stage_watch_recalls(self->stage, NULL, NULL);
        grants_close(&self->grants);
        transfers_close(&self->transfers);
        catalogue_close(&self->catalogue);
    }
    stage_close(&self->stage);
    http_server_close(&self->http);
    free(self);
}

static void *start(node_t *node, failure_t *why) {
    repository_t *self = NEW(repository_t);
    http_server_settings_t http = {
        .listen = node_own_config(node)->http, .handler = answer_http, .context = node};
    if (!(self->http = http_server_open(node_loop(node), &http, why)) ||
        !(self->stage = stage_open(node, why)) ||
        !(self->catalogue = catalogue_open(node, self->stage, why))) {
        stop(self);
        return NULL;
    }
    self->transfers = transfers_open(node, self->catalogue, self->stage);
    self->grants = grants_open(node, transfers_turns(self->transfers));
    stage_watch_recalls(self->stage, grants_note_recall, self->grants);
    self->desks = desks_open(node, self->catalogue, self->stage);
    return self;
}

static void reload(void *repository, const config_t *config) {
    (void)config;
    desks_reload(((repository_t *)repository)->desks);
}

int main(int argc, char **argv) {
    static const node_kind_t kind = {.role = ROLE_REPOSITORY,
                                     .summary = "Serves the titles of its libraries to a cluster's edges.",
                                     .start = start,
                                     .reload = reload,
                                     .stop = stop};
    return node_main(&kind, argc, argv);
}
