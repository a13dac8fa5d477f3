/* Pages of changes, for the replicas on edges and the coordinator. */
#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/base/ticker.h"
#include "common/title/title_wire.h"
#include "repository/catalogue/parts.h"

#include <xxhash.h>

enum { PAGE_TITLES = 2000, PAGE_NAME_BYTES = 1 << 20 };
static const double gather_s = 0.02;

typedef struct {
    bus_peer_t *peer;
    uint64_t sequence;
    bool is_waiting, knows_current;
} follower_t;

struct listing {
    catalogue_t *catalogue;
    map_t followers;
    ticker_t *gatherer;
    uint64_t epoch;
};

static const entry_t *first_after(entry_list_t *entries, uint64_t sequence) {
    const entry_t *first = NULL, *entry;
    TAILQ_FOREACH_REVERSE (entry, entries, entry_list, by_sequence) {
        if (entry->sequence <= sequence)
            break;
        first = entry;
    }
    return first;
}

static void summarise(Coldreel__TitleSummary *summary, const entry_t *entry) {
    const title_t *title = entry->title;
    coldreel__title_summary__init(summary);
    summary->id = (char *)entry->id;
    summary->removed = !title;
    if (!title)
        return;
    summary->version = version_to_wire(&title->version);
    summary->kind = (Coldreel__TitleKind)title->kind;
    summary->size = title->size;
    summary->modified_s = title->modified_s;
    summary->duration_s = title->duration_s;
    summary->probed = title->probed;
    summary->entry = title->entry ? title->entry : summary->entry;
    summary->library = (char *)entry_library(entry);
    summary->slow = entry_is_slow(entry);
}

/* Sends nothing, unless `at_once`, to a follower who would learn nothing. */
static void send_page(listing_t *self, follower_t *follower, bool at_once) {
    catalogue_t *catalogue = self->catalogue;
    const entry_t *entry = first_after(&catalogue->entries.by_sequence, follower->sequence);
    if (!entry && !at_once && follower->knows_current == catalogue_is_scanned(catalogue))
        return;
    Coldreel__TitleSummary *summaries = memory_resize(NULL, PAGE_TITLES, sizeof *summaries),
                           *list[PAGE_TITLES];
    Coldreel__CataloguePage page = COLDREEL__CATALOGUE_PAGE__INIT;
    page.epoch = self->epoch;
    page.sequence = follower->sequence;
    page.titles = list;
    for (size_t bytes = 0; entry && page.n_titles < PAGE_TITLES && bytes < PAGE_NAME_BYTES; page.n_titles++) {
        summarise(list[page.n_titles] = &summaries[page.n_titles], entry);
        page.sequence = entry->sequence;
        bytes += strlen(entry->id);
        entry = TAILQ_NEXT(entry, by_sequence);
    }
    page.current = !entry && catalogue_is_scanned(catalogue);
    follower->knows_current = page.current;
    follower->is_waiting = false;
    bus_send(follower->peer, &page.base, NULL);
    free(summaries);
}

static void on_request(void *listing, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    listing_t *self = listing;
    const Coldreel__CatalogueRequest *request = message;
    follower_t *follower = map_get(&self->followers, &peer, sizeof peer);
    bool is_first = !follower, is_ours = request->epoch == self->epoch;
    if (is_first)
        map_put(&self->followers, &peer, sizeof peer, follower = NEW(follower_t));
    follower->peer = peer;
    follower->sequence = is_ours ? request->sequence : 0;
    follower->is_waiting = true;
    send_page(self, follower, is_first || !is_ours);
}

static void on_peer(void *listing, bus_peer_t *peer, bool up) {
    if (!up)
        free(map_remove(&((listing_t *)listing)->followers, &peer, sizeof peer));
}

static void send_changes(void *listing) {
    listing_t *self = listing;
    MAP_FOREACH (entry, &self->followers)
        if (((follower_t *)entry->value)->is_waiting)
            send_page(self, entry->value, false);
}

/* Summaries also follow from the configuration, so replicas start again when that part of it changes. */
static uint64_t choose_epoch(const catalogue_t *catalogue) {
    text_t terms = {0};
    text_format(&terms, "%.0f", node_config(catalogue->node)->default_bytes_per_s);
    for (size_t i = 0; i < catalogue->shelf_count; i++) {
        const library_config_t *config = library_config(catalogue->shelves[i].library);
        text_format(&terms, " %s %d %.0f", config->name, config->kind, config->bytes_per_s);
    }
    uint64_t epoch = XXH3_64bits_withSeed(terms.data, terms.length, records_epoch(catalogue->records));
    text_free(&terms);
    return epoch >> 1 | 1;
}

listing_t *listing_open(catalogue_t *catalogue) {
    listing_t *self = NEW(listing_t);
    self->catalogue = catalogue;
    self->epoch = choose_epoch(catalogue);
    self->gatherer = ticker_open(node_loop(catalogue->node), send_changes, self);
    bus_handle(node_bus(catalogue->node), &coldreel__catalogue_request__descriptor, on_request, self);
    bus_watch(node_bus(catalogue->node), on_peer, self);
    return self;
}

void listing_close(listing_t **self) {
    bus_forget(node_bus((*self)->catalogue->node), *self);
    ticker_close(&(*self)->gatherer);
    map_clear(&(*self)->followers, free);
    free(*self);
    *self = NULL;
}

void listing_note_change(listing_t *self) {
    ticker_within(self->gatherer, gather_s);
}

bool listing_has_reached_all(const listing_t *self, uint64_t sequence) {
    MAP_FOREACH (entry, &self->followers)
        if (((const follower_t *)entry->value)->sequence < sequence)
            return false;
    return true;
}
