#include "repository/transfers/transfers.h"

#include "common/base/clock.h"
#include "common/base/map.h"
#include "common/base/memory.h"
#include "common/base/ticker.h"
#include "repository/transfers/streams.h"

#include <math.h>

enum {
    AHEAD_BLOCKS = 8,       /* that one transfer reads before they are sent */
    ALL_AHEAD_BLOCKS = 256, /* past this, each reads one block at a time */
    MAX_TRANSFERS = 65536,
};
static const double max_credit_bytes = 0x1p50, max_dry_s = 1e6, integrate_s = 0.1;

typedef struct {
    bus_peer_t *peer;
    uint64_t id;
} transfer_key_t;

typedef struct {
    transfers_t *owner;
    transfer_key_t key;
    stream_kind_t kind;
    title_t *title;
    stage_reader_t *reader;
    turn_t turn;
    double credit_bytes;
    uint32_t sent, read, wanted, end; /* block indexes, in rising order */
    uint32_t sent_before;             /* at the last excuse_held */
    struct {
        blob_t *block;
        uint64_t checksum;
    } ahead[AHEAD_BLOCKS]; /* blocks `sent` to `read`, each at its index modulo the size */
    struct {
        bool known;
        Coldreel__FetchResult result;
        double retry_after_s;
        char *reason;
    } outcome; /* follows the blocks that have been read */
} transfer_t;

struct transfers {
    bus_t *bus;
    catalogue_t *catalogue;
    stage_t *stage;
    turns_t *turns;
    ticker_t *integrator, *excuser;
    map_t open;
    size_t ahead_blocks;
};

static void send_end(transfer_key_t key, Coldreel__FetchResult result, double retry_after_s,
                     const char *reason) {
    Coldreel__FetchEnd end = COLDREEL__FETCH_END__INIT;
    end.id = key.id;
    end.result = result;
    end.retry_after_s = retry_after_s;
    end.reason = (char *)(reason ? reason : "");
    bus_send(key.peer, &end.base, NULL);
}

static void destroy(transfer_t *self) {
    map_remove(&self->owner->open, &self->key, sizeof self->key);
    turns_leave(self->owner->turns, &self->turn);
    stage_reader_close(&self->reader);
    self->owner->ahead_blocks -= self->wanted - self->sent;
    for (size_t i = 0; i < AHEAD_BLOCKS; i++)
        blob_release(&self->ahead[i].block);
    streams_end(self->kind);
    title_release(&self->title);
    free(self->outcome.reason);
    free(self);
}

/* Reads no further than the credit reaches, so that a viewer who leaves has cost the library little. */
static void read_ahead(transfer_t *self) {
    double allowed = self->owner->ahead_blocks < ALL_AHEAD_BLOCKS ? AHEAD_BLOCKS : 1;
    allowed = fmin(allowed, fmax(0, ceil(self->credit_bytes / BLOCK_BYTES)));
    uint32_t wanted = self->sent + MIN((uint32_t)allowed, self->end - self->sent);
    if (wanted <= self->wanted)
        return;
    stage_reader_want(self->reader, wanted - self->wanted);
    self->owner->ahead_blocks += wanted - self->wanted;
    self->wanted = wanted;
}

/* Takes the next step after any change. The transfer may be gone afterwards. */
static void advance(transfer_t *self) {
    if (!self->outcome.known)
        read_ahead(self);
    if (self->sent < self->read) {
        self->turn.bytes = self->ahead[self->sent % AHEAD_BLOCKS].block->size;
        turns_join(self->owner->turns, &self->turn);
    } else if (self->outcome.known) {
        send_end(self->key, self->outcome.result, self->outcome.retry_after_s, self->outcome.reason);
        destroy(self);
    }
}

static void advance_and_send(transfer_t *self) {
    turns_t *turns = self->owner->turns;
    advance(self);
    turns_run(turns);
}

static void send_block(turn_t *turn) {
    transfer_t *self = CONTAINER_OF(turn, transfer_t, turn);
    Coldreel__Block message = COLDREEL__BLOCK__INIT;
    message.id = self->key.id;
    message.index = self->sent++;
    message.checksum = self->ahead[message.index % AHEAD_BLOCKS].checksum;
    blob_t **block = &self->ahead[message.index % AHEAD_BLOCKS].block;
    if (bus_send(self->key.peer, &message.base, *block))
        streams_count_sent(turn->bytes);
    blob_release(block);

    uint64_t offset = block_offset(message.index);
    turn->dry_s += title_time_at(self->title, offset + turn->bytes) - title_time_at(self->title, offset);
    self->credit_bytes -= (double)turn->bytes;
    self->owner->ahead_blocks--;
    advance(self);
}

static void on_block(void *transfer, uint32_t index, blob_t *block, uint64_t checksum) {
    transfer_t *self = transfer;
    self->ahead[index % AHEAD_BLOCKS].block = blob_retain(block);
    self->ahead[index % AHEAD_BLOCKS].checksum = checksum;
    self->read = index + 1;
    advance_and_send(self);
}

static void send_wait(const transfer_t *self, const stage_wait_t *wait) {
    Coldreel__FetchWait message = COLDREEL__FETCH_WAIT__INIT;
    message.id = self->key.id;
    message.ready_in_s = wait->ready_in_s;
    message.reason = (char *)wait->reason;
    message.admitted = wait->admitted;
    bus_send(self->key.peer, &message.base, NULL);
}

static void on_wait(void *transfer, const stage_wait_t *wait) {
    transfer_t *self = transfer;
    self->turn.has_waited = true;
    send_wait(self, wait);
}

/* An edge gives up on a fetch that stays silent, as one behind needier viewers otherwise would. */
static void excuse_held(void *transfers) {
    static const stage_wait_t held = {.admitted = true, .ready_in_s = -1, .reason = "waiting for bandwidth"};
    MAP_FOREACH (entry, &((transfers_t *)transfers)->open) {
        transfer_t *self = entry->value;
        if (self->sent < self->read && self->sent == self->sent_before)
            send_wait(self, &held);
        self->sent_before = self->sent;
    }
}

static void on_end(void *transfer, Coldreel__FetchResult result, double retry_after_s, const char *reason) {
    transfer_t *self = transfer;
    self->outcome.known = true;
    self->outcome.result = result;
    self->outcome.retry_after_s = retry_after_s;
    self->outcome.reason = string_copy(reason);
    stage_reader_close(&self->reader);
    advance_and_send(self);
}

static const stage_reader_calls_t reader_calls = {.block = on_block, .wait = on_wait, .end = on_end};

/* A peer's figure, which may be anything. */
static double sane_dry_in_s(double dry_in_s) {
    return fmin(fmax(dry_in_s, -max_dry_s), max_dry_s);
}

static stream_kind_t kind_of(Coldreel__Purpose purpose) {
    switch (purpose) {
    case COLDREEL__PURPOSE__PURPOSE_PATCH:
        return STREAM_PATCH;
    case COLDREEL__PURPOSE__PURPOSE_REPAIR:
        return STREAM_REPAIR;
    case COLDREEL__PURPOSE__PURPOSE_PREFETCH:
        return STREAM_PREFETCH;
    case COLDREEL__PURPOSE__PURPOSE_HEAD:
        return STREAM_HEAD;
    default:
        return STREAM_TRANSFER;
    }
}

static void start(transfers_t *owner, transfer_key_t key, const Coldreel__Fetch *fetch, title_t *title,
                  const char *library) {
    stage_demand_t demand = {.edge = bus_peer_name(key.peer),
                             .purpose = fetch->purpose,
                             .dry_in_s = sane_dry_in_s(fetch->dry_in_s),
                             .admitted = fetch->admitted};
    stream_kind_t kind = kind_of(fetch->purpose);
    transfer_t *self = NEW(transfer_t);
    *self = (transfer_t){.owner = owner,
                         .key = key,
                         .kind = kind,
                         .title = title_retain(title),
                         .turn = {.peer = key.peer,
                                  .library = library,
                                  .bytes_per_s = title_bytes_per_s(title),
                                  .is_prefetch = kind == STREAM_PREFETCH || kind == STREAM_HEAD,
                                  .dry_s = clock_now_s() + demand.dry_in_s},
                         .credit_bytes = fmin((double)fetch->credit_bytes, max_credit_bytes),
                         .end = fetch->end_block};
    self->sent = self->read = self->wanted = fetch->first_block;
    map_put(&owner->open, &key, sizeof key, self);
    streams_begin(kind);
    block_range_t range = {fetch->first_block, fetch->end_block};
    self->reader = stage_reader_open(owner->stage, title, range, &demand, &reader_calls, self);
    advance(self);
}

static transfer_t *find(transfers_t *self, bus_peer_t *peer, uint64_t id) {
    transfer_key_t key = {peer, id};
    return map_get(&self->open, &key, sizeof key);
}

static void on_fetch(void *transfers, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    transfers_t *self = transfers;
    const Coldreel__Fetch *fetch = message;
    if (find(self, peer, fetch->id))
        return;
    transfer_key_t key = {peer, fetch->id};
    const char *library = NULL;
    title_t *title = catalogue_find(self->catalogue, fetch->title, fetch->version, &library);
    if (!title)
        send_end(key, COLDREEL__FETCH_RESULT__FETCH_RESULT_GONE, 0, "the title has been removed or replaced");
    else if (fetch->first_block > fetch->end_block || fetch->end_block > block_count(title->size))
        send_end(key, COLDREEL__FETCH_RESULT__FETCH_RESULT_FAILED, 0, "those blocks lie outside the title");
    else if (fetch->first_block == fetch->end_block)
        send_end(key, COLDREEL__FETCH_RESULT__FETCH_RESULT_DONE, 0, NULL);
    else if (self->open.count >= MAX_TRANSFERS)
        send_end(key, COLDREEL__FETCH_RESULT__FETCH_RESULT_BUSY, 5, "the repository has too many transfers");
    else
        start(self, key, fetch, title, library);
}

static void on_credit(void *transfers, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    const Coldreel__FetchCredit *credit = message;
    transfer_t *self = find(transfers, peer, credit->id);
    if (!self)
        return;
    double dry_in_s = sane_dry_in_s(credit->dry_in_s);
    self->credit_bytes = fmin(self->credit_bytes + (double)credit->credit_bytes, max_credit_bytes);
    self->turn.dry_s = clock_now_s() + dry_in_s;
    if (self->reader)
        stage_reader_set_dry(self->reader, dry_in_s);
    advance(self);
}

static void on_cancel(void *transfers, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    transfer_t *self = find(transfers, peer, ((const Coldreel__FetchCancel *)message)->id);
    if (self)
        destroy(self);
}

static void on_peer(void *transfers, bus_peer_t *peer, bool up) {
    transfers_t *self = transfers;
    if (up)
        return;
    MAP_FOREACH (entry, &self->open)
        if (((transfer_t *)entry->value)->key.peer == peer)
            destroy(entry->value);
}

static void integrate(void *unused) {
    (void)unused;
    streams_integrate();
}

transfers_t *transfers_open(node_t *node, catalogue_t *catalogue, stage_t *stage) {
    transfers_t *self = NEW(transfers_t);
    *self = (transfers_t){.bus = node_bus(node),
                          .catalogue = catalogue,
                          .stage = stage,
                          .turns = turns_open(node_loop(node), send_block),
                          .integrator = ticker_open(node_loop(node), integrate, NULL)};
    streams_integrate();
    ticker_every(self->integrator, integrate_s);
    self->excuser = ticker_open(node_loop(node), excuse_held, self);
    ticker_every(self->excuser, 1);
    bus_handle(self->bus, &coldreel__fetch__descriptor, on_fetch, self);
    bus_handle(self->bus, &coldreel__fetch_credit__descriptor, on_credit, self);
    bus_handle(self->bus, &coldreel__fetch_cancel__descriptor, on_cancel, self);
    bus_watch(self->bus, on_peer, self);
    return self;
}

void transfers_close(transfers_t **pointer) {
    transfers_t *self = *pointer;
    if (!self)
        return;
    bus_forget(self->bus, self);
    MAP_FOREACH (entry, &self->open)
        destroy(entry->value);
    map_clear(&self->open, NULL);
    turns_close(&self->turns);
    ticker_close(&self->integrator);
    ticker_close(&self->excuser);
    free(self);
    *pointer = NULL;
}

turns_t *transfers_turns(transfers_t *self) {
    return self->turns;
}
