#include "coordinator/grants/granter.h"

#include "common/base/clock.h"
#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/base/ticker.h"
#include "common/metrics/metrics.h"
#include "common/policy/grants/arbiter.h"
#include "common/policy/grants/shares.h"

#include <math.h>

METRIC(granted_bytes, METRIC_COUNTER, "coldreel_granted_bytes_total", "Bytes granted to repositories.")

static const double renewal_s = 0.25, lease_s = 1;
static const double modelling_budget_s = 0.005; /* a renewal; edges that it does not reach come next time */
static const double rounding = 1e-6;
static const double most_owed_bytes = 0x1p34;

/* One repository's transfers to one edge. */
typedef struct {
    bool held;
    double playing_bytes_per_s, most_playing_bytes_per_s; /* now, and since the edge was last modelled */
    average_t sent;
} feed_t;

typedef struct {
    granter_t *granter;
    member_t *member;
    bandwidth_t bandwidth;
    double recalling_bytes_per_s, accounted_s;
    feed_t *feeds; /* by member index */
    size_t feed_count, held_feeds;
    double sent_bytes_per_s, unheard_share; /* of silent repositories, which may be using it */
    arbiter_t arbiter;
    ticker_t *next_grant;
} edge_t;

struct granter {
    node_t *node;
    registry_t *registry;
    estimates_t estimates;
    edge_t **edges; /* by member index; NULL for a repository */
    size_t edge_count, next_to_model, repository_count;
    ticker_t *renewal;
};

static void deal(void *context) {
    edge_t *edge = context;
    double now_s = clock_now_s(), bytes;
    double bytes_per_s = edge->bandwidth.bytes_per_s * (1 - edge->unheard_share);
    size_t index;
    while (arbiter_grant(&edge->arbiter, bytes_per_s >= 1 ? bytes_per_s : INFINITY, now_s, &index, &bytes)) {
        Coldreel__Grant grant = COLDREEL__GRANT__INIT;
        grant.edge = edge->member->name;
        grant.bytes = (uint64_t)bytes;
        bus_send(registry_at(edge->granter->registry, index)->peer, &grant.base, NULL);
        metric_add(&granted_bytes, bytes);
    }
    if (isfinite(arbiter_deadline_s(&edge->arbiter)))
        ticker_after(edge->next_grant, arbiter_deadline_s(&edge->arbiter) - now_s);
}

static edge_t *edge_of(granter_t *self, member_t *member) {
    if (!member || !member_is(member, ROLE_EDGE))
        return NULL;
    while (self->edge_count <= member->index)
        *APPEND(self->edges, self->edge_count) = NULL;
    if (!self->edges[member->index]) {
        edge_t *edge = self->edges[member->index] = NEW(edge_t);
        *edge = (edge_t){.granter = self, .member = member, .accounted_s = clock_now_s()};
        edge->next_grant = ticker_open(node_loop(self->node), deal, edge);
    }
    return self->edges[member->index];
}

static feed_t *feed_of(edge_t *edge, const member_t *repository) {
    while (edge->feed_count <= repository->index)
        *APPEND(edge->feeds, edge->feed_count) = (feed_t){.sent = average_since(clock_now_s())};
    return &edge->feeds[repository->index];
}

/* Call it before any change to what it adds up. */
static void account(edge_t *edge, double now_s) {
    double elapsed_s = now_s - edge->accounted_s, bytes_per_s = edge->bandwidth.bytes_per_s;
    edge->accounted_s = now_s;
    if (bytes_per_s == 0 || !member_is_live(edge->member))
        return;
    ledger_t *ledger = &edge->member->ledger;
    ledger_add(ledger, FIGURE_LIMITED_S, elapsed_s);
    ledger_add(ledger, FIGURE_OUTAGE_S,
               edge->recalling_bytes_per_s > bytes_per_s * (1 + rounding) ? elapsed_s : 0);
    ledger_add(ledger, FIGURE_PREDICTED_OUTAGE_S, elapsed_s * edge->bandwidth.predicted_outage);
    ledger_add(ledger, FIGURE_HELD_S, edge->held_feeds ? elapsed_s : 0);
    ledger_add(ledger, FIGURE_BANDWIDTH_BYTES, elapsed_s * bytes_per_s);
    ledger_add(ledger, FIGURE_RECALLED_BYTES, elapsed_s * edge->recalling_bytes_per_s);
}

/* Terms */

static double own_limit_bytes_per_s(const granter_t *self, const member_t *member) {
    const node_config_t *listed = config_find_node(node_config(self->node), member->name);
    if (listed && listed->bandwidth_bytes_per_s > 0)
        return listed->bandwidth_bytes_per_s;
    return json_number_at(member->site, "bandwidth_bytes_per_s");
}

static double share_of(edge_t *edge, const member_t *repository) {
    return share_static(average_mean(&feed_of(edge, repository)->sent), edge->sent_bytes_per_s,
                        edge->granter->repository_count);
}

/* Gives the bitrates that have been waiting, added up. */
static double weigh_feeds(granter_t *self, edge_t *edge, double now_s) {
    double playing_bytes_per_s = 0;
    edge->sent_bytes_per_s = edge->unheard_share = 0;
    MEMBER_FOREACH (repository, self->registry) {
        if (!member_is(repository, ROLE_REPOSITORY))
            continue;
        feed_t *feed = feed_of(edge, repository);
        average_advance(&feed->sent, self->estimates.window_s, now_s);
        edge->sent_bytes_per_s += average_mean(&feed->sent);
        playing_bytes_per_s += feed->most_playing_bytes_per_s;
        feed->most_playing_bytes_per_s = feed->playing_bytes_per_s;
    }
    MEMBER_FOREACH (repository, self->registry)
        if (member_is(repository, ROLE_REPOSITORY) &&
            (!member_is_live(repository) || now_s > repository->heard_s + lease_s))
            edge->unheard_share += share_of(edge, repository);
    return playing_bytes_per_s;
}

static void model(granter_t *self, edge_t *edge, double now_s) {
    const config_t *config = node_config(self->node);
    double playing_bytes_per_s = weigh_feeds(self, edge, now_s);
    bandwidth_facts_t facts = {
        .limit_bytes_per_s = own_limit_bytes_per_s(self, edge->member),
        .outage_goal = config->goals.outage,
        .fastest_read_bytes_per_s = estimates_fastest_read_bytes_per_s(&self->estimates),
        .playing_bytes_per_s = config->grants.mode == GRANTS_POOLED ? playing_bytes_per_s : 0,
    };
    outage_distribution_t staging = estimates_staging(&self->estimates, edge->member, now_s);
    account(edge, now_s);
    edge->bandwidth = bandwidth_choose(&staging, &facts);
    outage_distribution_free(&staging);
}

static void send_terms(granter_t *self, const member_t *repository) {
    Coldreel__Terms terms = COLDREEL__TERMS__INIT;
    Coldreel__EdgeTerms *lines = NEW_ARRAY(Coldreel__EdgeTerms, self->edge_count);
    for (size_t i = 0; i < self->edge_count; i++) {
        edge_t *edge = self->edges[i];
        if (!edge || edge->member->forgotten || edge->bandwidth.basis == BASIS_NONE)
            continue;
        coldreel__edge_terms__init(&lines[i]);
        lines[i].edge = edge->member->name;
        lines[i].bytes_per_s = edge->bandwidth.bytes_per_s;
        lines[i].own_limit = edge->bandwidth.basis == BASIS_LIMIT;
        lines[i].share = fmin(1, share_of(edge, repository));
        *APPEND(terms.edges, terms.n_edges) = &lines[i];
    }
    terms.lease_s = lease_s + bus_peer_round_trip_s(repository->peer);
    terms.partitioned = node_config(self->node)->grants.mode == GRANTS_PARTITIONED;
    terms.granting = terms.n_edges > 0 && self->repository_count > 1 && !terms.partitioned;
    terms.edge_count = registry_count(self->registry, ROLE_EDGE);
    terms.library_count = self->estimates.count;
    bus_send(repository->peer, &terms.base, NULL);
    free(terms.edges);
    free(lines);
}

static void renew(void *context) {
    granter_t *self = context;
    self->estimates.window_s = node_config(self->node)->grants.window_s;
    self->repository_count = registry_count(self->registry, ROLE_REPOSITORY);
    estimates_drop_forgotten(&self->estimates);
    double now_s = clock_now_s();
    member_t *member = registry_at(self->registry, self->next_to_model);
    for (; member && clock_now_s() < now_s + modelling_budget_s;
         member = registry_at(self->registry, member->index + 1))
        if (edge_of(self, member))
            model(self, edge_of(self, member), now_s);
    self->next_to_model = member ? member->index : 0;

    MEMBER_FOREACH (repository, self->registry)
        if (member_is(repository, ROLE_REPOSITORY) && member_is_live(repository))
            send_terms(self, repository);
}

/* News from repositories */

static const member_t *repository_of(const granter_t *self, const bus_peer_t *peer) {
    const member_t *member = registry_of_peer(self->registry, peer);
    return member && member->role == ROLE_REPOSITORY ? member : NULL;
}

static void on_supply(void *context, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    granter_t *self = context;
    const member_t *repository = repository_of(self, peer);
    if (repository)
        estimates_set_supply(&self->estimates, repository, message, clock_now_s());
}

static void on_recalling(void *context, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    granter_t *self = context;
    const Coldreel__Recalling *recalling = message;
    const member_t *repository = repository_of(self, peer);
    edge_t *edge = edge_of(self, registry_find(self->registry, recalling->edge));
    if (!repository || (!edge && recalling->edge[0]))
        return;
    double now_s = clock_now_s();
    estimates_set_reading(&self->estimates, repository, edge ? edge->member : NULL, recalling, now_s);
    if (edge) {
        account(edge, now_s);
        edge->recalling_bytes_per_s = estimates_recalling_bytes_per_s(&self->estimates, edge->member);
    }
}

static void set_waiting(edge_t *edge, feed_t *feed, bool held, double playing_bytes_per_s) {
    account(edge, clock_now_s());
    edge->held_feeds += (size_t)held - (size_t)feed->held;
    feed->held = held;
    feed->playing_bytes_per_s =
        playing_bytes_per_s > 0 && playing_bytes_per_s < 1e15 ? playing_bytes_per_s : 0;
    feed->most_playing_bytes_per_s = fmax(feed->most_playing_bytes_per_s, feed->playing_bytes_per_s);
}

static void on_demand(void *context, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    granter_t *self = context;
    const Coldreel__Demand *demand = message;
    const member_t *repository = repository_of(self, peer);
    edge_t *edge = edge_of(self, registry_find(self->registry, demand->edge));
    if (!repository || !edge)
        return;
    feed_t *feed = feed_of(edge, repository);
    set_waiting(edge, feed, demand->held, demand->playing_bytes_per_s);
    average_add(&feed->sent, (double)demand->sent_bytes);
    arbiter_claim(&edge->arbiter, repository->index, fmin((double)demand->owed_bytes, most_owed_bytes),
                  isnan(demand->dry_in_s) ? INFINITY : clock_now_s() + demand->dry_in_s);
    deal(edge);
}

static void on_down(void *context, member_t *member) {
    granter_t *self = context;
    if (member->role != ROLE_REPOSITORY)
        return;
    estimates_stop_reading(&self->estimates, member, clock_now_s());
    for (size_t i = 0; i < self->edge_count; i++) {
        edge_t *edge = self->edges[i];
        if (!edge)
            continue;
        set_waiting(edge, feed_of(edge, member), false, 0);
        edge->recalling_bytes_per_s = estimates_recalling_bytes_per_s(&self->estimates, edge->member);
        arbiter_forget(&edge->arbiter, member->index);
    }
}

granter_t *granter_open(node_t *node, registry_t *registry) {
    granter_t *self = NEW(granter_t);
    *self = (granter_t){.node = node, .registry = registry};
    self->renewal = ticker_open(node_loop(node), renew, self);
    ticker_every(self->renewal, renewal_s);
    renew(self);
    bus_handle(node_bus(node), &coldreel__supply__descriptor, on_supply, self);
    bus_handle(node_bus(node), &coldreel__recalling__descriptor, on_recalling, self);
    bus_handle(node_bus(node), &coldreel__demand__descriptor, on_demand, self);
    registry_watch(registry, (registry_watcher_t){.down = on_down, .context = self});
    return self;
}

void granter_close(granter_t **pointer) {
    granter_t *self = *pointer;
    if (!self)
        return;
    bus_forget(node_bus(self->node), self);
    ticker_close(&self->renewal);
    for (size_t i = 0; i < self->edge_count; i++) {
        if (!self->edges[i])
            continue;
        ticker_close(&self->edges[i]->next_grant);
        arbiter_free(&self->edges[i]->arbiter);
        free(self->edges[i]->feeds);
        free(self->edges[i]);
    }
    estimates_free(&self->estimates);
    free(self->edges);
    free(self);
    *pointer = NULL;
}

estimates_t *granter_estimates(granter_t *self) {
    return &self->estimates;
}

bandwidth_t granter_bandwidth(granter_t *self, member_t *edge) {
    return edge_of(self, edge)->bandwidth;
}

double granter_miss_delay_s(granter_t *self) {
    double recalls_per_s = 0, now_s = clock_now_s();
    for (size_t i = 0; i < self->estimates.count; i++)
        recalls_per_s += average_mean(
            &estimates_reading(&self->estimates, &self->estimates.libraries[i], NULL, now_s)->recalls_per_s);
    double views_a_recall =
        recalls_per_s > 0 ? registry_recent_per_s(self->registry, FIGURE_VIEWS) / recalls_per_s : 1;
    return node_config(self->node)->goals.startup_delay_s * fmax(1, views_a_recall);
}
