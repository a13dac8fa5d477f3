#include "coordinator/api/gauges.h"

#include "common/base/clock.h"
#include "common/base/json.h"
#include "common/metrics/metrics.h"
#include "coordinator/api/figures.h"
#include "coordinator/api/warnings.h"

#include <math.h>

METRIC_BY(node_up, METRIC_GAUGE, "coldreel_node_up", "1 while a node is in session with the coordinator.",
          "node", "role")
METRIC_BY(node_ready, METRIC_GAUGE, "coldreel_node_ready", "1 while a node says that it is ready.", "node",
          "role")
METRIC_BY(edge_drained, METRIC_GAUGE, "coldreel_edge_drained", "1 while an edge is drained.", "edge")
METRIC_BY(warnings, METRIC_GAUGE, "coldreel_warnings", "Things that need attention, as in /api/v1/status.",
          "kind")
METRIC(titles, METRIC_GAUGE, "coldreel_cluster_titles", "Titles in the merged catalogue.")
METRIC(viewers, METRIC_GAUGE, "coldreel_cluster_viewers", "Viewers at all edges.")
METRIC_BY(cluster_bytes, METRIC_COUNTER, "coldreel_cluster_bytes_total",
          "Bytes moved by all nodes, over all their restarts.", "kind")
METRIC(mounts, METRIC_COUNTER, "coldreel_cluster_mounts_total", "Cartridges mounted by all libraries.")
METRIC(views, METRIC_COUNTER, "coldreel_cluster_views_total", "Views begun at all edges.")
METRIC(stalls, METRIC_COUNTER, "coldreel_cluster_stalls_total", "Stalls at all edges.")
METRIC(starts, METRIC_COUNTER, "coldreel_cluster_starts_total", "Start-up delays measured at all edges.")
METRIC(startup_time, METRIC_COUNTER, "coldreel_cluster_startup_seconds_total",
       "Those start-up delays, added up.")
METRIC(startup_goal, METRIC_GAUGE, "coldreel_startup_delay_goal_seconds",
       "The goal for the mean start-up delay.")
METRIC(outage_goal, METRIC_GAUGE, "coldreel_outage_goal_ratio", "The goal for an edge's outage.")
METRIC_BY(spend, METRIC_GAUGE, "coldreel_edge_spend",
          "Spent so far at today's prices, or what another way would have.", "edge", "kind")
METRIC_BY(bandwidth, METRIC_GAUGE, "coldreel_edge_bandwidth_bytes_per_second",
          "An edge's staging bandwidth; 0 while it has no limit.", "edge")
METRIC_BY(needed, METRIC_GAUGE, "coldreel_edge_needed_bandwidth_bytes_per_second",
          "Predicted: the staging bandwidth that meets the outage goal.", "edge")
METRIC_BY(partitioned, METRIC_GAUGE, "coldreel_edge_partitioned_bandwidth_bytes_per_second",
          "Predicted: the staging bandwidth that a fixed part for each library would need.", "edge")
METRIC_BY(predicted, METRIC_GAUGE, "coldreel_edge_predicted_outage_ratio",
          "Predicted: the share of the time that an edge is in outage.", "edge")
METRIC_BY(limited_time, METRIC_COUNTER, "coldreel_edge_limited_seconds_total",
          "Time for which an edge has had a staging bandwidth.", "edge")
METRIC_BY(outage_time, METRIC_COUNTER, "coldreel_edge_outage_seconds_total",
          "Time in which the recalls for an edge exceeded that bandwidth.", "edge")
METRIC_BY(held_time, METRIC_COUNTER, "coldreel_edge_held_back_seconds_total",
          "Time in which a transfer to an edge waited for that bandwidth.", "edge")
METRIC_BY(library_use, METRIC_GAUGE, "coldreel_library_use_ratio",
          "The share of a library's bandwidth that recalls have lately used.", "repository", "library")

static void set_for(metric_t *family, const char *first, const char *second, double value) {
    metric_set(metric_child(family, first, second), value);
}

static void update_cluster(const coordinator_t *coordinator, const figures_t *totals) {
    const double *of = totals->of;
    set_for(&cluster_bytes, "library_read", NULL, of[FIGURE_LIBRARY_READ_BYTES]);
    set_for(&cluster_bytes, "repository_sent", NULL, of[FIGURE_REPOSITORY_SENT_BYTES]);
    set_for(&cluster_bytes, "relayed", NULL, of[FIGURE_RELAYED_BYTES]);
    set_for(&cluster_bytes, "viewer", NULL, of[FIGURE_VIEWER_BYTES]);
    set_for(&cluster_bytes, "from_repository", NULL, of[FIGURE_TRANSFER_IN_BYTES]);
    set_for(&cluster_bytes, "from_relay", NULL, of[FIGURE_RELAY_IN_BYTES]);
    metric_set(&mounts, of[FIGURE_MOUNTS]);
    metric_set(&views, of[FIGURE_VIEWS]);
    metric_set(&stalls, of[FIGURE_STALLS]);
    metric_set(&starts, of[FIGURE_STARTS]);
    metric_set(&startup_time, of[FIGURE_STARTUP_S]);
    metric_set(&titles, (double)replica_count(coordinator->replica));
    metric_set(&startup_goal, node_config(coordinator->node)->goals.startup_delay_s);
    metric_set(&outage_goal, node_config(coordinator->node)->goals.outage);
}

static void update_edge(coordinator_t *coordinator, member_t *edge, const figures_t *totals,
                        double miss_delay_s) {
    const char *name = edge->name;
    const figures_t *own = &edge->ledger.totals;
    bandwidth_t chosen = granter_bandwidth(coordinator->granter, edge);
    set_for(&edge_drained, name, NULL, edge->drained);
    set_for(&bandwidth, name, NULL, chosen.bytes_per_s);
    set_for(&needed, name, NULL, chosen.needed_bytes_per_s);
    set_for(&predicted, name, NULL, chosen.predicted_outage);
    set_for(&partitioned, name, NULL,
            estimates_for_edge(granter_estimates(coordinator->granter), edge, miss_delay_s, clock_now_s())
                .partitioned_bytes_per_s);
    set_for(&limited_time, name, NULL, own->of[FIGURE_LIMITED_S]);
    set_for(&outage_time, name, NULL, own->of[FIGURE_OUTAGE_S]);
    set_for(&held_time, name, NULL, own->of[FIGURE_HELD_S]);

    const prices_config_t *prices = &node_config(coordinator->node)->prices;
    spend_t spent = figures_spend(own, prices, figures_received_price(totals, prices));
    set_for(&spend, name, "storage", spent.storage);
    set_for(&spend, name, "transfer", spent.transfer);
    set_for(&spend, name, "relay", spent.relay);
    set_for(&spend, name, "stream_through", spent.stream_through);
    set_for(&spend, name, "store_everything", spent.store_everything);
}

static void update_warnings(coordinator_t *coordinator) {
    for (const char *const *kind = warning_kinds; *kind; kind++)
        set_for(&warnings, *kind, NULL, 0);
    json_t *all = warnings_describe(coordinator);
    for (size_t i = 0; i < json_array_size(all); i++)
        metric_add(metric_child(&warnings, json_text_at(json_array_get(all, i), "kind"), NULL), 1);
    json_decref(all);
}

void gauges_update(coordinator_t *coordinator) {
    figures_t totals = registry_totals(coordinator->registry);
    double miss_delay_s = granter_miss_delay_s(coordinator->granter);
    update_cluster(coordinator, &totals);
    update_warnings(coordinator);
    metric_set(&viewers, 0);
    MEMBER_FOREACH (member, coordinator->registry) {
        if (member->forgotten) { /* a series cannot be dropped, but this one raises no alert */
            set_for(&node_up, member->name, role_name(member->role), NAN);
            continue;
        }
        metric_add(&viewers, member->ledger.levels[LEVEL_VIEWERS]);
        set_for(&node_up, member->name, role_name(member->role), member_is_live(member));
        set_for(&node_ready, member->name, role_name(member->role), member_is_ready(member));
        if (member->role == ROLE_EDGE)
            update_edge(coordinator, member, &totals, miss_delay_s);
    }
    estimates_t *estimates = granter_estimates(coordinator->granter);
    for (library_use_t *library = estimates->libraries; library < estimates->libraries + estimates->count;
         library++)
        if (library->drive_bytes_per_s > 0)
            set_for(&library_use, library->repository->name, library->name,
                    average_mean(&estimates_reading(estimates, library, NULL, clock_now_s())->bytes_per_s) /
                        library_use_bytes_per_s(library));
}
