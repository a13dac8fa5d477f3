#include "edge/sharing/views.h"

#include "common/metrics/metrics.h"
#include "edge/tally/tally.h"

METRIC(views, METRIC_COUNTER, "coldreel_views_total", "Viewers who began a title at its start.")
METRIC(hits, METRIC_COUNTER, "coldreel_view_hits_total", "Views that found the whole title at the edge.")

static void count_views(const stock_t *stock, uint32_t count, bool are_hits) {
    metric_add(&views, count);
    metric_add(&hits, are_hits ? count : 0);
    tally_add(stock->title, TALLY_VIEWS, count);
}

bool views_are_followed(const fetcher_t *fetcher, const title_t *title) {
    (void)fetcher;
    (void)title;
    return false;
}

void views_start(want_t *want) {
    want_attach(want);
    count_views(want->stock, 1, stock_is_whole(want->stock));
}

void views_end(want_t *want) {
    want_leave(want);
}

void views_count_hits(stock_t *stock, uint32_t count) {
    count_views(stock, count, true);
}
