#include "repository/grants/grants.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "common/base/ticker.h"
#include "common/metrics/metrics.h"
#include "common/policy/grants/purse.h"
#include "common/policy/grants/shares.h"
#include "proto/grants.pb-c.h"
#include "repository/grants/supply.h"

#include <math.h>

METRIC(lapses, METRIC_COUNTER, "coldreel_grant_lapses_total",
       "Times that grants ran out and static shares took over.")

static const double longest_lease_s = 10;
static const double longest_retry_s = 0.1; /* which also notices a held transfer that was cancelled */
static const double idle_report_s = 0.5;   /* between reports that no grant depends on */

/* What one pass over the line of turns has found for an edge. */
typedef struct {
    size_t held;
    double playing_bytes_per_s;
} round_t;

typedef struct {
    grants_t *grants;
    char *name;
    double bytes_per_s; /* 0 for no limit */
    double share;
    bool own_limit;
    purse_t pooled;
    map_t parts; /* a purse for each library, when partitioned */
    round_t round, last_round;
    bool in_round;
    double dry_s; /* these three are not yet reported */
    uint64_t sent_bytes, owed_bytes;
    ticker_t *report;
} edge_t;

struct grants {
    node_t *node;
    turns_t *turns;
    supply_t supply;
    map_t edges;
    edge_t **round; /* the edges asked about in this pass, or held in the last */
    size_t round_count;
    bool granting, partitioned;
    size_t edge_count, library_count;
    ticker_t *lapse;
};

static void send_demand(void *context) {
    edge_t *edge = context;
    Coldreel__Demand demand = COLDREEL__DEMAND__INIT;
    demand.edge = edge->name;
    demand.sent_bytes = edge->sent_bytes;
    demand.owed_bytes = edge->owed_bytes;
    demand.dry_in_s = edge->dry_s - clock_now_s();
    demand.held = edge->last_round.held > 0;
    demand.playing_bytes_per_s = edge->last_round.playing_bytes_per_s;
    edge->sent_bytes = edge->owed_bytes = 0;
    edge->dry_s = INFINITY;
    ticker_stop(edge->report);
    bus_send(node_coordinator(edge->grants->node), &demand.base, NULL);
}

static edge_t *edge_named(grants_t *self, const char *name) {
    edge_t *edge = map_get_string(&self->edges, name);
    if (!edge) {
        edge = NEW(edge_t);
        *edge = (edge_t){.grants = self, .name = string_copy(name), .dry_s = INFINITY};
        edge->report = ticker_open(node_loop(self->node), send_demand, edge);
        map_put_string(&self->edges, name, edge);
    }
    return edge;
}

static void free_edge(void *pointer) {
    edge_t *edge = pointer;
    map_clear(&edge->parts, free);
    ticker_close(&edge->report);
    free(edge->name);
    free(edge);
}

/* The gate */

static const library_config_t *own_library(const grants_t *self, const char *name) {
    static const library_config_t unknown = {.name = ""};
    const node_config_t *own = node_own_config(self->node);
    for (size_t i = 0; name && i < own->library_count; i++)
        if (strcmp(own->libraries[i].name, name) == 0)
            return &own->libraries[i];
    return &unknown;
}

static purse_t *part_purse(edge_t *edge, const library_config_t *library, double now_s) {
    purse_t *purse = map_get_string(&edge->parts, library->name);
    if (!purse) {
        purse = NEW(purse_t);
        map_put_string(&edge->parts, library->name, purse);
    }
    double rate = share_partitioned(library->bytes_per_s * library->drives, edge->grants->edge_count,
                                    edge->bytes_per_s, edge->grants->library_count);
    purse_set_terms(purse, purse_allowance_bytes(rate, 0), rate, now_s);
    return purse;
}

static purse_t *pooled_purse(edge_t *edge, double now_s) {
    if (edge->grants->granting) {
        double round_trip_s = bus_peer_round_trip_s(node_coordinator(edge->grants->node));
        purse_set_terms(&edge->pooled, purse_allowance_bytes(edge->bytes_per_s, round_trip_s), 0, now_s);
    } else {
        double least = edge->own_limit ? 0 : share_for_playing(edge->last_round.playing_bytes_per_s);
        double rate = fmax(edge->bytes_per_s * edge->share, least);
        purse_set_terms(&edge->pooled, purse_allowance_bytes(rate, 0), rate, now_s);
    }
    return &edge->pooled;
}

static double pass(void *context, const turn_t *turn) {
    grants_t *self = context;
    edge_t *edge = map_get_string(&self->edges, bus_peer_name(turn->peer));
    if (!edge || edge->bytes_per_s == 0)
        return 0;
    const library_config_t *library = own_library(self, turn->library);
    if (!edge->own_limit && !(turn->has_waited && library->bytes_per_s > 0))
        return 0;
    if (!edge->in_round)
        *APPEND(self->round, self->round_count) = edge;
    edge->in_round = true;
    edge->dry_s = fmin(edge->dry_s, turn->is_prefetch ? INFINITY : turn->dry_s);

    /* Once a turn is refused, a less needy one must not slip through a purse that has just opened. */
    double now_s = clock_now_s();
    purse_t *purse = self->partitioned ? part_purse(edge, library, now_s) : pooled_purse(edge, now_s);
    if (!purse_is_open(purse, now_s) || (edge->round.held && !self->partitioned)) {
        edge->round.held++;
        edge->round.playing_bytes_per_s += turn->is_prefetch ? 0 : turn->bytes_per_s;
        return fmin(fmax(purse_opens_s(purse) - now_s, 1e-4), longest_retry_s);
    }
    purse_spend(purse, (double)turn->bytes);
    edge->sent_bytes += turn->bytes;
    edge->owed_bytes += self->granting ? turn->bytes : 0;
    return 0;
}

static bool needs_grant(const edge_t *edge) {
    return edge->owed_bytes > 0 &&
           (edge->last_round.held || 2 * (double)edge->owed_bytes >= edge->pooled.allowance_bytes);
}

static void end_round(void *context) {
    grants_t *self = context;
    size_t kept = 0;
    for (size_t i = 0; i < self->round_count; i++) {
        edge_t *edge = self->round[i];
        bool changed = edge->round.held != edge->last_round.held;
        edge->last_round = edge->round;
        edge->round = (round_t){0};
        if (changed || needs_grant(edge))
            send_demand(edge);
        else if (edge->sent_bytes)
            ticker_within(edge->report, idle_report_s);
        edge->in_round = edge->last_round.held > 0;
        if (edge->in_round)
            self->round[kept++] = edge;
    }
    self->round_count = kept;
}

/* The coordinator */

/* Grants begin with a clean slate: the coordinator may know nothing of an earlier debt, and would then
 * never repay it. */
static void set_granting(grants_t *self, bool granting) {
    if (self->granting == granting)
        return;
    self->granting = granting;
    MAP_FOREACH (entry, &self->edges) {
        edge_t *edge = entry->value;
        edge->owed_bytes = 0;
        if (granting)
            edge->pooled = (purse_t){0};
    }
}

static void lapse(void *context) {
    grants_t *self = context;
    if (!self->granting)
        return;
    metric_add(&lapses, 1);
    set_granting(self, false);
    turns_run(self->turns);
}

static void on_terms(void *context, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    grants_t *self = context;
    const Coldreel__Terms *terms = message;
    if (peer != node_coordinator(self->node))
        return;
    self->partitioned = terms->partitioned;
    set_granting(self, terms->granting && !terms->partitioned);
    self->edge_count = terms->edge_count;
    self->library_count = terms->library_count;
    MAP_FOREACH (entry, &self->edges)
        ((edge_t *)entry->value)->bytes_per_s = 0;
    for (size_t i = 0; i < terms->n_edges; i++) {
        const Coldreel__EdgeTerms *given = terms->edges[i];
        if (!(isfinite(given->bytes_per_s) && given->bytes_per_s >= 1 && given->share > 0 &&
              given->share <= 1))
            continue;
        edge_t *edge = edge_named(self, given->edge);
        edge->bytes_per_s = given->bytes_per_s;
        edge->own_limit = given->own_limit;
        edge->share = given->share;
    }
    ticker_after(self->lapse, fmin(fmax(terms->lease_s, 0), longest_lease_s));
}

static void on_grant(void *context, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    grants_t *self = context;
    const Coldreel__Grant *grant = message;
    edge_t *edge = map_get_string(&self->edges, grant->edge);
    if (!edge || !self->granting || peer != node_coordinator(self->node))
        return;
    purse_repay(&edge->pooled, (double)grant->bytes);
    if (edge->last_round.held)
        turns_run(self->turns);
}

static void on_peer(void *context, bus_peer_t *peer, bool up) {
    grants_t *self = context;
    if (peer != node_coordinator(self->node))
        return;
    lapse(self);
    if (!up)
        return;
    supply_announce(&self->supply);
    for (size_t i = 0; i < self->round_count; i++)
        send_demand(self->round[i]);
}

/* Until the coordinator has spoken, the cluster file's limits are shared evenly. */
static void take_terms_from_file(grants_t *self, const config_t *config) {
    self->partitioned = config->grants.mode == GRANTS_PARTITIONED;
    self->edge_count = config->edge_count;
    for (size_t i = 0; i < config->repository_count; i++)
        self->library_count += config->repositories[i].library_count;
    for (size_t i = 0; i < config->edge_count; i++) {
        if (config->edges[i].bandwidth_bytes_per_s == 0)
            continue;
        edge_t *edge = edge_named(self, config->edges[i].name);
        edge->bytes_per_s = config->edges[i].bandwidth_bytes_per_s;
        edge->own_limit = true;
        edge->share = share_static(0, 0, config->repository_count);
    }
}

grants_t *grants_open(node_t *node, turns_t *turns) {
    grants_t *self = NEW(grants_t);
    *self = (grants_t){.node = node, .turns = turns, .supply.node = node};
    self->lapse = ticker_open(node_loop(node), lapse, self);
    take_terms_from_file(self, node_config(node));
    turns_set_gate(turns, &(turn_gate_t){.pass = pass, .done = end_round, .context = self});
    bus_handle(node_bus(node), &coldreel__terms__descriptor, on_terms, self);
    bus_handle(node_bus(node), &coldreel__grant__descriptor, on_grant, self);
    bus_watch(node_bus(node), on_peer, self);
    return self;
}

void grants_close(grants_t **pointer) {
    grants_t *self = *pointer;
    if (!self)
        return;
    turns_set_gate(self->turns, NULL);
    bus_forget(node_bus(self->node), self);
    ticker_close(&self->lapse);
    map_clear(&self->edges, free_edge);
    supply_free(&self->supply);
    free(self->round);
    free(self);
    *pointer = NULL;
}

void grants_note_recall(void *grants, const char *library, const char *edge, double bytes_per_s, bool begun) {
    supply_note(&((grants_t *)grants)->supply, library, edge, bytes_per_s, begun);
}
