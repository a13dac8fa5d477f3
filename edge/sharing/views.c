#include "edge/sharing/views.h"

#include "common/base/clock.h"
#include "common/config/sharing.h"
#include "common/metrics/metrics.h"
#include "edge/sharing/orders.h"
#include "edge/sharing/tuning.h"
#include "edge/tally/tally.h"

METRIC(views, METRIC_COUNTER, "coldreel_views_total", "Viewers who began a title at its start.")
METRIC(hits, METRIC_COUNTER, "coldreel_view_hits_total", "Views that found the whole title at the edge.")
METRIC(reneges, METRIC_COUNTER, "coldreel_reneges_total", "Viewers who left while they waited for a batch.")

static void count_views(const stock_t *stock, uint32_t count, bool are_hits) {
    metric_add(&views, count);
    metric_add(&hits, are_hits ? count : 0);
    tally_add(stock->title, TALLY_VIEWS, count);
}

bool views_are_followed(const fetcher_t *fetcher, const title_t *title) {
    policy_kind_t kind = policy_config_for(&node_config(fetcher->node)->policy, title->id)->kind;
    return kind != POLICY_AUTO && kind != POLICY_LRU;
}

void views_attach(want_t *want) {
    double now_s = clock_now_s();
    stock_t *stock = stock_open(want->fetcher, want->title);
    share_t *share = share_of(stock);
    share->viewed = true;
    share->left_s = now_s;

    if (!want->starts && !stock_has_viewers(stock))
        orders_seek(share, now_s);
    want_attach(want);
    if (want->starts) {
        count_views(stock, 1, stock_is_whole(stock));
        tunings_claim(share);
        share_measure(share, now_s);
        share_arrive(share, want, now_s);
    }
    share_apply(share);
}

void views_leave(want_t *want) {
    double now_s = clock_now_s(), start_in_s;
    stock_t *stock = want->stock;
    share_t *share = share_of(stock);
    if (want->role == WANT_WAITING) {
        metric_add(&reneges, keeper_is_batching(share->keeper, now_s, &start_in_s));
        keeper_renege(share->keeper, now_s - want->hope_s, now_s);
    }
    share->left_s = now_s;
    want_leave(want);
    share_apply(share);
}

void views_count_hits(stock_t *stock, uint32_t count) {
    double now_s = clock_now_s();
    count_views(stock, count, true);
    share_t *share = share_of(stock);
    share_measure(share, now_s);
    for (uint32_t i = 0; i < count; i++)
        if (!keeper_arrive(share->keeper, now_s))
            keeper_renege(share->keeper, 0, now_s); /* the title was evicted meanwhile */
    share_apply(share);
}

bool views_are_batching(const stock_t *stock, double now_s, double *start_in_s) {
    return stock->share && keeper_is_batching(stock->share->keeper, now_s, start_in_s);
}
