/* /watch/<title>: finds the title, then the subtitles beside it. */
#include "edge/viewers/page.h"

#include "common/auth/guard.h"
#include "common/auth/signature.h"
#include "common/base/clock.h"
#include "common/base/json.h"
#include "common/base/memory.h"

enum { MOST_NEIGHBOURS = 64 };

typedef struct {
    viewer_loop_t *loop;
    http_exchange_t *exchange;
    lookup_t *lookup;
    replica_query_t *query;
    title_t *title;
    char *stem; /* "films/Metropolis." for films/Metropolis.mp4; its subtitles start so */
} player_page_t;

static void finish(void *context) {
    player_page_t *self = context;
    if (self->lookup)
        lookup_cancel(&self->lookup);
    replica_cancel(&self->query);
    title_release(&self->title);
    free(self->stem);
    free(self);
}

static bool is_signed(const player_page_t *self) {
    return guard_route(self->exchange) != http_path(self->exchange);
}

/* A signed link tells of no file that it does not open. */
static bool may_name(const player_page_t *self, const char *id) {
    const config_t *config = node_config(self->loop->node);
    return config->access.viewers == VIEWERS_OPEN || !is_signed(self) ||
           signature_check(config->key, http_path(self->exchange), id, clock_wall_s()) == SIGNATURE_GOOD;
}

/* Metropolis.de.srt is labelled "de". */
static void add_track(text_t *out, const player_page_t *self, const char *id) {
    bool is_subrip = string_ends_with_any_case(id, ".srt");
    if (!string_starts_with(id, self->stem) || !(is_subrip || string_ends_with_any_case(id, ".vtt")) ||
        !may_name(self, id))
        return;
    const char *rest = id + strlen(self->stem);
    if (strchr(rest, '/'))
        return;
    int length = (int)strlen(rest) - (int)strlen(".srt");
    char *label = length > 0 ? string_format("%.*s", length, rest) : string_copy("Subtitles");
    text_format(out, "    <track kind=\"subtitles\" %s=\"", is_subrip ? "data-subrip" : "src");
    page_add_link(out, self->exchange, "v/", id);
    text_add(out, "\" label=\"");
    text_add_html(out, label);
    text_add(out, "\">\n");
    free(label);
}

static void add_facts(text_t *out, const player_page_t *self) {
    const title_t *title = self->title;
    int folder_length = (int)(page_last_part(title->id) - title->id) - 1;
    if (folder_length > 0)
        text_format(out, "%.*s · ", folder_length, title->id);
    page_add_measures(out, title->size, title->duration_s, title->probed);
}

static void on_neighbours(void *context, const replica_page_t *page) {
    static const char *const kinds[] = {[TITLE_FILE] = "file", [TITLE_HLS] = "hls", [TITLE_DASH] = "dash"};
    player_page_t *self = context;
    const title_t *title = self->title;
    self->query = NULL;
    text_t source = {0}, wait = {0}, tracks = {0}, facts = {0};
    page_add_link(&source, self->exchange, "v/", title->id);
    if (title->entry) {
        text_add(&source, "/");
        text_add_url_path(&source, title->entry);
    }
    page_add_link(&wait, self->exchange, "api/v1/wait/", title->id);
    for (size_t i = 0; i < page->count; i++)
        add_track(&tracks, self, page->titles[i].id);
    add_facts(&facts, self);
    page_answer(self->loop, self->exchange, "player.html", page_last_part(title->id),
                (page_field_t[]){{"name", .text = page_last_part(title->id)},
                                 {"source", .text = source.data},
                                 {"kind", .text = kinds[title->kind]},
                                 {"wait", .text = wait.data},
                                 {"tracks", .html = tracks.data},
                                 {"facts", .text = facts.data},
                                 {0}});
    text_free(&source);
    text_free(&wait);
    text_free(&tracks);
    text_free(&facts);
    finish(self);
}

static void on_found(void *context, title_t *title, const refusal_t *refusal) {
    player_page_t *self = context;
    self->lookup = NULL;
    if (!title) {
        page_answer_error(self->loop, self->exchange, refusal->status, refusal->reason);
        finish(self);
        return;
    }
    self->title = title_retain(title);
    const char *dot = title->kind == TITLE_FILE ? strrchr(page_last_part(title->id), '.') : NULL;
    self->stem =
        string_format("%.*s.", (int)(dot ? (size_t)(dot - title->id) : strlen(title->id)), title->id);
    replica_filter_t filter = {.after = self->stem, .limit = MOST_NEIGHBOURS};
    self->query = replica_find(self->loop->replica, &filter, self->loop->mailbox, on_neighbours, self);
}

void player_page_start(viewer_loop_t *loop, http_exchange_t *exchange, const char *path) {
    player_page_t *self = NEW(player_page_t);
    *self = (player_page_t){.loop = loop, .exchange = exchange};
    http_on_abort(exchange, finish, self);
    lookup_t *lookup = lookup_start(loop->port, path, false, on_found, self);
    if (lookup)
        self->lookup = lookup;
}

void player_page_answer_wait(viewer_loop_t *loop, http_exchange_t *exchange, const char *id) {
    double ready_in_s = -1;
    char reason[sizeof(refusal_t){0}.reason] = "";
    bool waiting = fetch_port_wait(loop->port, id, &ready_in_s, reason, sizeof reason);
    http_add_header(exchange, "Cache-Control", "no-store");
    http_respond_json(exchange, 200,
                      json_pack("{sb so so}", "waiting", waiting, "ready_in_s",
                                waiting && ready_in_s >= 0 ? json_finite(ready_in_s) : json_null(), "reason",
                                json_text(waiting ? reason : "")));
}
