#include "edge/viewers/page.h"

#include "common/auth/guard.h"
#include "common/base/asset.h"
#include "common/base/memory.h"
#include "common/http/media_type.h"

#include <assert.h>

bool page_answer_asset(http_exchange_t *exchange, const char *name) {
    const asset_t *asset = string_ends_with_any_case(name, ".html") ? NULL : asset_find(edge_assets, name);
    if (!asset)
        return false;
    http_add_header(exchange, "Cache-Control", "no-cache");
    http_respond(exchange, 200, http_page_media_type(name), asset->data, asset->size);
    return true;
}

static int count_slashes(const char *text, size_t length) {
    int count = 0;
    for (size_t i = 0; i < length; i++)
        count += text[i] == '/';
    return count;
}

/* The browser counts the slashes of the target as it was sent, where a %2F is none. */
void page_add_link(text_t *out, const http_exchange_t *exchange, const char *route, const char *id) {
    const char *target = http_target(exchange), *path = http_path(exchange);
    int depth = count_slashes(target, strcspn(target, "?")) - 1 -
                count_slashes(path, (size_t)(guard_route(exchange) - path));
    text_add(out, depth > 0 ? "" : "./");
    while (depth-- > 0)
        text_add(out, "../");
    text_add(out, route);
    text_add_url_path(out, id);
}

static void fill(text_t *out, const char *asset, const char *root, const page_field_t *fields) {
    const char *at = asset_find(edge_assets, asset)->data;
    for (const char *opening; (opening = strstr(at, "{{")); at = strstr(opening, "}}") + 2) {
        text_add_bytes(out, at, (size_t)(opening - at));
        const char *name = opening + 2;
        const page_field_t *field = fields;
        while (field->name && !(string_starts_with(name, field->name) && name[strlen(field->name)] == '}'))
            field++;
        assert(field->name || string_starts_with(name, "root}"));
        if (!field->name || field->text)
            text_add_html(out, field->name ? field->text : root);
        else if (field->html)
            text_add(out, field->html);
    }
    text_add(out, at);
}

static void answer(viewer_loop_t *loop, http_exchange_t *exchange, int status, const char *asset,
                   const char *heading, const page_field_t *fields) {
    text_t root = {0}, content = {0}, page = {0};
    page_add_link(&root, exchange, "", "");
    fill(&content, asset, root.data, fields);
    fill(&page, "page.html", root.data,
         (page_field_t[]){{"heading", .text = heading},
                          {"edge", .text = node_name(loop->node)},
                          {"content", .html = content.data},
                          {0}});
    http_add_header(exchange, "Cache-Control", "no-cache");
    http_add_header(exchange, "Referrer-Policy", "same-origin");
    http_add_header(exchange, "Content-Security-Policy",
                    "default-src 'self'; img-src 'self' data:; media-src 'self' blob:; base-uri 'none'");
    http_respond(exchange, status, http_page_media_type(asset), page.data, page.length);
    text_free(&root);
    text_free(&content);
    text_free(&page);
}

void page_answer(viewer_loop_t *loop, http_exchange_t *exchange, const char *asset, const char *heading,
                 const page_field_t *fields) {
    answer(loop, exchange, 200, asset, heading, fields);
}

void page_answer_error(viewer_loop_t *loop, http_exchange_t *exchange, int status, const char *reason) {
    const char *heading = status == 404 ? "Not found" : "Not available just now";
    if (status == 503) {
        http_add_header(exchange, "Retry-After", "5");
        http_add_header(exchange, "Refresh", "5");
    }
    answer(loop, exchange, status, "error.html", heading,
           (page_field_t[]){{"heading", .text = heading}, {"reason", .text = reason}, {0}});
}

void page_add_measures(text_t *out, uint64_t size, double duration_s, bool probed) {
    static const char *const units[] = {"bytes", "kB", "MB", "GB", "TB"};
    long seconds = lround(fmin(duration_s, 1e9));
    if (probed && seconds >= 3600)
        text_format(out, "%ld:%02ld:%02ld · ", seconds / 3600, seconds / 60 % 60, seconds % 60);
    else if (probed)
        text_format(out, "%ld:%02ld · ", seconds / 60, seconds % 60);
    double amount = (double)size;
    size_t unit = 0;
    for (; amount >= 999.5 && unit + 1 < COUNT_OF(units); unit++)
        amount /= 1000;
    text_format(out, "%.*f %s", unit > 0 && amount < 9.95, amount, units[unit]);
}

const char *page_last_part(const char *id) {
    const char *slash = strrchr(id, '/');
    return slash ? slash + 1 : id;
}
