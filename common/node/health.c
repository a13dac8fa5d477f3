/* The routes that every node answers. */
#include "common/node/node.h"

#include "common/base/text.h"
#include "common/metrics/metrics.h"

#include <string.h>

static void answer_metrics(http_exchange_t *exchange) {
    text_t body = {0};
    metrics_write_prometheus(&body);
    http_respond(exchange, 200, "text/plain; version=0.0.4; charset=utf-8", body.data, body.length);
    text_free(&body);
}

bool node_answer(node_t *self, http_exchange_t *exchange) {
    const char *path = http_path(exchange), *method = http_method(exchange);
    bool wants_metrics = strcmp(path, "/metrics") == 0, wants_ready = strcmp(path, "/readyz") == 0;
    if (!wants_metrics && !wants_ready && strcmp(path, "/healthz") != 0)
        return false;
    const char *unready = wants_ready ? node_unready(self) : NULL;
    http_add_header(exchange, "Cache-Control", "no-store");
    if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0) {
        http_add_header(exchange, "Allow", "GET, HEAD");
        http_respond_text(exchange, 405, "Use GET or HEAD.");
    } else if (wants_metrics) {
        answer_metrics(exchange);
    } else {
        http_respond_text(exchange, unready ? 503 : 200, unready ? unready : "ok");
    }
    return true;
}
