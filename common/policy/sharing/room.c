#include "common/policy/sharing/keeping.h"

#include "common/base/memory.h"

#include <float.h>
#include <math.h>

enum {
    PLAN_EVERY_SHARE = 4, /* the price is set once in as many views as a quarter of the titles */
    SCORED_VIEWS = 400,
};

static const double least_observed_s = 60;
static const double price_range = 1e-6; /* below this share of the dearest title's worth, room is free */
static const double price_precision = 1.05;
static const double better_score = 0.02; /* the lead, as a share, that makes the room change its memory */

room_t *room_open(const policy_cluster_t *cluster, double capacity_bytes) {
    room_t *self = NEW(room_t);
    self->cluster = cluster;
    self->capacity_bytes = capacity_bytes;
    self->storage_price = cluster->storage_price;
    self->opened_s = INFINITY;
    return self;
}

void room_close(room_t **self) {
    if (*self)
        free((*self)->keepers);
    free(*self);
    *self = NULL;
}

double room_storage_price(const room_t *self) {
    return self->storage_price;
}

void room_enter(room_t *self, keeper_t *keeper) {
    keeper->place = self->keeper_count;
    *APPEND(self->keepers, self->keeper_count) = keeper;
}

void room_leave(room_t *self, keeper_t *keeper) {
    self->promised_bytes -= keeper->promised_bytes;
    self->held_bytes -= keeper->held_bytes;
    self->keepers[keeper->place] = self->keepers[--self->keeper_count];
    self->keepers[keeper->place]->place = keeper->place;
}

double room_observed_s(const room_t *self, double now_s) {
    double memory_s = demand_memory_s(self->memory);
    return -memory_s * expm1(-MAX(now_s - self->opened_s, least_observed_s) / memory_s);
}

/* Brier's score of each memory's forecast of this view: twice the share it gave the title, less the sum
 * of all shares squared. */
static void score_memories(room_t *self, keeper_t *keeper, double now_s) {
    double shares[DEMAND_MEMORIES];
    demand_fading(now_s - self->all.stamp_s, shares);
    demand_add(&self->all, 1, now_s);
    demand_add(&keeper->demand, 1, now_s);
    for (int i = 0; i < DEMAND_MEMORIES; i++) {
        double views = keeper->demand.views[i] - 1, all = self->all.views[i];
        self->squares[i] *= shares[i] * shares[i];
        double score = 2 * views / all - (self->squares[i] + 1) / (all * all);
        self->scores[i] += (score - self->scores[i]) / SCORED_VIEWS;
        self->squares[i] += 2 * views + 1;
    }
}

static void choose_memory(room_t *self, const keeper_t *caller) {
    uint32_t best = self->memory;
    double to_beat = self->scores[best] + better_score * fabs(self->scores[best]);
    for (uint32_t i = 0; i < DEMAND_MEMORIES; i++)
        if (self->scores[i] > to_beat) {
            best = i;
            to_beat = self->scores[i];
        }
    if (best == self->memory)
        return;
    self->memory = best;
    for (size_t i = 0; i < self->keeper_count; i++)
        if (self->keepers[i] != caller)
            self->keepers[i]->actions->rerank(self->keepers[i]->context);
}

static double planned_bytes(const room_t *self, const worth_t *worths, double storage_price) {
    double bytes = 0;
    for (size_t i = 0; i < self->keeper_count; i++) {
        const keeper_t *keeper = self->keepers[i];
        bytes += keeper->settings.kind == POLICY_AUTO ? auto_planned_bytes(keeper, worths[i], storage_price)
                                                      : MAX(keeper->promised_bytes, keeper->held_bytes);
    }
    return bytes;
}

/* The least price at which the plan fits in `bytes`. It seldom moves far, so the search starts from the last.
 */
static double fitting_price(const room_t *self, double bytes, double now_s) {
    worth_t *worths = memory_resize(NULL, self->keeper_count, sizeof *worths);
    double observed_s = room_observed_s(self, now_s), dearest = DBL_MIN / price_range;
    for (size_t i = 0; i < self->keeper_count; i++) {
        worths[i] = auto_worth(self->keepers[i], observed_s, now_s);
        dearest = MAX(dearest, worths[i].price);
    }
    double least = dearest * price_range, most = dearest / price_range, low = least, high = most;
    double price = self->storage_price > least && self->storage_price < most ? self->storage_price : dearest;
    for (double step = price_precision; high > low * price_precision * 1.001; step *= step) {
        if (planned_bytes(self, worths, price) > bytes)
            low = price;
        else
            high = price;
        double middle = sqrt(low) * sqrt(high);
        price = price == low ? MIN(price * step, middle) : MAX(price / step, middle);
    }
    free(worths);
    return high;
}

void room_count_view(room_t *self, keeper_t *keeper, double now_s) {
    self->opened_s = MIN(self->opened_s, now_s);
    score_memories(self, keeper, now_s);
    if (keeper->settings.kind != POLICY_AUTO ||
        ++self->views_since_plan < self->keeper_count / PLAN_EVERY_SHARE)
        return;
    self->views_since_plan = 0;
    choose_memory(self, keeper);
    double wanted_bytes = 0;
    for (size_t i = 0; i < self->keeper_count; i++)
        wanted_bytes += self->keepers[i]->title.bytes;
    /* With half a title to spare, the price is about the worth of what a new title would evict. */
    double spare_bytes = MIN(wanted_bytes / self->keeper_count, self->capacity_bytes) / 2;
    double price = wanted_bytes > self->capacity_bytes
                       ? fitting_price(self, self->capacity_bytes - spare_bytes, now_s)
                       : 0;
    self->storage_price = MAX(price, self->cluster->storage_price);
}
