/* What stays and what goes: ranks, holds, and making room. */
#include "common/store/internal.h"

#include "common/base/memory.h"
#include "common/metrics/metrics.h"

METRIC(used_gauge, METRIC_GAUGE, "coldreel_store_used_bytes", "Disk space that the node's store takes.")
METRIC(pinned_gauge, METRIC_GAUGE, "coldreel_store_pinned_bytes",
       "The part of that space that eviction may not touch.")
METRIC(evicted, METRIC_COUNTER, "coldreel_store_evicted_bytes_total", "Bytes unlinked to make room.")

static bool overlap(block_range_t a, block_range_t b) {
    return MAX(a.first, b.first) < MIN(a.end, b.end);
}

void part_count_bytes(part_t *part, int64_t change_bytes) {
    store_t *store = part->title->store;
    part->disk_bytes += (uint64_t)change_bytes;
    store->usage.used_bytes += (uint64_t)change_bytes;
    if (part->rank == STORE_RANK_PINNED)
        store->usage.pinned_bytes += (uint64_t)change_bytes;
    else if (part->disk_bytes == 0)
        heap_remove(&store->evictable, &part->node);
    else if (!heap_node_is_queued(&part->node))
        heap_set(&store->evictable, &part->node, part->rank, part->title->used_s);
    metric_set(&used_gauge, (double)store->usage.used_bytes);
    metric_set(&pinned_gauge, (double)store->usage.pinned_bytes);
}

part_kind_t part_of(const store_title_t *title, block_range_t range) {
    for (size_t i = 0; i < TITLE_HEAD_RANGES; i++)
        if (overlap(title->head[i], range))
            return PART_HEAD;
    return PART_BODY;
}

bool range_is_held(const store_title_t *title, block_range_t range) {
    const store_hold_t *hold;
    LIST_FOREACH (hold, &title->holds, link) {
        if (overlap(hold->range, range))
            return true;
    }
    return false;
}

/* Of two parts of one rank, the last segment of either goes first. */
static segment_t *victim_in(const part_t *part, const segment_t *spared) {
    const store_title_t *title = part->title;
    for (size_t place = title->segment_count; place-- > 0;) {
        segment_t *segment = title->segments[place];
        if (title->parts[segment->part].rank <= part->rank && segment->disk_bytes && segment != spared &&
            !range_is_held(title, segment_range(segment)))
            return segment;
    }
    return NULL;
}

/* A use only stamps the title; its place in the heap is put right here, when it matters. */
bool evict_one(store_t *self, const segment_t *spared) {
    part_t **held = NULL;
    size_t held_count = 0;
    segment_t *victim = NULL;
    for (heap_node_t *node; !victim && (node = heap_first(&self->evictable));) {
        part_t *part = CONTAINER_OF(node, part_t, node);
        if (node->tie != part->title->used_s) {
            heap_set(&self->evictable, node, part->rank, part->title->used_s);
        } else if (!(victim = victim_in(part, spared))) {
            heap_remove(&self->evictable, node);
            *APPEND(held, held_count) = part;
        }
    }
    for (size_t i = 0; i < held_count; i++)
        part_count_bytes(held[i], 0);
    free(held);
    if (!victim)
        return false;
    metric_add(&evicted, (double)victim->disk_bytes);
    segment_remove(victim);
    return true;
}

bool make_room(store_t *self, uint64_t bytes, const segment_t *spared) {
    while (self->usage.used_bytes + bytes > self->usage.capacity_bytes)
        if (!evict_one(self, spared))
            return false;
    return true;
}

static void set_ranks(store_title_t *title, double rank, double head_rank) {
    uint64_t bytes[PART_COUNT] = {0};
    for (size_t place = 0; place < title->segment_count; place++) {
        segment_t *segment = title->segments[place];
        segment->part = part_of(title, segment_range(segment));
        bytes[segment->part] += segment->disk_bytes;
    }
    for (size_t kind = 0; kind < PART_COUNT; kind++) {
        part_t *part = &title->parts[kind];
        part_count_bytes(part, -(int64_t)part->disk_bytes);
        part->rank = kind == PART_HEAD ? fmax(rank, head_rank) : rank;
        part_count_bytes(part, (int64_t)bytes[kind]);
    }
    title->awaits_rank = false;
}

void store_rank(store_title_t *title, double rank, double head_rank, const block_range_t *head,
                size_t head_count) {
    store_lock(title->store);
    for (size_t i = 0; i < TITLE_HEAD_RANGES; i++)
        title->head[i] = i < head_count ? head[i] : (block_range_t){0, 0};
    set_ranks(title, isnan(rank) ? 0 : rank, head_rank);
    store_unlock(title->store);
}

void rank_pending(store_title_t *title) {
    set_ranks(title, STORE_RANK_PINNED, STORE_RANK_PINNED);
    title->awaits_rank = true;
}

void store_release_unranked(store_t *self) {
    store_lock(self);
    MAP_FOREACH (entry, &self->titles) {
        store_title_t *title = entry->value;
        if (title->awaits_rank)
            set_ranks(title, 0, 0);
    }
    make_room(self, 0, NULL);
    store_unlock(self);
}

void store_drop(store_title_t *title, block_range_t range) {
    store_lock(title->store);
    for (size_t place = title->segment_count; place-- > 0;) {
        block_range_t own = segment_range(title->segments[place]);
        if (own.first >= range.first && own.end <= range.end && !range_is_held(title, own))
            segment_remove(title->segments[place]);
    }
    store_unlock(title->store);
}

store_hold_t *store_hold_open(store_title_t *title, block_range_t range) {
    store_hold_t *hold = NEW(store_hold_t);
    hold->title = title;
    hold->range = range;
    store_lock(title->store);
    title->references++;
    LIST_INSERT_HEAD(&title->holds, hold, link);
    store_unlock(title->store);
    return hold;
}

void store_hold_move(store_hold_t *hold, block_range_t range) {
    store_lock(hold->title->store);
    hold->range = range;
    store_unlock(hold->title->store);
}

void store_hold_close(store_hold_t **hold) {
    if (!*hold)
        return;
    store_t *store = (*hold)->title->store;
    store_lock(store);
    LIST_REMOVE(*hold, link);
    title_leave((*hold)->title);
    store_unlock(store);
    free(*hold);
    *hold = NULL;
}
