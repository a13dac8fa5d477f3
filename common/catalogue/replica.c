#include "common/catalogue/replica.h"

#include "common/base/log.h"
#include "common/base/map.h"
#include "common/base/memory.h"
#include "common/base/ticker.h"
#include "common/base/workers.h"
#include "common/catalogue/listings.h"

#include <pthread.h>
#include <unistd.h>

enum { MAX_WAITING_SEARCHES = 256, RETRY_S = 5 };

/* A repository that is a member, or whose listings are still in the database. */
typedef struct {
    char *name;
    char *address; /* NULL, like `peer`, once it is no member */
    bus_peer_t *peer;
    listings_position_t position;
    bool asked, writing, current;
} source_t;

typedef struct {
    replica_watcher_fn *call;
    void *context;
} watcher_t;

/* A connection and the one thread that uses it. */
typedef struct {
    database_t *database;
    workers_t *thread;
} lane_t;

struct replica {
    node_t *node;
    mailbox_t *mailbox;
    ticker_t *retry;
    lane_t writer, searcher; /* searches read the whole list, so other queries go with the writes */
    map_t sources;
    watcher_t *watchers;
    size_t watcher_count;
    bool closing;
    pthread_mutex_t lock; /* orders a query's cancellation and the posting of its answer */
    atomic_size_t titles, waiting_searches;
    _Atomic uint64_t bytes;
    atomic_bool current;
};

/* Following the repositories */

typedef struct {
    replica_t *replica;
    source_t *source;
    Coldreel__CataloguePage *page; /* NULL forgets the source */
    listings_effect_t effect;
    bool done;
} update_t;

static void tell_watchers(replica_t *self, const replica_change_t *changes, size_t count) {
    bool current = true;
    MAP_FOREACH (entry, &self->sources)
        current = current && ((source_t *)entry->value)->current;
    self->current = current;
    for (size_t i = 0; i < self->watcher_count; i++)
        self->watchers[i].call(self->watchers[i].context, changes, count);
}

static void free_source(void *pointer) {
    source_t *source = pointer;
    if (source->peer)
        bus_hang_up(&source->peer);
    free(source->name);
    free(source->address);
    free(source);
}

static void write_update(void *context) {
    update_t *update = context;
    replica_t *self = update->replica;
    const char *name = update->source->name;
    update->done = update->page ? listings_apply(self->writer.database, name, update->page, &update->effect)
                                : listings_forget(self->writer.database, name, &update->effect);
    self->titles += update->effect.added_titles;
    self->bytes += update->effect.added_bytes;
}

static void on_written(void *context);

static void start_update(replica_t *self, source_t *source, Coldreel__CataloguePage *page) {
    update_t *update = NEW(update_t);
    *update = (update_t){.replica = self, .source = source, .page = page};
    source->writing = true;
    workers_submit(self->writer.thread, write_update, self->mailbox, on_written, update);
}

static void advance(replica_t *self, source_t *source) {
    if (source->writing)
        return;
    if (!source->peer) {
        start_update(self, source, NULL);
    } else if (!source->asked) {
        Coldreel__CatalogueRequest request = COLDREEL__CATALOGUE_REQUEST__INIT;
        request.epoch = source->position.epoch;
        request.sequence = source->position.sequence;
        source->asked = bus_peer_is_up(source->peer) && bus_send(source->peer, &request.base, NULL);
    }
}

static void advance_all(void *context) {
    replica_t *self = context;
    MAP_FOREACH (entry, &self->sources)
        advance(self, entry->value);
}

static void take_update(replica_t *self, const update_t *update) {
    source_t *source = update->source;
    const Coldreel__CataloguePage *page = update->page;
    bool gone = !page && !source->peer;
    source->position = page ? (listings_position_t){page->epoch, page->sequence} : (listings_position_t){0};
    source->current = page && page->current && source->peer && bus_peer_is_up(source->peer);
    if (gone)
        map_remove_string(&self->sources, source->name);
    else
        advance(self, source);
    tell_watchers(self, update->effect.changes, update->effect.count);
    if (gone)
        free_source(source);
}

static void on_written(void *context) {
    update_t *update = context;
    replica_t *self = update->replica;
    update->source->writing = false;
    if (!self->closing && update->done) {
        take_update(self, update);
    } else if (!self->closing) {
        log_warning("cannot keep the list of %s's titles; trying again in %d s", update->source->name,
                    RETRY_S);
        update->source->current = false;
        tell_watchers(self, NULL, 0);
        ticker_within(self->retry, RETRY_S);
    }
    listings_effect_clear(&update->effect);
    coldreel__catalogue_page__free_unpacked(update->page, NULL);
    free(update);
}

static source_t *source_of(replica_t *self, const bus_peer_t *peer) {
    MAP_FOREACH (entry, &self->sources)
        if (((source_t *)entry->value)->peer == peer)
            return entry->value;
    return NULL;
}

static void on_page(void *context, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    source_t *source = source_of(context, peer);
    if (!source || !source->asked)
        return;
    source->asked = false;
    uint8_t *packed = memory_resize(NULL, coldreel__catalogue_page__get_packed_size(message) + 1, 1);
    size_t size = coldreel__catalogue_page__pack(message, packed);
    Coldreel__CataloguePage *copy = coldreel__catalogue_page__unpack(NULL, size, packed);
    free(packed);
    if (copy)
        start_update(context, source, copy);
}

static void on_peer(void *context, bus_peer_t *peer, bool up) {
    source_t *source = source_of(context, peer);
    if (!source)
        return;
    source->asked = source->current = false;
    if (up)
        advance(context, source);
    else
        tell_watchers(context, NULL, 0);
}

static source_t *add_source(replica_t *self, const char *name) {
    source_t *source = NEW(source_t);
    source->name = string_copy(name);
    map_put_string(&self->sources, name, source);
    return source;
}

static void point_at(replica_t *self, source_t *source, const char *address) {
    if (address && source->address ? strcmp(address, source->address) == 0 : address == source->address)
        return;
    bus_peer_t *old = source->peer;
    source->peer = address ? bus_dial(node_bus(self->node), address) : NULL;
    free(source->address);
    source->address = string_copy(address);
    source->asked = source->current = false;
    if (old)
        bus_hang_up(&old);
}

static void follow_members(void *context) {
    replica_t *self = context;
    size_t count;
    const node_member_t *members = node_members(self->node, &count);
    map_t addresses = {0};
    for (size_t i = 0; i < count; i++) {
        if (members[i].role != ROLE_REPOSITORY)
            continue;
        map_put_string(&addresses, members[i].name, members[i].address);
        if (!map_get_string(&self->sources, members[i].name))
            add_source(self, members[i].name);
    }
    MAP_FOREACH (entry, &self->sources)
        point_at(self, entry->value, map_get_string(&addresses, entry->key));
    map_clear(&addresses, NULL);
    advance_all(self);
    tell_watchers(self, NULL, 0);
}

static void restore_source(void *context, const char *repository, listings_position_t position) {
    add_source(context, repository)->position = position;
}

/* The file is only a copy, so one that is damaged starts again. */
static database_t *open_or_renew(const char *path, failure_t *why) {
    failure_t cause;
    database_t *database = listings_open(path, &cause);
    if (database)
        return database;
    log_warning("%s; copying the lists of titles afresh", cause.text);
    static const char *const endings[] = {"", "-wal", "-shm"};
    for (size_t i = 0; i < COUNT_OF(endings); i++) {
        char *part = string_format("%s%s", path, endings[i]);
        unlink(part);
        free(part);
    }
    return listings_open(path, why);
}

replica_t *replica_open(node_t *node, failure_t *why) {
    char *path = string_format("%s/replica.db", node_folder(node));
    database_t *writer = open_or_renew(path, why);
    database_t *searcher = writer ? listings_open(path, why) : NULL;
    free(path);
    if (!searcher) {
        database_close(&writer);
        return NULL;
    }
    replica_t *self = NEW(replica_t);
    self->node = node;
    size_t titles = 0;
    uint64_t bytes = 0;
    listings_measure(writer, &titles, &bytes);
    self->titles = titles;
    self->bytes = bytes;
    listings_visit_sources(writer, restore_source, self);

    pthread_mutex_init(&self->lock, NULL);
    self->mailbox = mailbox_open(node_loop(node));
    self->retry = ticker_open(node_loop(node), advance_all, self);
    self->writer = (lane_t){writer, workers_open("replica", 1)};
    self->searcher = (lane_t){searcher, workers_open("search", 1)};
    bus_handle(node_bus(node), &coldreel__catalogue_page__descriptor, on_page, self);
    bus_watch(node_bus(node), on_peer, self);
    node_watch_members(node, follow_members, self);
    follow_members(self);
    return self;
}

void replica_close(replica_t **pointer) {
    replica_t *self = *pointer;
    if (!self)
        return;
    self->closing = true;
    bus_forget(node_bus(self->node), self);
    workers_close(&self->searcher.thread);
    workers_close(&self->writer.thread);
    mailbox_close(&self->mailbox);
    ticker_close(&self->retry);
    database_close(&self->searcher.database);
    database_close(&self->writer.database);
    map_clear(&self->sources, free_source);
    pthread_mutex_destroy(&self->lock);
    free(self->watchers);
    free(self);
    *pointer = NULL;
}

void replica_watch(replica_t *self, replica_watcher_fn *watcher, void *context) {
    *APPEND(self->watchers, self->watcher_count) = (watcher_t){watcher, context};
}

size_t replica_count(const replica_t *self) {
    return self->titles;
}

uint64_t replica_bytes(const replica_t *self) {
    return self->bytes;
}

bool replica_is_current(const replica_t *self) {
    return self->current;
}

bool replica_is_current_for(const replica_t *self, const char *repository) {
    const source_t *source = map_get_string(&self->sources, repository);
    return source && source->current;
}

/* Queries */

struct replica_query {
    replica_t *replica;
    replica_filter_t filter;
    mailbox_t *reply;
    replica_page_fn *answer;
    void *context;
    replica_page_t page;
    atomic_bool cancelled;
};

static void free_query(replica_query_t *query) {
    listings_page_clear(&query->page);
    free((char *)query->filter.search);
    free((char *)query->filter.within);
    free((char *)query->filter.path);
    free((char *)query->filter.after);
    free(query);
}

static void deliver(void *context) {
    replica_query_t *query = context;
    if (!query->cancelled)
        query->answer(query->context, &query->page);
    free_query(query);
}

static void run_query(void *context) {
    replica_query_t *query = context;
    replica_t *self = query->replica;
    lane_t *lane = query->filter.search ? &self->searcher : &self->writer;
    if (!query->cancelled)
        listings_find(lane->database, &query->filter, self->titles, &query->page);
    if (lane == &self->searcher)
        self->waiting_searches--;

    pthread_mutex_lock(&self->lock);
    if (query->cancelled)
        free_query(query);
    else
        mailbox_post(query->reply, deliver, query);
    pthread_mutex_unlock(&self->lock);
}

replica_query_t *replica_find(replica_t *self, const replica_filter_t *filter, mailbox_t *reply,
                              replica_page_fn *answer, void *context) {
    replica_query_t *query = NEW(replica_query_t);
    *query = (replica_query_t){.replica = self, .reply = reply, .answer = answer, .context = context};
    query->filter = (replica_filter_t){
        .search = filter->search && *filter->search ? string_copy(filter->search) : NULL,
        .within = string_copy(filter->within),
        .path = string_copy(filter->path),
        .after = string_copy(filter->after),
        .only_slow = filter->only_slow,
        .offset = filter->offset,
        .limit = filter->limit,
    };
    if (!query->filter.search) {
        workers_submit(self->writer.thread, run_query, NULL, NULL, query);
    } else if (self->waiting_searches < MAX_WAITING_SEARCHES) {
        self->waiting_searches++;
        workers_submit(self->searcher.thread, run_query, NULL, NULL, query);
    } else {
        query->page.failed = true;
        mailbox_post(reply, deliver, query);
    }
    return query;
}

void replica_cancel(replica_query_t **query) {
    if (!*query)
        return;
    replica_t *self = (*query)->replica;
    pthread_mutex_lock(&self->lock);
    (*query)->cancelled = true;
    pthread_mutex_unlock(&self->lock);
    *query = NULL;
}
