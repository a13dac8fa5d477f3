#include "coordinator/api/routes.h"

#include "common/auth/guard.h"
#include "common/base/asset.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/http/media_type.h"
#include "coordinator/api/gauges.h"

/* A path that ends in a slash is a prefix. GET serves HEAD too; any other method is a change. */
static const struct route {
    const char *method, *path;
    void (*answer)(call_t *call);
} api_routes[] = {
    {"GET", "/api/v1/status", answer_status},
    {"GET", "/api/v1/titles", answer_titles},
    {"GET", "/api/v1/demand", answer_demand},
    {"GET", "/api/v1/outage", answer_outage},
    {"GET", "/api/v1/libraries", answer_libraries},
    {"GET", "/api/v1/cost", answer_cost},
    {"GET", "/api/v1/history", answer_history},
    {"GET", "/api/v1/what-if", answer_what_if},
    {"GET", "/api/v1/jobs", answer_jobs},
    {"POST", "/api/v1/jobs", answer_new_job},
    {"GET", "/api/v1/jobs/", answer_job},
    {"GET", "/api/v1/nodes/", answer_node},
    {"PATCH", "/api/v1/nodes/", answer_node_change},
    {"DELETE", "/api/v1/nodes/", answer_node_removal},
};

static const char page_policy[] =
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "base-uri 'none'; frame-ancestors 'none'";

static const char *method_of(const http_exchange_t *exchange) {
    return http_is_head(exchange) ? "GET" : http_method(exchange);
}

static bool covers(const struct route *route, const char *path) {
    return string_ends_with_any_case(route->path, "/") ? string_starts_with(path, route->path)
                                                       : strcmp(path, route->path) == 0;
}

static void answer_api(coordinator_t *coordinator, http_exchange_t *exchange, const char *path) {
    const config_t *config = node_config(coordinator->node);
    text_t allowed = {0};
    for (const struct route *route = api_routes; route < api_routes + COUNT_OF(api_routes); route++) {
        bool reads = strcmp(route->method, "GET") == 0;
        if (!covers(route, path))
            continue;
        if (strcmp(route->method, method_of(exchange)) == 0) {
            text_free(&allowed);
            if (reads ? guard_dashboard(config, exchange) : guard_change(config, exchange))
                route->answer(call_begin(coordinator, exchange, path + strlen(route->path)));
            return;
        }
        text_format(&allowed, "%s%s", allowed.length ? ", " : "", reads ? "GET, HEAD" : route->method);
    }
    call_t *call = call_begin(coordinator, exchange, path);
    if (allowed.length) {
        http_add_header(exchange, "Allow", allowed.data);
        call_refuse(call, 405, "this route takes %s", allowed.data);
    } else {
        call_refuse(call, 404, "there is no such route");
    }
    text_free(&allowed);
}

static void answer_asset(const config_t *config, http_exchange_t *exchange, const char *name) {
    const asset_t *asset = asset_find(coordinator_assets, *name ? name : "index.html");
    if (!asset) {
        http_respond_text(exchange, 404, "there is no such page");
    } else if (guard_dashboard(config, exchange)) {
        http_add_header(exchange, "Cache-Control", "no-cache");
        http_add_header(exchange, "Content-Security-Policy", page_policy);
        http_add_header(exchange, "X-Content-Type-Options", "nosniff");
        http_respond(exchange, 200, http_page_media_type(asset->name), asset->data, asset->size);
    }
}

/* A player on another site's page follows the redirect only if it, too, allows that. */
static void answer_title(coordinator_t *coordinator, http_exchange_t *exchange, const char *file) {
    http_add_header(exchange, "Access-Control-Allow-Origin", "*");
    if (strcmp(http_method(exchange), "OPTIONS") == 0) {
        http_add_header(exchange, "Access-Control-Allow-Methods", "GET, HEAD, OPTIONS");
        http_add_header(exchange, "Access-Control-Allow-Headers", "*");
        http_respond(exchange, 204, NULL, NULL, 0);
    } else if (guard_title(node_config(coordinator->node), exchange, file)) {
        answer_redirect(call_begin(coordinator, exchange, file));
    }
}

void routes_answer(void *context, http_exchange_t *exchange) {
    coordinator_t *coordinator = context;
    const char *path = guard_route(exchange);
    if (strcmp(path, "/metrics") == 0)
        gauges_update(coordinator);
    if (node_answer(coordinator->node, exchange))
        return;
    bool is_title = string_starts_with(path, "/v/") || string_starts_with(path, "/watch/");
    if (string_starts_with(path, "/api/")) {
        answer_api(coordinator, exchange, path);
    } else if (strcmp(method_of(exchange), "GET") != 0 &&
               !(is_title && strcmp(http_method(exchange), "OPTIONS") == 0)) {
        http_add_header(exchange, "Allow", is_title ? "GET, HEAD, OPTIONS" : "GET, HEAD");
        http_respond_text(exchange, 405, "this can only be read");
    } else if (is_title) {
        answer_title(coordinator, exchange, strchr(path + 1, '/') + 1);
    } else {
        answer_asset(node_config(coordinator->node), exchange, path + (*path == '/'));
    }
}
