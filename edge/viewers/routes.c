#include "edge/viewers/routes.h"

#include "common/base/text.h"
#include "edge/viewers/viewer.h"

static const char methods[] = "GET, HEAD, OPTIONS";

static void answer_options(http_exchange_t *exchange, bool for_title) {
    http_add_header(exchange, "Allow", methods);
    if (for_title) {
        const char *headers = http_header(exchange, "Access-Control-Request-Headers");
        http_add_header(exchange, "Access-Control-Allow-Methods", methods);
        http_add_header(exchange, "Access-Control-Allow-Headers", headers ? headers : "Range, If-Range");
        http_add_header(exchange, "Access-Control-Max-Age", "86400");
    }
    http_respond(exchange, 204, NULL, NULL, 0);
}

void routes_answer(void *context, http_exchange_t *exchange) {
    viewer_loop_t *loop = context;
    const char *method = http_method(exchange), *path = http_path(exchange);
    bool for_title = string_starts_with(path, "/v/");
    if (for_title) {
        http_add_header(exchange, "Access-Control-Allow-Origin", "*");
        http_add_header(exchange, "Access-Control-Expose-Headers",
                        "Accept-Ranges, Content-Length, Content-Range, ETag, Retry-After");
    }
    if (strcmp(method, "OPTIONS") == 0) {
        answer_options(exchange, for_title);
    } else if (strcmp(method, "GET") != 0 && !http_is_head(exchange)) {
        http_add_header(exchange, "Allow", methods);
        http_respond_text(exchange, 405, "an edge answers GET, HEAD and OPTIONS");
    } else if (for_title) {
        viewer_start(loop, exchange, path + strlen("/v/"));
    } else if (!node_answer(loop->node, exchange)) {
        http_respond_text(exchange, 404, "nothing is here; titles are under /v/");
    }
}
