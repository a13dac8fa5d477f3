#include "edge/fetch/parts.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "edge/fetch/finder.h"
#include "edge/fetch/notices.h"
#include "edge/fetch/pull.h"
#include "edge/fetch/records.h"

#include "edge/jobs/heads.h"
#include "edge/jobs/jobs.h"
#include "edge/jobs/pins.h"
#include "edge/relays/relays.h"
#include "edge/sharing/sharing.h"

enum { SPILL_BYTES = 64 << 20, SCRUB_BYTES_PER_S = 1 << 20, MAX_SEGMENT_BYTES = 64 << 20 };

static const double sweep_s = 10, idle_s = 60;
static const double connect_s = 2; /* how long readiness waits for a repository that has not answered */

static const char *why_unready(const fetcher_t *self) {
    size_t up = 0, away = 0;
    for (uint32_t i = 0; i < self->origins->count; i++) {
        const origin_t *origin = self->origins->all[i];
        if (!origin_is_repository(origin))
            continue;
        if (origin_is_up(origin) && !origin->listed && !self->stocks.count)
            return "copying a repository's list of titles";
        up += origin->listed;
        away += !origin->listed;
    }
    if (up > 0 && away == 0)
        return NULL;
    bool has_waited = clock_now_s() - self->opened_s > connect_s;
    return has_waited && (up > 0 || self->stocks.count > 0) ? NULL : "waiting for a repository";
}

/* Once ready, always ready: an edge serves what it has, whoever is away. */
static void note_readiness(fetcher_t *self) {
    if (self->ready)
        return;
    const char *reason = why_unready(self);
    self->ready = reason == NULL;
    node_set_unready(self->node, reason);
}

static void on_changes(void *context, const replica_change_t *changes, size_t count) {
    fetcher_t *self = context;
    finder_note_changes(self->finder, changes, count);
    note_readiness(self);
    for (size_t i = 0; i < count; i++) {
        jobs_note_title(self->jobs, changes[i].id);
        if (changes[i].slow)
            heads_wake(self->heads);
    }
}

static void on_tick(void *context) {
    fetcher_t *self = context;
    finder_tick(self->finder);
    note_readiness(self);
    MAP_FOREACH (entry, &self->busy_stocks) {
        pulls_tick(entry->value);
        stock_review(entry->value);
    }
}

static void on_sweep(void *context) {
    fetcher_t *self = context;
    double now_s = clock_now_s();
    MAP_FOREACH (entry, &self->stocks) {
        stock_t *stock = entry->value;
        if (stock->kept_until_s < clock_wall_s())
            stock_keep_until(stock, 0);
        if (stock->busy || now_s - stock->used_s < idle_s || !sharing_release(stock) ||
            store_title_stored_bytes(stock->blocks) > 0)
            continue;
        finder_forget(self->finder, stock);
        if (stock->recorded)
            records_delete_title(self->records, &stock->title->version);
        stock_close(stock);
    }
}

static void on_origin(void *context, origin_t *origin, bool up) {
    fetcher_t *self = context;
    MAP_FOREACH (entry, &self->busy_stocks)
        if (!up)
            pulls_abandon(entry->value, origin, NULL);
    finder_note_origin(self->finder, origin, up);
    sharing_note_origin(self->sharing, origin, up);
    if (up && origin->is_repository)
        heads_wake(self->heads);
    MAP_FOREACH (entry, &self->busy_stocks)
        stock_review(entry->value);
}

static void on_lost(void *context, const version_t *version) {
    fetcher_t *self = context;
    stock_t *stock = stock_find(self, version);
    if (!stock || stock->obsolete)
        return;
    sharing_note_stock(stock);
    jobs_note_title(self->jobs, stock->title->id);
}

static void restore_title(void *context, const title_entry_t *entry) {
    fetcher_t *self = context;
    stock_t *stock = stock_open(self, entry->title);
    stock->slow = entry->slow;
    stock->kept_until_s = entry->kept_until_s;
    stock->recorded = true;
    finder_restore(self->finder, stock);
    sharing_note_stock(stock);
}

static store_t *open_store(node_t *node) {
    char *folder = string_format("%s/store", node_folder(node));
    uint64_t segment_bytes = MIN(node_config(node)->segment_bytes, MAX_SEGMENT_BYTES);
    store_t *store =
        store_open(&(store_settings_t){.folder = folder,
                                       .capacity_bytes = node_own_config(node)->disk_bytes,
                                       .segment_bytes = segment_bytes / BLOCK_BYTES * BLOCK_BYTES,
                                       .spill_bytes = SPILL_BYTES,
                                       .scrub_bytes_per_s = SCRUB_BYTES_PER_S,
                                       .keep_until_ranked = true});
    free(folder);
    return store;
}

fetcher_t *fetcher_open(node_t *node, replica_t *replica) {
    fetcher_t *self = NEW(fetcher_t);
    self->node = node;
    self->replica = replica;
    self->opened_s = clock_now_s();
    self->store = open_store(node);
    self->records = records_open(node);
    self->notices = notices_open();
    self->origins = origins_open(node, on_origin, self);
    self->finder = finder_open(self);
    self->pins = pins_open(self->records);
    self->sharing = sharing_open(self);
    self->relays = relays_open(self);
    self->jobs = jobs_open(self);
    self->heads = heads_open(self);
    pulls_listen(self);
    records_load_titles(self->records, restore_title, self);
    store_release_unranked(self->store);
    store_watch(self->store, node_mailbox(node), on_lost, self);
    replica_watch(replica, on_changes, self);

    self->tick = ticker_open(node_loop(node), on_tick, self);
    self->sweep = ticker_open(node_loop(node), on_sweep, self);
    ticker_every(self->tick, FETCH_TICK_S);
    ticker_every(self->sweep, sweep_s);
    return self;
}

void fetcher_reload(fetcher_t *self) {
    store_set_capacity(self->store, node_own_config(self->node)->disk_bytes);
    sharing_reload(self->sharing);
    heads_wake(self->heads);
}

void fetcher_stop(fetcher_t *self) {
    store_watch(self->store, NULL, NULL, NULL);
    mailbox_flush(node_mailbox(self->node));
    ticker_close(&self->tick);
    ticker_close(&self->sweep);
    bus_forget(node_bus(self->node), self);
    heads_close(&self->heads);
    jobs_close(&self->jobs);
    relays_close(&self->relays);
    finder_close(&self->finder);
    sharing_close(&self->sharing);
    MAP_FOREACH (entry, &self->stocks)
        stock_close(entry->value);
}

void fetcher_close(fetcher_t **self) {
    fetcher_t *fetcher = *self;
    records_close(&fetcher->records);
    store_close(&fetcher->store);
    mailbox_flush(node_mailbox(fetcher->node));
    pins_close(&fetcher->pins);
    origins_close(&fetcher->origins);
    notices_close(&fetcher->notices);
    map_clear(&fetcher->stocks, NULL);
    map_clear(&fetcher->busy_stocks, NULL);
    map_clear(&fetcher->pulls, NULL);
    free(fetcher);
    *self = NULL;
}
