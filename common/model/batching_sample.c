#include "common/model/batching_sample.h"

#include "common/base/heap.h"
#include "common/base/memory.h"
#include "common/base/rng.h"

#include <math.h>

enum { SAMPLE_VIEWERS = 100000, LARGEST_SAMPLED_BATCH = 1000 };

typedef struct {
    heap_node_t leaves; /* queued while the viewer waits */
    double arrival_s;
} viewer_t;

typedef struct {
    batching_t batching;
    viewer_t *viewers; /* in order of arrival; those before `oldest` are gone */
    size_t oldest, arrived;
    heap_t waiting;
    double now_s;
    double batches, served, waited_s;
} sample_t;

static double draw_patience_s(const reneging_t *reneging, rng_t *rng) {
    double extra_s = reneging->mean_s - reneging->least_s;
    if (reneging->kind == RENEGING_EXPONENTIAL)
        return reneging->least_s + rng_exponential(rng, extra_s);
    return reneging->kind == RENEGING_LINEAR ? reneging->least_s + 2 * extra_s * rng_uniform(rng)
                                             : reneging->mean_s;
}

static double show_time_s(sample_t *self) {
    const batching_t *batching = &self->batching;
    while (!heap_node_is_queued(&self->viewers[self->oldest].leaves))
        self->oldest++;
    bool full = (double)self->waiting.count >= batching->size;
    if (batching->scheme == BATCHING_SIZE)
        return full ? self->now_s : INFINITY;
    double window_s = full ? batching->window_s : batching->longest_window_s;
    return fmax(self->now_s, self->viewers[self->oldest].arrival_s + window_s);
}

static void show(sample_t *self) {
    self->batches++;
    for (heap_node_t *node; (node = heap_pop(&self->waiting));) {
        self->served++;
        self->waited_s += self->now_s - CONTAINER_OF(node, viewer_t, leaves)->arrival_s;
    }
}

static void advance(sample_t *self, double until_s) {
    while (self->waiting.count > 0) {
        double show_s = show_time_s(self), leave_s = heap_first(&self->waiting)->key;
        if (fmin(show_s, leave_s) > until_s)
            break;
        self->now_s = fmin(show_s, leave_s);
        if (show_s <= leave_s)
            show(self);
        else
            heap_pop(&self->waiting);
    }
    self->now_s = until_s;
}

batch_t batching_sample(const batching_t *batching) {
    /* A large batch gathers smoothly, so a thinner crowd in smaller batches keeps the same times. */
    double longest_s = batching->scheme == BATCHING_ADAPTIVE ? batching->window_s : 0;
    double scale =
        fmax(1, fmax(batching->size, batching->requests_per_s * longest_s) / LARGEST_SAMPLED_BATCH);
    sample_t sample = {.batching = *batching, .viewers = NEW_ARRAY(viewer_t, SAMPLE_VIEWERS)};
    sample.batching.size = round(batching->size / scale);
    double rate = batching->requests_per_s / scale;
    rng_t rng = {1};
    while (sample.arrived < SAMPLE_VIEWERS) {
        advance(&sample, sample.now_s + rng_exponential(&rng, 1 / rate));
        viewer_t *viewer = &sample.viewers[sample.arrived++];
        viewer->arrival_s = sample.now_s;
        heap_set(&sample.waiting, &viewer->leaves, sample.now_s + draw_patience_s(&batching->reneging, &rng),
                 0);
    }
    double settled = (double)(sample.arrived - sample.waiting.count);
    heap_free(&sample.waiting);
    free(sample.viewers);
    if (sample.batches == 0)
        return (batch_t){0};
    return (batch_t){scale * sample.served / sample.batches, rate * sample.batches / settled,
                     scale * sample.waited_s / sample.batches};
}
