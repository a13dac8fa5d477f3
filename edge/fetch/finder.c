#include "edge/fetch/finder.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "common/metrics/metrics.h"
#include "common/title/title_wire.h"
#include "edge/sharing/sharing.h"

enum { MAX_QUERIES = 10000 };

/* The longest round trips that a viewer waits for, to check a title that is known already. */
static const double near_s = 0.025, reachable_s = 0.25;
/* How long a silent repository is waited for, when there is some answer and when there is none. */
static const double short_deadline_s = 1, long_deadline_s = 4;

static const refusal_t not_found = {404, 0, "there is no such title"};
static const refusal_t away = {503, 5, "a repository that may hold this title cannot be reached"};
static const refusal_t not_ready = {503, 5, "a library that may hold this title is not ready"};
static const refusal_t changing = {503, 2, "this title is being written"};
static const refusal_t overloaded = {503, 1, "too many titles are being looked up"};

METRIC(lookups, METRIC_COUNTER, "coldreel_lookups_total", "Lookups of a title sent to the repositories.")

typedef enum { SAID_NOTHING, SAID_NOT_YET, SAID_FOUND, SAID_UNKNOWN, SAID_NOT_READY, SAID_CHANGING } said_t;

typedef struct {
    origin_t *origin;
    said_t said;
    title_t *title; /* with SAID_FOUND */
    bool slow;
} answer_t;

typedef struct {
    finder_fn *done;
    void *context;
} waiter_t;

typedef struct {
    finder_t *finder;
    uint64_t id;
    char *path;
    title_t *folder;   /* known at the path when the round was sent, or NULL */
    answer_t *answers; /* one a repository */
    size_t answer_count;
    waiter_t *waiters;
    size_t waiter_count;
    double began_s, asked_s, settles_s;
    ticker_t *timer;
    bool resting; /* until a changing file has settled */
    replica_query_t *listing;
} query_t;

struct finder {
    fetcher_t *fetcher;
    map_t known;          /* by id */
    map_t by_path, by_id; /* queries */
    uint64_t last_id;
    atomic_bool near;
};

static stock_t *stock_of(const finder_t *self, const known_t *known) {
    return stock_find(self->fetcher, &known->title->version);
}

static void drop(finder_t *self, known_t *known) {
    known->retired = true;
    map_remove_string(&self->known, known->title->id);
    known_release(known);
}

static known_t *remember(finder_t *self, title_t *title) {
    known_t *old = map_get_string(&self->known, title->id);
    if (old && !version_equals(&old->title->version, &title->version))
        stock_retire(stock_of(self, old));
    if (old)
        drop(self, old);
    known_t *known = NEW(known_t);
    known->references = 1;
    known->title = title_retain(title);
    known->checked_s = -INFINITY;
    map_put_string(&self->known, title->id, known);
    return known;
}

void finder_restore(finder_t *self, stock_t *stock) {
    remember(self, stock->title);
}

void finder_forget(finder_t *self, const stock_t *stock) {
    known_t *known = map_get_string(&self->known, stock->title->id);
    if (known && stock_of(self, known) == stock)
        drop(self, known);
}

static void tell(query_t *query, known_t *known, const refusal_t *refusal) {
    if (known) {
        known->checked_s = clock_now_s();
        known->refreshing = false;
    }
    waiter_t *waiters = query->waiters;
    size_t count = query->waiter_count;
    query->waiters = NULL;
    query->waiter_count = 0;
    for (size_t i = 0; i < count; i++)
        waiters[i].done(waiters[i].context, known, refusal);
    free(waiters);
}

static void clear_answers(query_t *query) {
    map_remove(&query->finder->by_id, &query->id, sizeof query->id);
    for (size_t i = 0; i < query->answer_count; i++)
        title_release(&query->answers[i].title);
    query->answer_count = 0;
    title_release(&query->folder);
}

static void finish(query_t *query, known_t *known, const refusal_t *refusal) {
    clear_answers(query);
    map_remove_string(&query->finder->by_path, query->path);
    ticker_close(&query->timer);
    replica_cancel(&query->listing);
    tell(query, known, refusal);
    free(query->answers);
    free(query->path);
    free(query);
}

static size_t count_said(const query_t *query, said_t said) {
    size_t count = 0;
    for (size_t i = 0; i < query->answer_count; i++)
        count += query->answers[i].said == said;
    return count;
}

static bool is_newer(const title_t *a, const title_t *b) {
    if (a->modified_s != b->modified_s)
        return a->modified_s > b->modified_s;
    int order = memcmp(a->version.bytes, b->version.bytes, VERSION_BYTES);
    return order ? order > 0 : a->probed > b->probed;
}

/* The newest, so that every edge makes the same choice each time. */
static const answer_t *best_answer(const query_t *query) {
    const answer_t *best = NULL;
    for (size_t i = 0; i < query->answer_count; i++)
        if (query->answers[i].title && (!best || is_newer(query->answers[i].title, best->title)))
            best = &query->answers[i];
    return best;
}

/* Says whether that has changed which repository the edge should turn to. */
static bool note_holders(const query_t *query, stock_t *stock) {
    const origin_t *holder = stock_holder(stock);
    for (size_t i = 0; i < query->answer_count; i++) {
        const answer_t *answer = &query->answers[i];
        if (answer->title && version_equals(&answer->title->version, &stock->title->version))
            stock_standing(stock, answer->origin)->holds = HOLDS_YES;
        else if (answer->title || answer->said == SAID_UNKNOWN || answer->said == SAID_CHANGING)
            stock_standing(stock, answer->origin)->holds = HOLDS_NO;
    }
    return stock_holder(stock) != holder;
}

/* A probe gives a version its true duration, marks and head. */
static bool adds_detail(const title_t *title, const title_t *old) {
    return title->probed > old->probed ||
           (title->probed == old->probed &&
            (title->duration_s != old->duration_s || title->mark_count != old->mark_count ||
             memcmp(title->head, old->head, sizeof title->head) != 0));
}

static known_t *adopt(const query_t *query, const answer_t *best) {
    finder_t *self = query->finder;
    stock_t *stock = stock_open(self->fetcher, best->title);
    bool has_news = note_holders(query, stock);
    known_t *known = map_get_string(&self->known, best->title->id);
    if (!known || stock_of(self, known) != stock || stock->slow != best->slow ||
        adds_detail(best->title, known->title)) {
        known = remember(self, best->title);
        stock_confirm(stock, best->title, best->slow);
        has_news = true;
    }
    if (has_news)
        sharing_note_stock(stock);
    return known;
}

/* While its holder is away a version gives way only to a newer one, or if it could not be played. */
static bool outlasts(const finder_t *self, const known_t *known, const answer_t *best) {
    stock_t *stock = stock_of(self, known);
    if (stock_is_gone(stock))
        return false;
    return !best || (!version_equals(&best->title->version, &known->title->version) &&
                     is_newer(known->title, best->title) && stock_is_whole(stock));
}

static void on_listing(void *context, const replica_page_t *page) {
    query_t *query = context;
    query->listing = NULL;
    bool may_be_held = page->failed;
    for (size_t i = 0; i < query->answer_count && page->count > 0; i++)
        for (size_t h = 0; h < page->titles[0].holder_count; h++)
            may_be_held |= query->answers[i].said == SAID_NOTHING &&
                           strcmp(page->titles[0].holders[h].repository, query->answers[i].origin->name) == 0;
    finish(query, NULL, may_be_held ? &away : &not_found);
}

static void refuse(query_t *query) {
    bool all_listed = query->answer_count > 0;
    for (size_t i = 0; i < query->answer_count; i++)
        all_listed &= query->answers[i].said != SAID_NOTHING || query->answers[i].origin->listed;
    fetcher_t *fetcher = query->finder->fetcher;
    double now_s = clock_now_s();
    if (count_said(query, SAID_CHANGING)) {
        query->resting = query->waiter_count > 0 && query->settles_s > 0 &&
                         query->settles_s < query->began_s + node_config(fetcher->node)->settle_s + 2;
        if (query->resting)
            ticker_after(query->timer, fmax(query->settles_s - now_s, 0.05));
        else
            finish(query, NULL, &changing);
    } else if (count_said(query, SAID_NOT_READY)) {
        finish(query, NULL, &not_ready);
    } else if (!all_listed) {
        finish(query, NULL, &away);
    } else if (count_said(query, SAID_NOTHING)) {
        replica_filter_t filter = {.path = query->path};
        query->listing =
            replica_find(fetcher->replica, &filter, node_mailbox(fetcher->node), on_listing, query);
    } else {
        finish(query, NULL, &not_found);
    }
}

static void conclude(query_t *query) {
    finder_t *self = query->finder;
    map_remove(&self->by_id, &query->id, sizeof query->id);
    ticker_stop(query->timer);
    for (size_t i = 0; i < query->answer_count; i++)
        if (query->answers[i].said == SAID_NOT_YET)
            query->answers[i].said = SAID_NOTHING;
    const answer_t *best = best_answer(query);
    known_t *known = known_at(&self->known, query->path);
    if (known && note_holders(query, stock_of(self, known)))
        sharing_note_stock(stock_of(self, known));
    if (known && outlasts(self, known, best)) {
        finish(query, known, NULL);
        return;
    }
    if (known && (!best || strcmp(best->title->id, known->title->id) != 0)) {
        stock_retire(stock_of(self, known));
        drop(self, known);
    }
    if (best)
        finish(query, adopt(query, best), NULL);
    else
        refuse(query);
}

static bool has_some_answer(const query_t *query) {
    return best_answer(query) || known_at(&query->finder->known, query->path);
}

static void conclude_if_answered(query_t *query) {
    bool skip_tardy = has_some_answer(query);
    for (size_t i = 0; i < query->answer_count; i++)
        if (query->answers[i].said == SAID_NOT_YET && !(skip_tardy && query->answers[i].origin->tardy))
            return;
    conclude(query);
}

static void send_round(query_t *query) {
    finder_t *self = query->finder;
    clear_answers(query);
    query->id = ++self->last_id;
    query->asked_s = clock_now_s();
    query->settles_s = 0;
    query->resting = false;
    map_put(&self->by_id, &query->id, sizeof query->id, query);
    ticker_after(query->timer, short_deadline_s);
    metric_add(&lookups, 1);

    Coldreel__Lookup lookup = COLDREEL__LOOKUP__INIT;
    lookup.id = query->id;
    lookup.path = query->path;
    const known_t *known = known_at(&self->known, query->path);
    if (known && known->title->kind != TITLE_FILE) {
        query->folder = title_retain(known->title);
        lookup.folder_version = version_to_wire(&query->folder->version);
    }
    const origins_t *origins = self->fetcher->origins;
    for (uint32_t i = 0; i < origins->count; i++) {
        origin_t *origin = origins->all[i];
        if (!origin_is_repository(origin))
            continue;
        bool sent = origin_is_up(origin) && bus_send(origin->peer, &lookup.base, NULL);
        *APPEND(query->answers, query->answer_count) =
            (answer_t){.origin = origin, .said = sent ? SAID_NOT_YET : SAID_NOTHING};
    }
    if (!count_said(query, SAID_NOT_YET))
        conclude(query);
}

static void on_timer(void *context) {
    query_t *query = context;
    if (query->resting) {
        send_round(query);
        return;
    }
    if (!has_some_answer(query) && clock_now_s() - query->asked_s < long_deadline_s) {
        ticker_after(query->timer, short_deadline_s);
        return;
    }
    for (size_t i = 0; i < query->answer_count; i++)
        query->answers[i].origin->tardy |= query->answers[i].said == SAID_NOT_YET;
    conclude(query);
}

static void read_reply(query_t *query, answer_t *answer, const Coldreel__LookupReply *reply) {
    answer->said = SAID_NOT_READY;
    if (reply->result == COLDREEL__LOOKUP_RESULT__LOOKUP_RESULT_UNKNOWN) {
        answer->said = SAID_UNKNOWN;
    } else if (reply->result == COLDREEL__LOOKUP_RESULT__LOOKUP_RESULT_CHANGING) {
        answer->said = SAID_CHANGING;
        if (reply->ready_in_s > 0)
            query->settles_s = clock_now_s() + reply->ready_in_s;
    } else if (reply->result == COLDREEL__LOOKUP_RESULT__LOOKUP_RESULT_FOUND) {
        if (reply->title)
            answer->title = title_from_record(reply->title);
        else if (reply->unchanged && query->folder)
            answer->title = title_retain(query->folder);
        const stock_t *stock =
            answer->title ? stock_find(query->finder->fetcher, &answer->title->version) : NULL;
        if (answer->title && (!title_id_is_within(query->path, answer->title->id) ||
                              (stock && (stock->title->size != answer->title->size ||
                                         strcmp(stock->title->id, answer->title->id) != 0))))
            title_release(&answer->title);
        answer->said = answer->title ? SAID_FOUND : SAID_NOT_READY;
        answer->slow = reply->slow;
    }
}

static void on_reply(void *context, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    finder_t *self = context;
    const Coldreel__LookupReply *reply = message;
    origin_t *origin = origins_find_peer(self->fetcher->origins, peer);
    if (origin)
        origin->tardy = false;
    query_t *query = map_get(&self->by_id, &reply->id, sizeof reply->id);
    for (size_t i = 0; query && i < query->answer_count; i++) {
        answer_t *answer = &query->answers[i];
        if (answer->origin != origin || answer->said != SAID_NOT_YET)
            continue;
        read_reply(query, answer, reply);
        /* One holder's word is enough for the viewers; the others may yet name a newer version. */
        known_t *known = known_at(&self->known, query->path);
        if (known && answer->title && count_said(query, SAID_NOT_YET) &&
            version_equals(&known->title->version, &answer->title->version) &&
            stock_holds(stock_of(self, known), origin) == HOLDS_YES)
            tell(query, known, NULL);
        conclude_if_answered(query);
        return;
    }
}

static bool is_within_reach(origin_t *origin, double round_trip_s) {
    return origin_is_repository(origin) && origin_is_up(origin) && !origin->tardy &&
           origin_round_trip_s(origin) <= round_trip_s;
}

static bool is_worth_waiting(const finder_t *self, const known_t *known, bool fresh) {
    bool is_old = clock_now_s() - known->checked_s > FINDER_FRESH_S;
    stock_t *stock = stock_of(self, known);
    /* Another repository may have a version that can be played. */
    if (stock_is_gone(stock) || (!stock_holder(stock) && !stock_is_whole(stock)))
        return true;
    const origins_t *origins = self->fetcher->origins;
    for (uint32_t i = 0; i < origins->count && (fresh || is_old); i++)
        if (is_within_reach(origins->all[i], is_old ? reachable_s : near_s) &&
            stock_holds(stock, origins->all[i]) != HOLDS_NO)
            return true;
    return false;
}

void finder_ask(finder_t *self, const char *path, bool fresh, finder_fn *done, void *context) {
    known_t *known = known_at(&self->known, path);
    query_t *query = map_get_string(&self->by_path, path);
    bool is_full = !query && self->by_path.count >= MAX_QUERIES;
    if (known)
        stock_of(self, known)->used_s = clock_now_s();
    if (done && known && (is_full || !is_worth_waiting(self, known, fresh))) {
        bool is_recent = clock_now_s() - known->checked_s <= FINDER_FRESH_S;
        done(context, known, NULL);
        if (is_recent)
            return;
        done = NULL;
    }
    if (is_full || !title_id_is_valid(path)) {
        if (done)
            done(context, NULL, is_full ? &overloaded : &not_found);
        return;
    }
    bool is_new = !query;
    if (is_new) {
        query = NEW(query_t);
        *query = (query_t){.finder = self, .path = string_copy(path), .began_s = clock_now_s()};
        query->timer = ticker_open(node_loop(self->fetcher->node), on_timer, query);
        map_put_string(&self->by_path, path, query);
    }
    if (done)
        *APPEND(query->waiters, query->waiter_count) = (waiter_t){done, context};
    if (is_new)
        send_round(query);
}

void finder_doubt(finder_t *self, const char *id) {
    known_t *known = map_get_string(&self->known, id);
    if (!known)
        return;
    known->checked_s = -INFINITY;
    char *path = string_copy(id); /* the answer may come at once, and free `id` */
    finder_ask(self, path, false, NULL, NULL);
    free(path);
}

void finder_note_changes(finder_t *self, const replica_change_t *changes, size_t count) {
    finder_tick(self);
    for (size_t i = 0; i < count; i++) {
        known_t *known = map_get_string(&self->known, changes[i].id);
        if (known && (changes[i].removed || !version_equals(&changes[i].version, &known->title->version)))
            finder_doubt(self, changes[i].id);
        else if (known)
            known->checked_s = -INFINITY;
    }
}

void finder_note_origin(finder_t *self, const origin_t *origin, bool up) {
    finder_tick(self);
    MAP_FOREACH (entry, &self->by_id) {
        query_t *query = entry->value;
        for (size_t i = 0; i < query->answer_count && !up; i++)
            if (query->answers[i].origin == origin && query->answers[i].said == SAID_NOT_YET)
                query->answers[i].said = SAID_NOTHING;
        if (!up)
            conclude_if_answered(query);
    }
}

void finder_tick(finder_t *self) {
    const origins_t *origins = self->fetcher->origins;
    bool near = false;
    for (uint32_t i = 0; i < origins->count; i++) {
        origin_t *origin = origins->all[i];
        near |= is_within_reach(origin, near_s);
        if (origin->is_repository && !origin->listed)
            origin->listed = replica_is_current_for(self->fetcher->replica, origin->name);
    }
    self->near = near;
}

bool finder_is_near(const finder_t *self) {
    return self->near;
}

finder_t *finder_open(fetcher_t *fetcher) {
    finder_t *self = NEW(finder_t);
    self->fetcher = fetcher;
    bus_handle(node_bus(fetcher->node), &coldreel__lookup_reply__descriptor, on_reply, self);

    return self;
}

void finder_close(finder_t **self) {
    finder_t *finder = *self;
    bus_forget(node_bus(finder->fetcher->node), finder);
    while (finder->by_path.oldest)
        finish(finder->by_path.oldest->value, NULL, &away);
    map_clear(&finder->by_path, NULL);
    map_clear(&finder->by_id, NULL);
    map_clear(&finder->known, known_release);
    free(finder);
    *self = NULL;
}
