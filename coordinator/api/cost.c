#include "common/base/clock.h"
#include "common/base/json.h"
#include "coordinator/api/figures.h"
#include "coordinator/api/routes.h"
#include "coordinator/history/points.h"
#include "coordinator/history/usage.h"

#include <math.h>

enum { HOUR_S = 3600, DEFAULT_TITLES = 20, DEFAULT_SPAN_S = 900, LONGEST_SPAN_S = 400 * 86400 };

static spend_t spend_of(const call_t *call, const figures_t *figures, const figures_t *cluster) {
    const prices_config_t *prices = &call_config(call)->prices;
    return figures_spend(figures, prices, figures_received_price(cluster, prices));
}

static figures_t recent_of(const member_t *member) {
    figures_t per_s;
    for (size_t i = 0; i < FIGURE_COUNT; i++)
        per_s.of[i] = average_mean(&member->ledger.recent[i]);
    return per_s;
}

typedef struct {
    figures_t totals, per_s;
} account_t;

static json_t *describe_account(const call_t *call, const account_t *account, const account_t *cluster) {
    spend_t spent = spend_of(call, &account->totals, &cluster->totals);
    spend_t per_s = spend_of(call, &account->per_s, &cluster->per_s);
    double views = account->totals.of[FIGURE_VIEWS];
    return json_pack("{s:o, s:o, s:o, s:o}", "views", json_whole(views), "spent", spend_describe(&spent, 1),
                     "per_hour", spend_describe(&per_s, HOUR_S), "per_view",
                     views > 0 ? spend_describe(&spent, 1 / views) : json_null());
}

static json_t *describe_title(const call_t *call, const json_t *title, const figures_t *cluster) {
    figures_t figures = {
        .of = {
            [FIGURE_VIEWER_BYTES] = json_number_at(title, "viewer_bytes"),
            [FIGURE_TRANSFER_IN_BYTES] = json_number_at(title, "transfer_bytes"),
            [FIGURE_RELAY_IN_BYTES] = json_number_at(title, "relay_bytes"),
            [FIGURE_STORED_BYTE_S] = json_number_at(title, "stored_byte_s"),
            [FIGURE_CATALOGUE_BYTE_S] = cluster->of[FIGURE_CATALOGUE_BYTE_S] * json_number_at(title, "size") /
                                        (double)replica_bytes(call->coordinator->replica),
        }};
    spend_t spent = spend_of(call, &figures, cluster);
    double views = json_number_at(title, "views");
    return json_pack("{s:O, s:o, s:o, s:o}", "id", json_object_get(title, "id"), "views", json_whole(views),
                     "spent", spend_describe(&spent, 1), "per_view",
                     views > 0 ? spend_describe(&spent, 1 / views) : json_null());
}

static void send_cost(call_t *call, json_t *top) {
    const registry_t *registry = call->coordinator->registry;
    const prices_config_t *prices = &call_config(call)->prices;
    account_t cluster = {.totals = registry_totals(registry)};
    for (size_t i = 0; i < FIGURE_COUNT; i++)
        cluster.per_s.of[i] = registry_recent_per_s(registry, i);

    json_t *edges = json_array(), *titles = json_array(), *title;
    MEMBER_FOREACH (edge, registry) {
        if (!member_is(edge, ROLE_EDGE))
            continue;
        json_t *line = json_pack("{s:s}", "name", edge->name);
        json_object_update_new(
            line, describe_account(call, &(account_t){edge->ledger.totals, recent_of(edge)}, &cluster));
        json_array_append_new(edges, line);
    }
    size_t index;
    json_array_foreach (json_object_get(top, "titles"), index, title)
        json_array_append_new(titles, describe_title(call, title, &cluster.totals));

    json_t *out = describe_account(call, &cluster, &cluster);
    json_object_update_new(out,
                           json_pack("{s:{s:f, s:f, s:f}, s:o, s:o}", "prices", "transfer_gb",
                                     prices->transfer_gb, "relay_gb", prices->relay_gb, "storage_gb_month",
                                     prices->storage_gb_month, "edges", edges, "titles", titles));
    call_answer(call, 200, out);
}

void answer_cost(call_t *call) {
    double limit = DEFAULT_TITLES;
    if (!call_quantity(call, "limit", QUANTITY_COUNT, 1, REPLICA_MAX_PAGE, &limit))
        return;
    figures_t totals = registry_totals(call->coordinator->registry);
    figures_t one = {
        .of = {[FIGURE_TRANSFER_IN_BYTES] = 1, [FIGURE_RELAY_IN_BYTES] = 1, [FIGURE_STORED_BYTE_S] = 1}};
    spend_t weights = spend_of(call, &one, &totals);
    json_t *input = history_usage_input(call->coordinator->history);
    json_object_update_new(input, json_pack("{s:f, s:f, s:f, s:f}", "limit", limit, "transfer_bytes",
                                            weights.transfer, "relay_bytes", weights.relay, "stored_byte_s",
                                            weights.storage));
    call_read(call, ARCHIVE_ASIDE, usage_top, input, send_cost);
}

static json_t *describe_interval(const call_t *call, const json_t *first, const json_t *last,
                                 const figures_t *cluster) {
    figures_t figures = figures_unpack(json_object_get(last, "figures"));
    figures_t before = figures_unpack(json_object_get(first, "figures"));
    for (size_t i = 0; i < FIGURE_COUNT; i++)
        figures.of[i] = fmax(0, figures.of[i] - before.of[i]);
    double from_s = json_number_at(first, "at_s"), to_s = json_number_at(last, "at_s");
    spend_t spent = spend_of(call, &figures, cluster);
    return json_pack("{s:f, s:f, s:o, s:o, s:o, s:o, s:o}", "from_s", from_s, "to_s", to_s, "viewers",
                     json_finite(figures.of[FIGURE_VIEWER_S] / (to_s - from_s)), "stored_bytes",
                     json_whole(figures.of[FIGURE_STORED_BYTE_S] / (to_s - from_s)), "traffic",
                     figures_describe_traffic(&figures), "outage", figures_describe_outage(&figures), "spent",
                     spend_describe(&spent, 1));
}

/* Joins neighbouring intervals up to `step_s`, at its multiples, so that a chart's points hold still. */
static void send_history(call_t *call, json_t *found) {
    json_t *points = json_object_get(found, "points"), *intervals = json_array();
    size_t count = json_array_size(points), first = 0;
    double step_s = fmax(json_number_at(found, "step_s"), json_number_at(call->draft, "step_s"));
    figures_t cluster = registry_totals(call->coordinator->registry);
    for (size_t i = 1; i < count; i++) {
        const json_t *from = json_array_get(points, first), *to = json_array_get(points, i);
        if (i + 1 < count &&
            floor(json_number_at(to, "at_s") / step_s) == floor(json_number_at(from, "at_s") / step_s))
            continue;
        json_array_append_new(intervals, describe_interval(call, from, to, &cluster));
        first = i;
    }
    json_t *whole = count > 1 ? describe_interval(call, json_array_get(points, 0),
                                                  json_array_get(points, count - 1), &cluster)
                              : json_null();
    call_answer(call, 200,
                json_pack("{s:f, s:o, s:o}", "step_s", step_s, "whole", whole, "intervals", intervals));
}

void answer_history(call_t *call) {
    double span_s = DEFAULT_SPAN_S, step_s = 0, now_s = clock_wall_s();
    if (!call_quantity(call, "span", QUANTITY_SECONDS, 1, LONGEST_SPAN_S, &span_s) ||
        !call_quantity(call, "step", QUANTITY_SECONDS, 0, LONGEST_SPAN_S, &step_s))
        return;
    const char *name = http_query(call->exchange, "edge");
    const member_t *edge = name ? registry_find(call->coordinator->registry, name) : NULL;
    if (name && *name && (!edge || edge->role != ROLE_EDGE)) {
        call_refuse(call, 404, "there is no edge named '%s'", name);
        return;
    }
    call->draft = json_pack("{s:f}", "step_s", step_s);
    call_read(call, ARCHIVE_ASIDE, points_read,
              json_pack("{s:s, s:f, s:f}", "subject", edge ? edge->name : "", "from_s", now_s - span_s,
                        "to_s", now_s),
              send_history);
}
