/* /?q=WORDS&in=FOLDER&page=N. The replica searches on its own thread; only one page is ever in memory. */
#include "edge/viewers/page.h"

#include "common/base/memory.h"
#include "common/http/media_type.h"

enum { TITLES_A_PAGE = 100, LAST_PAGE = 1000000, LONGEST_FORMAT = 5 };

typedef struct {
    viewer_loop_t *loop;
    http_exchange_t *exchange;
    replica_query_t *query;
    const char *search, *folder; /* the exchange's; "" for none */
    size_t number;               /* from 1 */
} catalogue_page_t;

static const char *format_name(const listed_title_t *title) {
    if (title->kind != TITLE_FILE)
        return title->kind == TITLE_HLS ? "HLS" : "DASH";
    const char *dot = strrchr(page_last_part(title->id), '.');
    return dot && dot[1] && strlen(dot + 1) <= LONGEST_FORMAT ? dot + 1 : "file";
}

static bool has_player(const listed_title_t *title) {
    const char *type = http_media_type(title->id);
    return title->kind != TITLE_FILE || !(string_starts_with(type, "text/") || strstr(type, "subrip"));
}

static void add_row(text_t *out, const http_exchange_t *exchange, const listed_title_t *title) {
    const char *name = page_last_part(title->id);
    text_add(out, "<li><span class=\"format\">");
    text_add_html(out, format_name(title));
    text_add(out, "</span><div><a class=\"name\" href=\"");
    page_add_link(out, exchange, has_player(title) ? "watch/" : "v/", title->id);
    text_add(out, "\">");
    text_add_html(out, name);
    text_add(out, "</a>");
    if (name > title->id) {
        char *folder = string_format("%.*s", (int)(name - title->id) - 1, title->id);
        text_add(out, "<a class=\"folder\" href=\"");
        page_add_link(out, exchange, "?in=", folder);
        text_add(out, "\">");
        text_add_html(out, folder);
        text_add(out, "</a>");
        free(folder);
    }
    text_add(out, "</div><span class=\"measures\">");
    page_add_measures(out, title->size, title->duration_s, title->probed && has_player(title));
    text_add(out, "</span></li>\n");
}

static void add_count(text_t *out, size_t count) {
    size_t unit = 1;
    while (count / unit >= 1000)
        unit *= 1000;
    text_format(out, "%zu", count / unit);
    while ((unit /= 1000) > 0)
        text_format(out, ",%03zu", count / unit % 1000);
}

static void add_summary(text_t *out, const catalogue_page_t *self, size_t total) {
    if (total)
        add_count(out, total);
    text_add(out, total == 0 ? "No titles" : total == 1 ? " title" : " titles");
    if (*self->search) {
        text_add(out, " matching “");
        text_add_html(out, self->search);
        text_add(out, "”");
    }
    if (*self->folder) {
        text_add(out, " in ");
        text_add_html(out, self->folder);
        text_add(out, " · <a href=\"");
        page_add_link(out, self->exchange, "?q=", self->search);
        text_add(out, "\">all folders</a>");
    }
    if (!replica_is_current(self->loop->replica))
        text_add(out, " <span class=\"filling\">so far: a repository is still scanning, or is away</span>");
    else if (replica_count(self->loop->replica) == 0)
        text_add(out,
                 " <span class=\"filling\">yet. Put videos in a library, and run “coldreel rescan”.</span>");
}

static void add_page_link(text_t *out, const catalogue_page_t *self, size_t number, const char *relation,
                          const char *label) {
    text_format(out, "<a rel=\"%s\" href=\"", relation);
    page_add_link(out, self->exchange, "?q=", self->search);
    text_add(out, "&amp;in=");
    text_add_url_path(out, self->folder);
    text_format(out, "&amp;page=%zu\">%s</a>", number, label);
}

static void add_pager(text_t *out, const catalogue_page_t *self, size_t total) {
    size_t last = MAX((total + TITLES_A_PAGE - 1) / TITLES_A_PAGE, 1);
    if (self->number > 1)
        add_page_link(out, self, MIN(self->number - 1, last), "prev", "‹ Previous");
    if (last > 1)
        text_format(out, "<span>Page %zu of %zu</span>", self->number, last);
    if (self->number < last)
        add_page_link(out, self, self->number + 1, "next", "Next ›");
}

static void answer(const catalogue_page_t *self, const replica_page_t *page) {
    text_t rows = {0}, summary = {0}, pager = {0};
    for (size_t i = 0; i < page->count; i++)
        add_row(&rows, self->exchange, &page->titles[i]);
    add_summary(&summary, self, page->total);
    add_pager(&pager, self, page->total);
    page_answer(self->loop, self->exchange, "catalogue.html", "Titles",
                (page_field_t[]){{"search", .text = self->search},
                                 {"folder", .text = self->folder},
                                 {"summary", .html = summary.data},
                                 {"rows", .html = rows.data},
                                 {"pager", .html = pager.data},
                                 {0}});
    text_free(&rows);
    text_free(&summary);
    text_free(&pager);
}

static void on_page(void *context, const replica_page_t *page) {
    catalogue_page_t *self = context;
    if (page->failed)
        page_answer_error(self->loop, self->exchange, 503, "the catalogue is busy");
    else
        answer(self, page);
    free(self);
}

static void on_abort(void *context) {
    catalogue_page_t *self = context;
    replica_cancel(&self->query);
    free(self);
}

static const char *parameter(http_exchange_t *exchange, const char *name) {
    const char *value = http_query(exchange, name);
    return value ? value : "";
}

void catalogue_page_start(viewer_loop_t *loop, http_exchange_t *exchange) {
    long number = strtol(parameter(exchange, "page"), NULL, 10);
    catalogue_page_t *self = NEW(catalogue_page_t);
    *self = (catalogue_page_t){.loop = loop,
                               .exchange = exchange,
                               .search = parameter(exchange, "q"),
                               .folder = parameter(exchange, "in"),
                               .number = (size_t)MIN(MAX(number, 1), LAST_PAGE)};
    replica_filter_t filter = {.search = self->search,
                               .within = *self->folder ? self->folder : NULL,
                               .offset = (self->number - 1) * TITLES_A_PAGE,
                               .limit = TITLES_A_PAGE};
    http_on_abort(exchange, on_abort, self);
    self->query = replica_find(loop->replica, &filter, loop->mailbox, on_page, self);
}
