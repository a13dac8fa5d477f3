#include "edge/sharing/orders.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "common/dispatch/dispatch_wire.h"
#include "common/title/title_wire.h"
#include "edge/fetch/finder.h"
#include "edge/fetch/want.h"
#include "edge/sharing/tuning.h"

enum { MAX_EARLY_ORDERS = 1000 };

static const double holders_wait_s = 0.5; /* beyond a round trip; the repository itself is asked after that */
static const double holders_fresh_s = 5;

/* An order to pre-cache a title that the edge has yet to look up. */
typedef struct {
    sharing_t *sharing;
    origin_t *sender;
    Coldreel__TitleOrder *message;
} early_order_t;

static void take_upstreams(stock_t *stock, char *const *names, size_t name_count) {
    memset(stock->upstreams, 0, sizeof stock->upstreams);
    size_t count = 0;
    for (size_t i = 0; i < name_count && count < STOCK_MAX_UPSTREAMS; i++) {
        origin_t *peer = origins_find(stock->fetcher->origins, names[i]);
        if (peer && !peer->is_repository) {
            stock->upstreams[count++] = peer;
            stock_standing(stock, peer)->rests_until_s[0] = 0;
        }
    }
}

/* Each is listened to up to where the one ahead of it is joined. */
static void join_channels(share_t *share, origin_t *repository, const Coldreel__TitleOrder *message) {
    uint32_t end = share->stock->block_count;
    for (size_t i = message->n_legs; i-- > 0;) {
        const Coldreel__Channel *channel = message->legs[i]->channel;
        if (message->legs[i]->source != COLDREEL__SOURCE__SOURCE_CHANNEL)
            continue;
        tuning_join(share, repository, channel, MIN(end, channel->end_block),
                    message->kind == COLDREEL__ORDER_KIND__ORDER_KIND_PLAY);
        end = MIN(end, channel->next_block);
    }
}

static const char *explain(const share_t *share, const policy_order_t *order) {
    const leg_t *first = &order->legs[0], *last = &order->legs[order->leg_count - 1];
    if (order->kind == ORDER_PRECACHE)
        return "taken from a channel in case a viewer comes";
    if (share->stock->upstreams[0])
        return "relayed from an edge that has it";
    if (last->source == SOURCE_CHANNEL)
        return first == last ? "taken from a channel" : "taken from a channel, with a patch for its start";
    return "transferred from the repository";
}

void orders_follow(share_t *share, const policy_order_t *order) {
    const sharing_t *sharing = share->owner;
    stock_t *stock = share->stock;
    /* With pacing off no viewer waits for a channel, which would only bring each block again. */
    if (sharing->message && sharing->cluster->paced)
        join_channels(share, sharing->sender, sharing->message);
    if (order->kind == ORDER_PLAY) {
        const Coldreel__TitleOrder *message = sharing->message;
        take_upstreams(stock, message ? message->peers : NULL, message ? message->n_peers : 0);
        stock->serial = message ? message->serial : stock->serial;
        share->seeking_until_s = 0;
        while (!TAILQ_EMPTY(&stock->waiting))
            share_release(share, TAILQ_FIRST(&stock->waiting));
    }
    share->source = explain(share, order);
    share->upstream = stock->upstreams[0];
    share->described = false;
}

static stock_t *find_stock(const sharing_t *sharing, const Coldreel__TitleOrder *message) {
    version_t version;
    return version_from_wire(&version, message->version) ? stock_find(sharing->fetcher, &version) : NULL;
}

static void deliver(sharing_t *sharing, origin_t *sender, const Coldreel__TitleOrder *message) {
    stock_t *stock = find_stock(sharing, message);
    policy_order_t order;
    if (!stock || !origin_is_up(sender) || !order_from_wire(&order, message))
        return;
    if (!stock->share && order.kind != ORDER_PRECACHE)
        return;
    share_t *share = share_of(stock);
    sharing->message = message;
    sharing->sender = sender;
    keeper_order(share->keeper, &order, clock_now_s());
    sharing->message = NULL;
    share_apply(share);
}

static void on_looked_up(void *context, known_t *known, const refusal_t *refusal) {
    (void)refusal;
    early_order_t *early = context;
    early->sharing->early_orders--;
    if (known)
        deliver(early->sharing, early->sender, early->message);
    coldreel__title_order__free_unpacked(early->message, NULL);
    free(early);
}

static Coldreel__TitleOrder *copy_order(const Coldreel__TitleOrder *message) {
    blob_t *packed = blob_new(coldreel__title_order__get_packed_size(message));
    coldreel__title_order__pack(message, packed->data);
    Coldreel__TitleOrder *copy = coldreel__title_order__unpack(NULL, packed->size, packed->data);
    blob_release(&packed);
    return copy;
}

static void on_order(void *context, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    sharing_t *sharing = context;
    const Coldreel__TitleOrder *order = message;
    origin_t *sender = origins_find_peer(sharing->fetcher->origins, peer);
    if (!sender || !sender->is_repository)
        return;
    if (order->kind != COLDREEL__ORDER_KIND__ORDER_KIND_PRECACHE || find_stock(sharing, order)) {
        deliver(sharing, sender, order);
        return;
    }
    early_order_t early = {sharing, sender,
                           sharing->early_orders < MAX_EARLY_ORDERS ? copy_order(order) : NULL};
    if (!early.message)
        return;
    sharing->early_orders++;
    finder_ask(sharing->fetcher->finder, order->title, true, on_looked_up, memory_copy(&early, sizeof early));
}

static bool has_peers(const origins_t *origins) {
    for (uint32_t i = 0; i < origins->count; i++)
        if (!origins->all[i]->is_repository && origin_is_up(origins->all[i]))
            return true;
    return false;
}

void orders_seek(share_t *share, double now_s) {
    const stock_t *stock = share->stock;
    const policy_cluster_t *cluster = share->owner->cluster;
    if (share->settings.kind != POLICY_AUTO || cluster->relay_price >= cluster->transfer_price ||
        !share->dispatcher || now_s < share->next_seek_s || !has_peers(stock->fetcher->origins))
        return;
    Coldreel__TitleSeek seek = COLDREEL__TITLE_SEEK__INIT;
    seek.title = stock->title->id;
    seek.version = version_to_wire(&stock->title->version);
    if (!origin_is_up(share->dispatcher) || !bus_send(share->dispatcher->peer, &seek.base, NULL))
        return;
    share->seeking_until_s = now_s + holders_wait_s + origin_round_trip_s(share->dispatcher);
    share->next_seek_s = now_s + holders_fresh_s;
}

static void on_holders(void *context, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    const sharing_t *sharing = context;
    const Coldreel__TitleHolders *holders = message;
    version_t version;
    stock_t *stock =
        version_from_wire(&version, holders->version) ? stock_find(sharing->fetcher, &version) : NULL;
    share_t *share = stock ? stock->share : NULL;
    if (!share || !share->seeking_until_s || !share->dispatcher || share->dispatcher->peer != peer)
        return;
    share->seeking_until_s = 0;
    take_upstreams(stock, holders->peers, holders->n_peers);
    share->source = explain(share, &(policy_order_t){.kind = ORDER_PLAY, .leg_count = 1});
    share->upstream = stock->upstreams[0];
    share->described = false;
    share_apply(share);
    stock_review(stock);
}

void orders_listen(sharing_t *sharing) {
    bus_handle(node_bus(sharing->fetcher->node), &coldreel__title_holders__descriptor, on_holders, sharing);
    bus_handle(node_bus(sharing->fetcher->node), &coldreel__title_order__descriptor, on_order, sharing);
}
