#include "edge/jobs/prefetch.h"

#include "common/base/memory.h"
#include "common/config/quantity.h"
#include "edge/jobs/errand.h"
#include "edge/jobs/pins.h"

/* Many, so that a tape library can put them in cartridge order. */
enum { AT_ONCE = 64 };

static const double usable_share = 0.95; /* of the disk; viewers of other titles need the rest */

typedef struct {
    char *id;
    uint64_t size;
} item_t;

struct prefetch {
    fetcher_t *fetcher;
    char *target;
    bool only_pinned;
    const prefetch_calls_t *calls;
    void *context;
    replica_query_t *query;
    ticker_t *step;

    item_t *items;
    size_t count, begun, done, failed;
    uint64_t bytes, done_bytes, pinned_bytes; /* `pinned_bytes` of these titles are pinned and stored */
    struct {
        errand_t *errand;
        size_t item;
    } running[AT_ONCE];
    failure_t failure;
};

static void on_errand(void *context, errand_t *errand, const char *failure) {
    prefetch_t *self = context;
    for (size_t i = 0; i < AT_ONCE; i++) {
        if (self->running[i].errand != errand)
            continue;
        const item_t *item = &self->items[self->running[i].item];
        self->running[i].errand = NULL;
        self->done += !failure;
        self->done_bytes += failure ? 0 : item->size;
        if (failure && self->failed++ == 0)
            failure_write(&self->failure, "%s: %s", item->id, failure);
    }
    ticker_within(self->step, 0);
}

static void step(void *context) {
    prefetch_t *self = context;
    for (size_t i = 0; i < AT_ONCE && self->begun < self->count; i++) {
        if (self->running[i].errand)
            continue;
        self->running[i].item = self->begun;
        self->running[i].errand =
            errand_start(self->fetcher, self->items[self->begun++].id, false, on_errand, self);
    }
    if (self->done + self->failed < self->count)
        return;
    if (self->failed > 1)
        failure_write(&self->failure, "%s (and %zu more titles failed)", self->failure.text,
                      self->failed - 1);
    self->calls->ended(self->context, self->failed ? self->failure.text : NULL);
}

void prefetch_go(prefetch_t *self) {
    ticker_within(self->step, 0);
}

static void add_item(prefetch_t *self, const listed_title_t *title) {
    bool is_pinned = pins_cover(self->fetcher->pins, title->id);
    if (self->only_pinned && !is_pinned)
        return;
    const stock_t *stock = stock_find(self->fetcher, &title->version);
    self->bytes += title->size;
    if (stock && is_pinned)
        self->pinned_bytes += store_title_stored_bytes(stock->blocks);
    if (!(self->only_pinned && stock && stock_is_whole(stock)))
        *APPEND(self->items, self->count) = (item_t){string_copy(title->id), title->size};
}

static bool fits(prefetch_t *self) {
    store_usage_t usage = store_usage(self->fetcher->store);
    double room_bytes = usable_share * (double)usage.capacity_bytes -
                        (double)(usage.pinned_bytes - MIN(self->pinned_bytes, usage.pinned_bytes));
    return (double)self->bytes <= room_bytes ||
           failure_set(&self->failure, "it takes %s, and the edge has room for %s beside its pins",
                       quantity_format((double)self->bytes, QUANTITY_BYTES).text,
                       quantity_format(fmax(room_bytes, 0), QUANTITY_BYTES).text);
}

static replica_page_fn on_page;

static void list_after(prefetch_t *self, const char *id) {
    replica_filter_t filter = {.within = self->target, .after = id};
    self->query =
        replica_find(self->fetcher->replica, &filter, node_mailbox(self->fetcher->node), on_page, self);
}

static void on_page(void *context, const replica_page_t *page) {
    prefetch_t *self = context;
    self->query = NULL;
    for (size_t i = 0; i < page->count; i++)
        add_item(self, &page->titles[i]);
    if (page->count == REPLICA_MAX_PAGE)
        list_after(self, page->titles[page->count - 1].id);
    else if (page->failed)
        self->calls->ended(self->context, "the edge cannot read its list of titles");
    else if (self->count == 0 && !self->only_pinned)
        self->calls->ended(self->context, "the edge knows no such title or folder");
    else if (!fits(self))
        self->calls->ended(self->context, self->failure.text);
    else
        self->calls->listed(self->context);
}

prefetch_t *prefetch_open(fetcher_t *fetcher, const char *target, bool only_pinned,
                          const prefetch_calls_t *calls, void *context) {
    prefetch_t *self = NEW(prefetch_t);
    self->fetcher = fetcher;
    self->target = string_copy(target);
    self->only_pinned = only_pinned;
    self->calls = calls;
    self->context = context;
    self->step = ticker_open(node_loop(fetcher->node), step, self);
    list_after(self, NULL);
    return self;
}

void prefetch_close(prefetch_t **self) {
    prefetch_t *prefetch = *self;
    if (!prefetch)
        return;
    replica_cancel(&prefetch->query);
    ticker_close(&prefetch->step);
    for (size_t i = 0; i < AT_ONCE; i++)
        errand_cancel(&prefetch->running[i].errand);
    for (size_t i = 0; i < prefetch->count; i++)
        free(prefetch->items[i].id);
    free(prefetch->items);
    free(prefetch->target);
    free(prefetch);
    *self = NULL;
}

void prefetch_describe(const prefetch_t *self, Coldreel__JobProgress *progress) {
    progress->titles = self->count;
    progress->titles_done = self->done;
    progress->bytes = self->bytes;
    progress->bytes_done = self->done_bytes;
    for (size_t i = 0; i < AT_ONCE; i++)
        if (self->running[i].errand)
            progress->bytes_done += errand_stored_bytes(self->running[i].errand);
}
