#include "edge/jobs/heads.h"

#include "common/base/memory.h"
#include "common/metrics/metrics.h"
#include "edge/jobs/errand.h"

enum {
    PAGE_TITLES = 100,
    MAX_HEADS = 20000, /* each costs memory for its title's record */
    MAX_MISSES = 50,   /* in a row, before a rest: the repository has not collected them yet */
};

static const double free_share = 0.9; /* heads are collected only while the disk is emptier than this */
static const double first_rest_s = 1, longest_rest_s = 300;

METRIC(head_count, METRIC_GAUGE, "coldreel_edge_heads",
       "Titles of which the edge holds the head and no more.")

/* A pass walks the list of slow titles once, one head at a time. */
struct heads {
    fetcher_t *fetcher;
    ticker_t *timer;
    replica_query_t *query;
    errand_t *errand;
    char *after;  /* the last id listed in this pass */
    char **queue; /* of ids from the last page, the next one last */
    size_t queued;
    bool more_pages, incomplete;
    unsigned misses;
    double rest_s;
    uint64_t bytes;
    size_t count;
};

static void measure(heads_t *self) {
    self->bytes = self->count = 0;
    MAP_FOREACH (entry, &self->fetcher->stocks) {
        const stock_t *stock = entry->value;
        uint64_t bytes = store_title_stored_bytes(stock->blocks);
        if (bytes > 0 && !stock->obsolete && stock_is_head_alone(stock)) {
            self->bytes += bytes;
            self->count++;
        }
    }
    metric_set(&head_count, (double)self->count);
}

static bool has_room(const heads_t *self) {
    store_usage_t usage = store_usage(self->fetcher->store);
    double next_bytes = self->count ? (double)self->bytes / (double)self->count : BLOCK_BYTES;
    double capacity_bytes = (double)usage.capacity_bytes;
    return self->count < MAX_HEADS && usage.spilled_bytes == 0 &&
           (double)usage.used_bytes + next_bytes <= free_share * capacity_bytes &&
           (double)self->bytes + next_bytes <= node_config(self->fetcher->node)->edge_heads * capacity_bytes;
}

static void take_rest(heads_t *self) {
    self->misses = 0;
    ticker_after(self->timer, self->rest_s);
    self->rest_s = fmin(self->rest_s * 1.5, longest_rest_s);
}

static void end_pass(heads_t *self) {
    while (self->queued)
        free(self->queue[--self->queued]);
    free(self->after);
    self->after = NULL;
    self->more_pages = true;
    measure(self);
    if (self->incomplete)
        take_rest(self);
    else
        ticker_after(self->timer, longest_rest_s);
    self->incomplete = false;
}

static replica_page_fn on_page;
static errand_done_fn on_errand;

static void go_on(heads_t *self) {
    fetcher_t *fetcher = self->fetcher;
    if (!has_room(self) || (!self->queued && !self->more_pages)) {
        end_pass(self);
    } else if (self->misses >= MAX_MISSES) {
        take_rest(self);
    } else if (self->queued) {
        char *id = self->queue[--self->queued];
        self->errand = errand_start(fetcher, id, true, on_errand, self);
        free(id);
    } else {
        replica_filter_t filter = {
            .after = self->after ? self->after : "", .only_slow = true, .limit = PAGE_TITLES};
        self->query = replica_find(fetcher->replica, &filter, node_mailbox(fetcher->node), on_page, self);
    }
}

static void on_errand(void *context, errand_t *errand, const char *failure) {
    heads_t *self = context;
    self->errand = NULL;
    self->incomplete |= failure != NULL;
    self->misses = failure ? self->misses + 1 : 0;
    if (!failure) {
        self->rest_s = first_rest_s;
        self->bytes += errand_stored_bytes(errand);
        metric_set(&head_count, (double)++self->count);
    }
    go_on(self);
}

static bool has_head(const stock_t *stock) {
    for (size_t i = 0; i < stock->title->head_count; i++)
        if (store_first_missing(stock->blocks, stock->title->head[i]) < stock->title->head[i].end)
            return false;
    return stock->title->head_count > 0;
}

static void on_page(void *context, const replica_page_t *page) {
    heads_t *self = context;
    self->query = NULL;
    self->incomplete |= page->failed;
    self->more_pages = page->count == PAGE_TITLES;
    for (size_t i = page->count; i-- > 0;) {
        const stock_t *stock = stock_find(self->fetcher, &page->titles[i].version);
        if (!stock || !has_head(stock))
            *APPEND(self->queue, self->queued) = string_copy(page->titles[i].id);
    }
    if (page->count) {
        free(self->after);
        self->after = string_copy(page->titles[page->count - 1].id);
    }
    go_on(self);
}

static void on_timer(void *context) {
    heads_t *self = context;
    measure(self);
    go_on(self);
}

void heads_wake(heads_t *self) {
    self->rest_s = first_rest_s;
    if (self->query || self->errand)
        self->incomplete = true;
    else
        ticker_within(self->timer, first_rest_s);
}

heads_t *heads_open(fetcher_t *fetcher) {
    heads_t *self = NEW(heads_t);
    self->fetcher = fetcher;
    self->more_pages = true;
    self->timer = ticker_open(node_loop(fetcher->node), on_timer, self);
    heads_wake(self);
    return self;
}

void heads_close(heads_t **self) {
    heads_t *heads = *self;
    replica_cancel(&heads->query);
    errand_cancel(&heads->errand);
    ticker_close(&heads->timer);
    while (heads->queued)
        free(heads->queue[--heads->queued]);
    free(heads->queue);
    free(heads->after);
    free(heads);
    *self = NULL;
}
