/* The pages of edge/pages/, and what they share. */
#pragma once

#include "common/base/text.h"
#include "edge/viewers/loop.h"

void catalogue_page_start(viewer_loop_t *loop, http_exchange_t *exchange);
void player_page_start(viewer_loop_t *loop, http_exchange_t *exchange, const char *path);

/* As JSON, whether viewers of a title are being kept waiting. */
void player_page_answer_wait(viewer_loop_t *loop, http_exchange_t *exchange, const char *id);

/* A script, style sheet or icon. False if there is none of that name. */
bool page_answer_asset(http_exchange_t *exchange, const char *name);

/* What stands for {{name}} in a page: `text`, which is escaped, or else `html`. A NULL name ends a list. */
typedef struct {
    const char *name, *text, *html;
} page_field_t;

/* Answers with an asset, filled in and set inside page.html. {{root}} is always there. */
void page_answer(viewer_loop_t *loop, http_exchange_t *exchange, const char *asset, const char *heading,
                 const page_field_t *fields);
void page_answer_error(viewer_loop_t *loop, http_exchange_t *exchange, int status, const char *reason);

/* A relative URL of `route` and `id`, so that a signature or a proxy's prefix before them is kept. */
void page_add_link(text_t *out, const http_exchange_t *exchange, const char *route, const char *id);

/* "1:32:05 · 4.2 GB"; the duration is left out where it is a guess. */
void page_add_measures(text_t *out, uint64_t size, double duration_s, bool probed);

const char *page_last_part(const char *id);
