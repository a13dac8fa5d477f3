#include "common/base/memory.h"
#include "common/metrics/metrics.h"
#include "common/title/title_wire.h"
#include "repository/catalogue/parts.h"

METRIC(titles, METRIC_GAUGE, "coldreel_repository_titles", "Titles in a repository's catalogue.")

enum { SHELF_THREADS = 4 };

static void publish(catalogue_t *self, entry_t *entry) {
    entries_publish(&self->entries, entry);
    prober_offer(self->prober, entry, false);
    listing_note_change(self->listing);
    metric_set(&titles, (double)self->entries.title_count);
}

/* What the last run knew is published once it is all in. */
static void on_changed(void *catalogue, copy_t **copy) {
    catalogue_t *self = catalogue;
    entry_t *entry = entries_apply(&self->entries, copy);
    if (self->records && !self->is_closing)
        publish(self, entry);
}

static void on_stale(void *catalogue, const char *id) {
    catalogue_t *self = catalogue;
    const entry_t *entry = entries_at(&self->entries, id);
    for (size_t i = 0; entry && i < entry->current_count; i++)
        if (!library_root(entry->copies[i]->library))
            rescans_request(self->rescans, entry->copies[i]->library);
    lookups_doubt(self->lookups, id);
}

static void free_catalogue(catalogue_t *self) {
    mailbox_close(&self->mailbox);
    records_close(&self->records);
    entries_free(&self->entries);
    free(self->shelves);
    free(self);
}

catalogue_t *catalogue_open(node_t *node, stage_t *stage, failure_t *why) {
    catalogue_t *self = NEW(catalogue_t);
    self->node = node;
    self->stage = stage;
    self->mailbox = mailbox_open(node_loop(node));
    entries_init(&self->entries, node, stage);
    char *path = string_format("%s/titles.sqlite", node_folder(node));
    self->records = records_open(path, stage, self->mailbox, on_changed, self, why);
    free(path);
    if (!self->records) {
        free_catalogue(self);
        return NULL;
    }
    for (library_t *library; (library = stage_library(stage, self->shelf_count));)
        *APPEND(self->shelves, self->shelf_count) =
            (shelf_t){.library = library,
                      .scanner = scanner_open(node, library, self->records, &self->is_closing),
                      .workers = workers_open("catalogue", SHELF_THREADS)};
    self->listing = listing_open(self);
    self->lookups = lookups_open(self);
    self->prober = prober_open(self);
    MAP_FOREACH (item, &self->entries.by_id)
        if (((entry_t *)item->value)->title)
            publish(self, item->value);
    stage_titles_loaded(stage);
    stage_watch_stale(stage, on_stale, self);
    self->rescans = rescans_open(self);
    return self;
}

void catalogue_stop(catalogue_t *self) {
    self->is_closing = true;
    stage_watch_stale(self->stage, NULL, NULL);
    stage_stop_surveys(self->stage);
    while (rescans_are_surveying(self->rescans))
        uv_run(node_loop(self->node), UV_RUN_ONCE);
}

void catalogue_close(catalogue_t **pointer) {
    catalogue_t *self = *pointer;
    if (!self)
        return;
    prober_finish(self->prober);
    for (size_t i = 0; i < self->shelf_count; i++) {
        workers_close(&self->shelves[i].workers);
        scanner_close(&self->shelves[i].scanner);
    }
    mailbox_flush(self->mailbox);
    rescans_close(&self->rescans);
    prober_close(&self->prober);
    lookups_close(&self->lookups);
    listing_close(&self->listing);
    free_catalogue(self);
    *pointer = NULL;
}

bool catalogue_is_scanned(const catalogue_t *self) {
    for (size_t i = 0; i < self->shelf_count; i++)
        if (!self->shelves[i].is_scanned)
            return false;
    return true;
}

title_t *catalogue_find(const catalogue_t *self, const char *id, ProtobufCBinaryData version,
                        const char **library) {
    const entry_t *entry = map_get_string(&self->entries.by_id, id);
    version_t wanted;
    if (!entry || !entry->title || !version_from_wire(&wanted, version) ||
        !version_equals(&wanted, &entry->title->version))
        return NULL;
    if (library)
        *library = entry_library(entry);
    return entry->title;
}
