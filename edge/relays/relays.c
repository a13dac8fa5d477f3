#include "edge/relays/relays.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "common/metrics/metrics.h"
#include "common/title/title_wire.h"
#include "edge/fetch/pull.h"
#include "edge/sharing/tuning.h"

enum {
    AHEAD_BLOCKS = 8,       /* that one relay reads before they are sent */
    ALL_AHEAD_BLOCKS = 256, /* past this, each reads one block at a time */
    MAX_CREDIT_BLOCKS = 1024,
    MAX_QUEUED_BYTES = 32 << 20,
    MAX_RELAYS = 16384,
};

static const double assure_s = 0.3; /* between signs of life to an asker who is waiting */

METRIC(sent_bytes, METRIC_COUNTER, "coldreel_relay_sent_bytes_total", "Bytes sent to other edges.")
METRIC(open_relays, METRIC_GAUGE, "coldreel_relays", "Fetches of other edges that this one is answering.")

typedef struct {
    bus_peer_t *peer;
    uint64_t id;
} relay_key_t;

typedef struct relay {
    relays_t *owner; /* NULL once it is over, and waits only for its reads */
    relay_key_t key;
    stock_t *stock;
    LIST_ENTRY(relay) link;
    store_hold_t *hold;
    uint64_t serial;
    uint32_t sent, asked, allowed, end; /* blocks: sent, asked of the store, within credit */
    uint32_t reads;
    double dry_s, spoke_s;
    struct {
        blob_t *block;
        uint64_t checksum;
    } ahead[AHEAD_BLOCKS]; /* each at its index modulo the size */
} relay_t;

struct relays {
    fetcher_t *fetcher;
    map_t open;
    size_t ahead_blocks;
};

static void send_end(relay_key_t key, Coldreel__FetchResult result, const char *reason) {
    Coldreel__FetchEnd end = COLDREEL__FETCH_END__INIT;
    end.id = key.id;
    end.result = result;
    end.reason = (char *)reason;
    bus_send(key.peer, &end.base, NULL);
}

static void destroy(relay_t *self) {
    map_remove(&self->owner->open, &self->key, sizeof self->key);
    self->owner->ahead_blocks -= self->asked - self->sent;
    self->owner = NULL;
    LIST_REMOVE(self, link);
    store_hold_close(&self->hold);
    for (size_t i = 0; i < AHEAD_BLOCKS; i++)
        blob_release(&self->ahead[i].block);
    metric_add(&open_relays, -1);
    if (!self->reads)
        free(self);
}

static void finish(relay_t *self, Coldreel__FetchResult result, const char *reason) {
    send_end(self->key, result, reason);
    destroy(self);
}

static pull_t *pull_to_follow(const relay_t *self, uint32_t block) {
    pull_t *pull = pull_at(self->stock, block);
    return pull && pull->serial < self->serial && pull->purpose != COLDREEL__PURPOSE__PURPOSE_HEAD ? pull
                                                                                                   : NULL;
}

/* Whether `block` is on its way. A viewer here who has paused must not hold up the edge downstream, so
 * the pull is taken as far as that edge's credit. */
static bool await_block(relay_t *self, uint32_t block, double now_s) {
    pull_t *pull = pull_to_follow(self, block);
    if (pull)
        pull_stretch(pull, self->allowed, self->dry_s, now_s);
    return pull || tunings_bring(self->stock, block, fmax(self->dry_s, now_s), now_s) ||
           (self->serial > 0 && !TAILQ_EMPTY(&self->stock->waiting));
}

static void assure(relay_t *self, bool has_block, double now_s) {
    const pull_t *pull = has_block ? NULL : pull_to_follow(self, self->sent);
    Coldreel__FetchWait wait = COLDREEL__FETCH_WAIT__INIT;
    wait.id = self->key.id;
    wait.admitted = !pull || pull->admitted;
    wait.ready_in_s = -1;
    if (pull && pull->wait_reason) {
        wait.reason = pull->wait_reason;
        wait.ready_in_s = isnan(pull->ready_s) ? -1 : fmax(pull->ready_s - now_s, 0);
    }
    bus_send(self->key.peer, &wait.base, NULL);
    self->spoke_s = now_s;
}

static void send_ready(relay_t *self, double now_s) {
    for (blob_t **block; *(block = &self->ahead[self->sent % AHEAD_BLOCKS].block); self->sent++) {
        Coldreel__Block message = COLDREEL__BLOCK__INIT;
        message.id = self->key.id;
        message.index = self->sent;
        message.checksum = self->ahead[self->sent % AHEAD_BLOCKS].checksum;
        if (bus_send(self->key.peer, &message.base, *block))
            metric_add(&sent_bytes, (double)(*block)->size);
        blob_release(block);
        self->owner->ahead_blocks--;
        self->spoke_s = now_s;
    }
}

static store_get_fn on_read;

static void read_ahead(relay_t *self, uint32_t missing) {
    if (bus_peer_queued_bytes(self->key.peer) > MAX_QUEUED_BYTES)
        return;
    uint32_t most = self->owner->ahead_blocks < ALL_AHEAD_BLOCKS ? AHEAD_BLOCKS : 1;
    for (; self->asked < MIN(MIN(missing, self->allowed), self->sent + most); self->asked++) {
        self->reads++;
        self->owner->ahead_blocks++;
        store_get(self->stock->blocks, self->asked, node_mailbox(self->stock->fetcher->node), on_read, self);
    }
}

/* The relay may be gone afterwards. */
static void advance(relay_t *self) {
    double now_s = clock_now_s();
    send_ready(self, now_s);
    if (self->sent == self->end) {
        finish(self, COLDREEL__FETCH_RESULT__FETCH_RESULT_DONE, "");
        return;
    }
    block_range_t wanted = {self->asked, MIN(MAX(self->allowed, self->asked + 1), self->end)};
    store_hold_move(self->hold, (block_range_t){self->sent, wanted.end});
    uint32_t missing = store_first_missing(self->stock->blocks, wanted);
    read_ahead(self, missing);
    bool is_coming = missing == wanted.end || await_block(self, missing, now_s);
    bool is_owed = self->sent < self->allowed || self->spoke_s == 0;
    if (!is_coming && missing == self->sent && is_owed)
        finish(self, COLDREEL__FETCH_RESULT__FETCH_RESULT_MISSING, "the edge lacks that part of the title");
    else if ((is_owed || missing == self->sent) && now_s - self->spoke_s > assure_s)
        assure(self, missing > self->sent, now_s);
}

static void on_read(void *context, uint32_t index, blob_t *block, uint64_t checksum) {
    relay_t *self = context;
    self->reads--;
    if (!self->owner) {
        if (!self->reads)
            free(self);
    } else if (!block) {
        finish(self, COLDREEL__FETCH_RESULT__FETCH_RESULT_MISSING,
               "the edge has lost that part of the title");
    } else {
        self->ahead[index % AHEAD_BLOCKS].block = blob_retain(block);
        self->ahead[index % AHEAD_BLOCKS].checksum = checksum;
        advance(self);
    }
}

void relays_advance(stock_t *stock) {
    for (relay_t *relay = LIST_FIRST(&stock->relays), *next; relay; relay = next) {
        next = LIST_NEXT(relay, link);
        advance(relay);
    }
}

void relays_visit(const stock_t *stock, void (*visit)(void *context, uint32_t block), void *context) {
    const relay_t *relay;
    LIST_FOREACH (relay, &stock->relays, link)
        visit(context, relay->sent);
}

static void add_credit(relay_t *self, uint64_t credit_bytes, double dry_in_s) {
    uint32_t blocks = block_count(MIN(credit_bytes, block_offset(MAX_CREDIT_BLOCKS)));
    self->allowed += MIN(blocks, MIN(self->end, self->sent + MAX_CREDIT_BLOCKS) - self->allowed);
    self->dry_s = clock_now_s() + fmax(dry_in_s, 0);
    advance(self);
}

static void start(relays_t *owner, relay_key_t key, stock_t *stock, const Coldreel__Fetch *fetch) {
    relay_t *self = NEW(relay_t);
    *self = (relay_t){
        .owner = owner, .key = key, .stock = stock, .serial = fetch->serial, .end = fetch->end_block};
    self->sent = self->asked = self->allowed = fetch->first_block;
    self->hold = store_hold_open(stock->blocks, (block_range_t){0, 0});
    LIST_INSERT_HEAD(&stock->relays, self, link);
    map_put(&owner->open, &key, sizeof key, self);
    metric_add(&open_relays, 1);
    stock_wake(stock);
    add_credit(self, fetch->credit_bytes, fetch->dry_in_s);
}

static relay_t *find(const relays_t *self, bus_peer_t *peer, uint64_t id) {
    relay_key_t key = {peer, id};
    return map_get(&self->open, &key, sizeof key);
}

static void on_fetch(void *context, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    relays_t *self = context;
    const Coldreel__Fetch *fetch = message;
    if (find(self, peer, fetch->id))
        return;
    relay_key_t key = {peer, fetch->id};
    version_t version;
    stock_t *stock = version_from_wire(&version, fetch->version) ? stock_find(self->fetcher, &version) : NULL;
    if (!stock)
        send_end(key, COLDREEL__FETCH_RESULT__FETCH_RESULT_MISSING, "the edge has none of the title");
    else if (fetch->first_block > fetch->end_block || fetch->end_block > stock->block_count)
        send_end(key, COLDREEL__FETCH_RESULT__FETCH_RESULT_FAILED, "those blocks lie outside the title");
    else if (self->open.count >= MAX_RELAYS)
        send_end(key, COLDREEL__FETCH_RESULT__FETCH_RESULT_BUSY, "the edge has too many relays");
    else
        start(self, key, stock, fetch);
}

static void on_credit(void *context, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    const Coldreel__FetchCredit *credit = message;
    relay_t *relay = find(context, peer, credit->id);
    if (relay)
        add_credit(relay, credit->credit_bytes, credit->dry_in_s);
}

static void on_cancel(void *context, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    relay_t *relay = find(context, peer, ((const Coldreel__FetchCancel *)message)->id);
    if (relay)
        destroy(relay);
}

static void on_peer(void *context, bus_peer_t *peer, bool up) {
    relays_t *self = context;
    MAP_FOREACH (entry, &self->open)
        if (!up && ((relay_t *)entry->value)->key.peer == peer)
            destroy(entry->value);
}

relays_t *relays_open(fetcher_t *fetcher) {
    relays_t *self = NEW(relays_t);
    self->fetcher = fetcher;
    bus_t *bus = node_bus(fetcher->node);
    bus_handle(bus, &coldreel__fetch__descriptor, on_fetch, self);
    bus_handle(bus, &coldreel__fetch_credit__descriptor, on_credit, self);
    bus_handle(bus, &coldreel__fetch_cancel__descriptor, on_cancel, self);
    bus_watch(bus, on_peer, self);
    return self;
}

void relays_close(relays_t **self) {
    relays_t *relays = *self;
    bus_forget(node_bus(relays->fetcher->node), relays);
    MAP_FOREACH (entry, &relays->open)
        destroy(entry->value);
    map_clear(&relays->open, NULL);
    free(relays);
    *self = NULL;
}
