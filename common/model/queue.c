#include "common/model/queue.h"

#include "common/model/poisson.h"
#include "common/model/solve.h"

#include <math.h>

static double load_of(const queue_t *self) {
    return self->arrivals_per_s * self->service_s;
}

double queue_loss_probability(double servers, double load) {
    if (load <= 0)
        return servers < 1;
    if (load <= servers)
        return poisson_exactly(servers, load) / (1 - poisson_at_least(servers + 1, load));
    double inverse = 0, term = 1;
    for (long i = 0; term > 1e-17 * inverse; i++) {
        inverse += term;
        term *= (servers - (double)i) / load;
    }
    return 1 / inverse;
}

/* Erlang's C formula: the share of arrivals that wait. */
static double wait_probability(double servers, double load) {
    double loss = queue_loss_probability(servers, load);
    return loss / (1 - load / servers * (1 - loss));
}

/* Mean waits, in service times. */
static double exponential_wait(double servers, double load) {
    return wait_probability(servers, load) / (servers - load);
}

/* Crommelin's series. */
static double crommelin_wait(double servers, double load) {
    double sum = 0, term = 1;
    for (long i = 1; term > 1e-10 * sum; i++) {
        double count = (double)i * servers, mean = (double)i * load;
        term = poisson_exactly(count, mean) - (servers / load - 1) * poisson_at_least(count + 1, mean);
        sum += fmax(0, term);
    }
    return sum;
}

static double deterministic_wait(double servers, double load) {
    if (servers == 1)
        return exponential_wait(servers, load) / 2;
    double heavy_load = servers - 0.3 * sqrt(servers);
    if (load <= heavy_load)
        return crommelin_wait(servers, load);
    /* The series is slow near saturation, where the ratio to M/M/s runs straight to one half. */
    double ratio = crommelin_wait(servers, heavy_load) / exponential_wait(servers, heavy_load);
    return exponential_wait(servers, load) *
           (0.5 + (ratio - 0.5) * (servers - load) / (servers - heavy_load));
}

double queue_mean_wait_s(const queue_t *self) {
    double load = load_of(self);
    if (load <= 0)
        return 0;
    if (load >= self->servers)
        return INFINITY;
    return self->service_s * (self->service == QUEUE_EXPONENTIAL ? exponential_wait(self->servers, load)
                                                                 : deterministic_wait(self->servers, load));
}

static bool below_decay(double x, const void *context) {
    return *(const double *)context * expm1(x) < x;
}

/* The wait's tail decays as exp(-theta t), where theta = x s / D and use * (e^x - 1) = x. */
static double deterministic_wait_exceeds(const queue_t *self, double limit_s, double waiting) {
    double use = load_of(self) / self->servers;
    double decay_per_s = solve_boundary(below_decay, &use, 0, 700) * self->servers / self->service_s;
    double shoulder_s = queue_mean_wait_s(self) / waiting - 1 / decay_per_s;
    return waiting * exp(-decay_per_s * fmax(0, limit_s - fmax(0, shoulder_s)));
}

double queue_wait_exceeds(const queue_t *self, double limit_s) {
    double load = load_of(self);
    if (limit_s < 0 || load >= self->servers)
        return 1;
    double waiting = wait_probability(self->servers, load);
    if (waiting <= 0)
        return 0;
    if (self->service == QUEUE_DETERMINISTIC)
        return deterministic_wait_exceeds(self, limit_s, waiting);
    return waiting * exp(-(self->servers - load) * limit_s / self->service_s);
}

double queue_stay_exceeds(const queue_t *self, double limit_s) {
    double load = load_of(self);
    if (self->service == QUEUE_DETERMINISTIC || self->service_s <= 0 || load >= self->servers)
        return queue_wait_exceeds(self, limit_s - self->service_s);
    double limit = limit_s / self->service_s, idle = self->servers - load, gap = fabs(idle - 1);
    double both = exp(-fmin(idle, 1) * limit) * (gap > 0 ? poisson_any(gap * limit) / gap : limit);
    return exp(-limit) + wait_probability(self->servers, load) * both;
}
