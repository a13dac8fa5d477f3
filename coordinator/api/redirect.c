#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/config/subnet.h"
#include "common/metrics/metrics.h"
#include "coordinator/api/choice.h"
#include "coordinator/api/routes.h"
#include "coordinator/history/usage.h"

METRIC_BY(redirects, METRIC_COUNTER, "coldreel_redirects_total", "Viewers sent to an edge.", "edge")

static int nearer(int nearness, const char *text, const subnet_t *viewer) {
    subnet_t subnet;
    bool holds = text && subnet_parse(text, &subnet, NULL) && subnet_contains(&subnet, viewer);
    return MAX(nearness, holds ? (int)subnet.bits : NEARNESS_ELSEWHERE);
}

/* By the coordinator's file, or else by the edge's own. */
static int nearness_of(const config_t *config, const member_t *edge, const subnet_t *viewer) {
    const node_config_t *listed = config_find_node(config, edge->name);
    const json_t *own = json_object_get(edge->site, "subnets");
    bool is_listed = listed && listed->subnet_count;
    size_t count = is_listed ? listed->subnet_count : json_array_size(own);
    int nearness = count ? NEARNESS_ELSEWHERE : NEARNESS_ANYWHERE;
    for (size_t i = 0; i < count; i++)
        nearness = nearer(nearness,
                          is_listed ? listed->subnets[i] : json_string_value(json_array_get(own, i)), viewer);
    return nearness;
}

/* A proxy, such as one that adds TLS, names the viewer last in X-Forwarded-For. Believing
 * it risks nothing but the choice of an edge. */
static subnet_t viewer_of(const http_exchange_t *exchange) {
    const char *forwarded = http_header(exchange, "X-Forwarded-For");
    const char *last = forwarded && strrchr(forwarded, ',') ? strrchr(forwarded, ',') + 1 : forwarded;
    subnet_t viewer;
    return last && subnet_parse(last + strspn(last, " "), &viewer, NULL)
               ? viewer
               : subnet_of_host(http_client(exchange));
}

static member_t *choose_edge(const call_t *call, const json_t *holders) {
    const registry_t *registry = call->coordinator->registry;
    subnet_t viewer = viewer_of(call->exchange);
    candidate_t *candidates = NULL;
    size_t count = 0;
    MEMBER_FOREACH (edge, registry)
        if (member_is(edge, ROLE_EDGE) && member_is_ready(edge) && !edge->drained)
            *APPEND(candidates, count) = (candidate_t){
                .name = edge->name,
                .nearness = nearness_of(call_config(call), edge, &viewer),
                .viewers = edge->ledger.levels[LEVEL_VIEWERS],
                .arriving = edge->redirects,
                .stored_bytes = json_number_at(json_object_get(holders, "edges"), edge->name),
            };
    member_t *chosen =
        count ? registry_find(registry, choice_of_edge(candidates, count, json_text_at(holders, "id"))->name)
              : NULL;
    free(candidates);
    return chosen;
}

static void send_redirect(call_t *call, json_t *holders) {
    member_t *edge = choose_edge(call, holders);
    http_add_header(call->exchange, "Cache-Control", "no-store");
    if (edge) {
        edge->redirects++;
        metric_add(metric_child(&redirects, edge->name, NULL), 1);
        char *location = string_format("%s%s", edge->url, http_target(call->exchange));
        http_add_header(call->exchange, "Location", location);
        http_respond_text(call->exchange, 302, location);
        free(location);
    } else {
        http_add_header(call->exchange, "Retry-After", "5");
        http_respond_text(call->exchange, 503, "no edge is taking viewers");
    }
    call_end(call);
}

void answer_redirect(call_t *call) {
    call_read(call, ARCHIVE_IN_ORDER, usage_holders, json_pack("{s:o}", "path", json_text(call->rest)),
              send_redirect);
}
