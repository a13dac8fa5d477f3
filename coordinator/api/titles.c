#include "common/base/clock.h"
#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "coordinator/api/routes.h"
#include "coordinator/history/usage.h"

enum { DEFAULT_LIMIT = 100 };

static json_t *describe_path(const char *route, const char *id, const char *entry) {
    text_t path = {0};
    text_add(&path, route);
    text_add_url_path(&path, id);
    if (*entry) {
        text_add(&path, "/");
        text_add_url_path(&path, entry);
    }
    json_t *out = json_string(path.data);
    text_free(&path);
    return out;
}

static json_t *describe_title(const listed_title_t *title) {
    static const char *const kind_names[] = {"file", "hls", "dash"};
    json_t *holders = json_array();
    for (size_t i = 0; i < title->holder_count; i++)
        json_array_append_new(holders,
                              json_pack("{s:o, s:o}", "repository", json_text(title->holders[i].repository),
                                        "library", json_text(title->holders[i].library)));
    char version[VERSION_TEXT_BYTES];
    version_to_text(&title->version, version);
    return json_pack("{s:o, s:s, s:s, s:I, s:o, s:b, s:I, s:o, s:o, s:o}", "id", json_text(title->id), "kind",
                     kind_names[title->kind], "version", version, "size", (json_int_t)title->size,
                     "duration_s", json_finite(title->duration_s), "probed", title->probed, "modified_s",
                     (json_int_t)title->modified_s, "path", describe_path("/v/", title->id, title->entry),
                     "watch_path", describe_path("/watch/", title->id, ""), "holders", holders);
}

static void send_titles(call_t *call, const replica_page_t *page) {
    json_t *titles = json_array();
    for (size_t i = 0; i < page->count; i++)
        json_array_append_new(titles, describe_title(&page->titles[i]));
    json_t *total = http_query(call->exchange, "after") ? json_null() : json_integer((json_int_t)page->total);
    call_answer(call, 200, json_pack("{s:o, s:o}", "total", total, "titles", titles));
}

void answer_titles(call_t *call) {
    double offset = 0, limit = DEFAULT_LIMIT;
    if (!call_quantity(call, "offset", QUANTITY_COUNT, 0, 1e12, &offset) ||
        !call_quantity(call, "limit", QUANTITY_COUNT, 1, REPLICA_MAX_PAGE, &limit))
        return;
    replica_filter_t filter = {
        .search = http_query(call->exchange, "q"),
        .within = http_query(call->exchange, "within"),
        .after = http_query(call->exchange, "after"),
        .offset = (size_t)offset,
        .limit = (size_t)limit,
    };
    call_find(call, &filter, send_titles);
}

/* An upstream counts as a live chain while the view that it was planned for can still be playing. */
static json_t *describe_edges(const coordinator_t *coordinator, const json_t *title) {
    json_t *edges = json_array(), *row;
    size_t index;
    json_array_foreach (json_object_get(title, "edges"), index, row) {
        const member_t *edge = registry_find(coordinator->registry, json_text_at(row, "name"));
        if (!edge)
            continue;
        const char *upstream = json_text_at(row, "upstream");
        bool playing =
            edge->ledger.levels[LEVEL_VIEWERS] > 0 &&
            clock_wall_s() < json_number_at(row, "planned_s") + json_number_at(title, "duration_s");
        json_array_append_new(edges, json_pack("{s:s, s:O, s:O, s:o}", "name", edge->name, "views",
                                               json_object_get(row, "views"), "stored_bytes",
                                               json_object_get(row, "stored_bytes"), "upstream",
                                               json_text(*upstream && playing ? upstream : NULL)));
    }
    return edges;
}

static json_t *describe_channels(const coordinator_t *coordinator) {
    json_t *channels = json_array(), *channel;
    size_t index;
    MEMBER_FOREACH (member, coordinator->registry) {
        json_array_foreach (json_object_get(member->sections, "channels"), index, channel) {
            json_t *line = json_pack("{s:s}", "repository", member->name);
            json_object_update_missing(line, channel);
            json_array_append_new(channels, line);
        }
    }
    return channels;
}

static void send_demand(call_t *call, json_t *top) {
    static const char *const kept[] = {"id", "size", "duration_s", "views", "viewer_bytes", "policy", "why"};
    json_t *titles = json_array(), *title;
    size_t index;
    json_array_foreach (json_object_get(top, "titles"), index, title) {
        json_t *line = json_object();
        for (size_t i = 0; i < COUNT_OF(kept); i++)
            json_object_set(line, kept[i], json_object_get(title, kept[i]));
        double views_per_s =
            history_views_per_s(call->coordinator->history, json_number_at(title, "faded_views"));
        json_object_set_new(line, "views_per_s", json_finite(views_per_s));
        json_object_set_new(line, "watch_path", describe_path("/watch/", json_text_at(title, "id"), ""));
        json_object_set_new(line, "edges", describe_edges(call->coordinator, title));
        json_array_append_new(titles, line);
    }
    call_answer(call, 200,
                json_pack("{s:O, s:o, s:o}", "total", json_object_get(top, "total"), "titles", titles,
                          "channels", describe_channels(call->coordinator)));
}

void answer_demand(call_t *call) {
    double limit = DEFAULT_LIMIT;
    if (!call_quantity(call, "limit", QUANTITY_COUNT, 1, REPLICA_MAX_PAGE, &limit))
        return;
    json_t *input = history_usage_input(call->coordinator->history);
    json_object_update_new(input, json_pack("{s:f, s:i}", "limit", limit, "faded_views", 1));
    call_read(call, ARCHIVE_ASIDE, usage_top, input, send_demand);
}
