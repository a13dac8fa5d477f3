/* coldreel-edge: serves viewers from its own disk, and fetches what that lacks. */
#include "common/base/memory.h"
#include "edge/fetch/fetcher.h"
#include "edge/tally/tally.h"
#include "edge/viewers/viewers.h"

typedef struct {
    replica_t *replica;
    fetcher_t *fetcher;
    viewers_t *viewers;
} edge_t;

/* The replica calls the fetcher back, so it goes first; but only once the fetcher asks it nothing more. */
static void stop(void *daemon) {
    edge_t *self = daemon;
    if (self->viewers)
        viewers_close(&self->viewers);
    fetcher_stop(self->fetcher);
    replica_close(&self->replica);
    fetcher_close(&self->fetcher);
    tally_close();
    free(self);
}

static void *start(node_t *node, failure_t *why) {
    replica_t *replica = replica_open(node, why);
    if (!replica)
        return NULL;
    tally_open(node);
    edge_t *self = NEW(edge_t);
    self->replica = replica;
    self->fetcher = fetcher_open(node, replica);
    self->viewers = viewers_open(node, self->fetcher, replica, why);
    if (self->viewers)
        return self;
    stop(self);
    return NULL;
}

static void reload(void *daemon, const config_t *config) {
    (void)config;
    edge_t *self = daemon;
    fetcher_reload(self->fetcher);
}

static bool drain(void *daemon) {
    edge_t *self = daemon;
    return viewers_drain(self->viewers);
}

int main(int argc, char **argv) {
    static const node_kind_t kind = {
        .role = ROLE_EDGE,
        .summary = "Serves titles to players over HTTP, from its own disk, a repository or another edge.",
        .start = start,
        .reload = reload,
        .drain = drain,
        .stop = stop,
    };
    return node_main(&kind, argc, argv);
}
