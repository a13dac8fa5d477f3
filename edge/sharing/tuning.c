#include "edge/sharing/tuning.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "edge/sharing/share.h"

static const double early_s = 0.25;  /* the error allowed in a channel's timetable */
static const double grace_s = 1;     /* after which a block is overdue */
static const double reorder_s = 0.4; /* for which a skipped block may still come */
static const double repair_s = 1.5;  /* before the viewer needs it, an overdue block is fetched by unicast */

typedef struct tuning {
    share_t *share;
    LIST_ENTRY(tuning) link;
    const origin_t *repository;
    uint64_t channel;
    feed_t *feed;
    uint32_t first, next, end; /* blocks: where it was joined, the next expected, where it will be left */
    double joined_s, zero_s;   /* a block is due its playing time after zero_s */
    uint32_t gap;              /* the first block of the latest run that was skipped */
    double gap_s;
    bool viewed;
} tuning_t;

static void leave(tuning_t *self) {
    feed_leave(&self->feed);
    LIST_REMOVE(self, link);
    free(self);
}

static void on_ended(void *context) {
    tuning_t *self = context;
    stock_t *stock = self->share->stock;
    leave(self);
    stock_review(stock);
}

static void on_block(void *context, uint32_t index, blob_t *block, uint64_t checksum) {
    tuning_t *self = context;
    stock_t *stock = self->share->stock;
    if (index > self->next) {
        self->gap = self->next;
        self->gap_s = clock_now_s();
    }
    self->next = MAX(self->next, index + 1);
    bool is_last = self->next >= self->end;
    if (is_last)
        leave(self);
    stock_put(stock, index, block, checksum, ARRIVAL_CHANNEL, NULL);
    if (is_last)
        stock_review(stock);
}

static const feed_calls_t calls = {.block = on_block, .ended = on_ended};

void tuning_join(share_t *share, origin_t *repository, const Coldreel__Channel *channel, uint32_t end,
                 bool viewed) {
    stock_t *stock = share->stock;
    tuning_t *self;
    LIST_FOREACH (self, &share->tunings, link) {
        if (self->repository == repository && self->channel == channel->id) {
            self->end = MAX(self->end, end);
            self->viewed |= viewed;
            return;
        }
    }
    if (channel->next_block >= end || !isfinite(channel->age_s + channel->lead_s))
        return;
    double now_s = clock_now_s();
    self = NEW(tuning_t);
    *self = (tuning_t){.share = share,
                       .repository = repository,
                       .channel = channel->id,
                       .first = channel->next_block,
                       .next = channel->next_block,
                       .end = end,
                       .joined_s = now_s,
                       .zero_s = now_s - channel->age_s - channel->lead_s,
                       .viewed = viewed};
    LIST_INSERT_HEAD(&share->tunings, self, link);
    self->feed = feed_join(share->owner->feeds, repository->peer, channel, stock->title, &calls, self);
}

void tunings_claim(share_t *share) {
    tuning_t *tuning;
    LIST_FOREACH (tuning, &share->tunings, link)
        tuning->viewed = true;
}

void tunings_leave_channel(share_t *share, uint64_t channel) {
    for (tuning_t *tuning = LIST_FIRST(&share->tunings), *next; tuning; tuning = next) {
        next = LIST_NEXT(tuning, link);
        if (tuning->channel == channel && !tuning->viewed)
            leave(tuning);
    }
}

void tunings_leave_viewed(share_t *share) {
    for (tuning_t *tuning = LIST_FIRST(&share->tunings), *next; tuning; tuning = next) {
        next = LIST_NEXT(tuning, link);
        if (tuning->viewed)
            leave(tuning);
    }
}

void tunings_leave_all(share_t *share) {
    tunings_claim(share);
    tunings_leave_viewed(share);
}

static const tuning_t *first_tuning(const stock_t *stock) {
    return stock->share ? LIST_FIRST(&stock->share->tunings) : NULL;
}

uint32_t tunings_bring(const stock_t *stock, uint32_t block, double need_s, double now_s) {
    for (const tuning_t *tuning = first_tuning(stock); tuning; tuning = LIST_NEXT(tuning, link)) {
        if (block >= tuning->gap && block < tuning->next && now_s - tuning->gap_s < reorder_s)
            return 1;
        if (block < tuning->next || block >= tuning->end)
            continue;
        double due_s = tuning->zero_s + title_time_at(stock->title, block_offset(block));
        bool is_overdue = now_s > fmax(due_s, tuning->joined_s) + grace_s;
        if (is_overdue ? need_s - now_s > repair_s : due_s <= need_s + early_s)
            return is_overdue ? 1 : tuning->end - block;
    }
    return 0;
}

Coldreel__Purpose tunings_purpose(const stock_t *stock, uint32_t block) {
    Coldreel__Purpose purpose = COLDREEL__PURPOSE__PURPOSE_VIEWER;
    for (const tuning_t *tuning = first_tuning(stock); tuning; tuning = LIST_NEXT(tuning, link)) {
        if (block >= tuning->first && block < tuning->next)
            return COLDREEL__PURPOSE__PURPOSE_REPAIR;
        if (block < tuning->first)
            purpose = COLDREEL__PURPOSE__PURPOSE_PATCH;
    }
    return purpose;
}
