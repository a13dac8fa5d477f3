#include "edge/viewers/routes.h"

#include "common/auth/guard.h"
#include "common/base/memory.h"
#include "edge/viewers/page.h"
#include "edge/viewers/viewer.h"

static const char methods[] = "GET, HEAD, OPTIONS";

/* Each is followed by a title's id. Other sites' pages may use those that are `shared`. */
typedef struct {
    const char *prefix;
    void (*answer)(viewer_loop_t *loop, http_exchange_t *exchange, const char *path);
    bool shared;
} title_route_t;

static const title_route_t title_routes[] = {
    {"/v/", viewer_start, true},
    {"/watch/", player_page_start, false},
    {"/api/v1/wait/", player_page_answer_wait, true},
};

static const title_route_t *find_title_route(const char *path) {
    for (size_t i = 0; i < COUNT_OF(title_routes); i++)
        if (string_starts_with(path, title_routes[i].prefix))
            return &title_routes[i];
    return NULL;
}

static void answer_other(viewer_loop_t *loop, http_exchange_t *exchange, const char *path) {
    static const char assets[] = "/assets/";
    if (strcmp(path, "/") == 0) {
        if (guard_catalogue(node_config(loop->node), exchange))
            catalogue_page_start(loop, exchange);
    } else if (!(string_starts_with(path, assets) && page_answer_asset(exchange, path + strlen(assets))) &&
               !node_answer(loop->node, exchange)) {
        page_answer_error(loop, exchange, 404, "Nothing is here. Titles are under /v/ and /watch/.");
    }
}

static void answer_options(http_exchange_t *exchange, bool shared) {
    http_add_header(exchange, "Allow", methods);
    if (shared) {
        const char *headers = http_header(exchange, "Access-Control-Request-Headers");
        http_add_header(exchange, "Access-Control-Allow-Methods", methods);
        http_add_header(exchange, "Access-Control-Allow-Headers", headers ? headers : "Range, If-Range");
        http_add_header(exchange, "Access-Control-Max-Age", "86400");
    }
    http_respond(exchange, 204, NULL, NULL, 0);
}

void routes_answer(void *context, http_exchange_t *exchange) {
    viewer_loop_t *loop = context;
    const char *method = http_method(exchange), *path = guard_route(exchange);
    const title_route_t *route = find_title_route(path);
    bool shared = route && route->shared;
    if (shared) {
        http_add_header(exchange, "Access-Control-Allow-Origin", "*");
        http_add_header(exchange, "Access-Control-Expose-Headers",
                        "Accept-Ranges, Content-Length, Content-Range, ETag, Retry-After");
    }
    if (strcmp(method, "OPTIONS") == 0) {
        answer_options(exchange, shared);
    } else if (strcmp(method, "GET") != 0 && !http_is_head(exchange)) {
        http_add_header(exchange, "Allow", methods);
        http_respond_text(exchange, 405, "an edge answers GET, HEAD and OPTIONS");
    } else if (!route) {
        answer_other(loop, exchange, path);
    } else if (guard_title(node_config(loop->node), exchange, path + strlen(route->prefix))) {
        route->answer(loop, exchange, path + strlen(route->prefix));
    }
}
