#include "common/model/batching.h"

#include "common/model/batching_sample.h"
#include "common/model/poisson.h"
#include "common/model/solve.h"

#include <math.h>

/* With R the reneging function: 1 - R(W), and the integrals of 1 - R(x) and x (1 - R(x)) from 0 to W. */
typedef struct {
    double stays, area_s, moment_s2;
} patience_t;

static double sure_patience_s(const reneging_t *reneging) {
    return reneging->kind == RENEGING_NEVER  ? INFINITY
           : reneging->kind == RENEGING_STEP ? reneging->mean_s
                                             : reneging->least_s;
}

/* Eq. 3.58 to 3.60. */
static patience_t patience_over(const reneging_t *reneging, double window_s) {
    double sure_s = fmin(window_s, sure_patience_s(reneging)), over_s = window_s - sure_s;
    double extra_s = reneging->mean_s - reneging->least_s;
    patience_t over = {.stays = over_s <= 0};
    if (over_s > 0 && reneging->kind == RENEGING_EXPONENTIAL) {
        over.stays = exp(-over_s / extra_s);
        over.area_s = extra_s * poisson_any(over_s / extra_s);
        over.moment_s2 = extra_s * (over.area_s - over_s * over.stays);
    } else if (over_s > 0 && reneging->kind == RENEGING_LINEAR) {
        double gone = fmin(1, over_s / (2 * extra_s)), span_s = gone * 2 * extra_s;
        over = (patience_t){1 - gone, span_s * (1 - gone / 2), span_s * span_s * (0.5 - gone / 3)};
    }
    return (patience_t){over.stays, sure_s + over.area_s,
                        sure_s * (sure_s / 2 + over.area_s) + over.moment_s2};
}

static batch_t window_batch(const batching_t *self) {
    double rate = self->requests_per_s, window_s = self->window_s;
    if (window_s <= 0)
        return (batch_t){1, rate, 0};
    patience_t patience = patience_over(&self->reneging, window_s);
    double viewers = rate * patience.area_s, waited_s = rate * patience.moment_s2;
    if (self->scheme == BATCHING_AUTO_GATED) { /* eq. 3.41, 3.43, 3.53 */
        double openers_per_s = rate * patience.stays;
        return (batch_t){1 + viewers, openers_per_s / (1 + openers_per_s * window_s), window_s + waited_s};
    }
    double shown = self->scheme == BATCHING_FIXED ? 1 : poisson_any(viewers); /* eq. 3.4, 3.57 */
    return (batch_t){viewers / shown, shown / window_s, waited_s / shown};
}

/* Eq. 3.61, as the passages from i to i + 1 waiting viewers. Over one passage the mean of their total
 * wait is multiplied by `kept` and grows by `added_s`, since each is as likely to leave as any other. */
static batch_t size_batch_with_exponential_reneging(const batching_t *self) {
    double rate = self->requests_per_s, passage_s = 1 / rate, interval_s = passage_s;
    double kept = 0, added_s = 0, waited_s = 0;
    for (long i = 1; i < (long)self->size; i++) {
        double waiting = (double)i, leaving = waiting / (rate * self->reneging.mean_s); /* per arrival */
        passage_s = 1 / rate + leaving * passage_s;
        interval_s += passage_s;
        kept = 1 / (1 + leaving * (1 - kept * (waiting - 1) / waiting));
        added_s = kept * (waiting / rate + leaving * added_s);
        waited_s = kept * waited_s + added_s;
    }
    return (batch_t){self->size, 1 / interval_s, waited_s};
}

/* With y the arrivals in a window, counted up to `most`: the means of y and of y (y + 1) / 2. Over the
 * rate, these are how long a batch gathers and how long its viewers wait in all. */
static void gathered(double mean, double most, double *count, double *triangle) {
    double under = 1 - poisson_at_least(most, mean), over = poisson_at_least(most + 1, mean);
    *count = mean * under + most * over;
    *triangle = mean * mean * (1 - poisson_at_least(most - 1, mean)) / 2 + mean * under +
                most * (most + 1) / 2 * over;
}

/* Eq. 3.16 to 3.26, summed in closed form. */
static batch_t adaptive_batch(const batching_t *self) {
    double rate = self->requests_per_s, first = rate * self->window_s;
    double early, early_triangle, late, late_triangle;
    gathered(first, self->size - 1, &early, &early_triangle);
    gathered(rate * self->longest_window_s, self->size - 1, &late, &late_triangle);
    double viewers = 1 + first + late - early;
    return (batch_t){viewers, rate / viewers,
                     (first + first * first / 2 + late_triangle - early_triangle) / rate};
}

static bool needs_sample(const batching_t *self) {
    const reneging_t *reneging = &self->reneging;
    if (self->scheme == BATCHING_ADAPTIVE)
        return self->longest_window_s > sure_patience_s(reneging);
    return self->scheme == BATCHING_SIZE && reneging->kind != RENEGING_NEVER &&
           (reneging->kind != RENEGING_EXPONENTIAL || reneging->least_s > 0);
}

static batch_t mean_batch(const batching_t *self) {
    double rate = self->requests_per_s, size = self->size;
    if (needs_sample(self))
        return batching_sample(self);
    if (self->scheme == BATCHING_ADAPTIVE)
        return adaptive_batch(self);
    if (self->scheme != BATCHING_SIZE)
        return window_batch(self);
    if (self->reneging.kind == RENEGING_EXPONENTIAL)
        return size_batch_with_exponential_reneging(self);
    return (batch_t){size, rate / size, size * (size - 1) / (2 * rate)}; /* eq. 3.12 */
}

batching_result_t batching_evaluate(const batching_t *self) {
    batch_t batch = mean_batch(self);
    double loss = 1 - batch.viewers * batch.channels_per_s / self->requests_per_s; /* eq. 3.34 */
    return (batching_result_t){
        .batch_size = batch.viewers,
        .streams = batch.channels_per_s * self->length_s, /* eq. 3.36 */
        .mean_delay_s = batch.viewers > 0 ? batch.waited_s / batch.viewers : 0,
        .loss_probability = loss > 1e-12 ? loss : 0,
        .profit_per_s = (batch.viewers - self->break_even) * batch.channels_per_s,
        .sampled = needs_sample(self),
    };
}

static batching_t with_setting(const batching_t *self, double setting) {
    batching_t changed = *self;
    if (self->scheme >= BATCHING_SIZE)
        changed.size = round(setting);
    else
        changed.window_s = setting;
    return changed;
}

static double deficit_at(double setting, const void *context) {
    batching_t changed = with_setting(context, setting);
    return -batching_evaluate(&changed).profit_per_s;
}

batching_t batching_best(const batching_t *self) {
    const reneging_t *reneging = &self->reneging;
    if (self->scheme >= BATCHING_SIZE) {
        double most = 2 * (self->requests_per_s * reneging->mean_s + self->break_even) + 10;
        return with_setting(self, solve_minimum(deficit_at, self, fmax(1, floor(self->break_even)), most));
    }
    double longest_s = reneging->mean_s * (reneging->kind == RENEGING_STEP ? 1 : 20);
    double shortest_s = 1e-3 * fmin(reneging->mean_s, 1 / self->requests_per_s);
    double window_s = solve_minimum(deficit_at, self, shortest_s, longest_s);
    bool at_once = self->break_even <= 1 && deficit_at(0, self) <= deficit_at(window_s, self);
    return with_setting(self, at_once ? 0 : window_s);
}

double batching_late_probability(double requests_per_s, double length_s, double window_s, double channels) {
    return poisson_at_least(channels, requests_per_s * (length_s - channels * window_s));
}

typedef struct {
    double requests_per_s, length_s, window_s, late_probability;
} channel_goal_t;

static bool are_channels_enough(double channels, const void *context) {
    const channel_goal_t *goal = context;
    return batching_late_probability(goal->requests_per_s, goal->length_s, goal->window_s, channels) <=
           goal->late_probability;
}

double batching_channels(double requests_per_s, double length_s, double window_s, double late_probability) {
    channel_goal_t goal = {requests_per_s, length_s, window_s, late_probability};
    return solve_least_whole(are_channels_enough, &goal, 1, ceil(2 * requests_per_s * length_s) + 200);
}
