/* First-come, first-served queues with Poisson arrivals: M/M/s and M/D/s. */
#pragma once

typedef enum {
    QUEUE_EXPONENTIAL,   /* M/M/s */
    QUEUE_DETERMINISTIC, /* M/D/s */
} queue_service_t;

typedef struct {
    queue_service_t service;
    double arrivals_per_s;
    double service_s; /* its mean */
    double servers;   /* whole */
} queue_t;

/* Erlang's B formula: the share of arrivals that find every server busy, where nobody waits. `load` is
 * the arrival rate times the mean service time. */
double queue_loss_probability(double servers, double load);

/* INFINITY for an overloaded queue. */
double queue_mean_wait_s(const queue_t *self);

/* P(wait > limit) and P(wait + service > limit). Exact for M/M/s. For M/D/s, a curve with the exact
 * mean and the exact rate of decay. */
double queue_wait_exceeds(const queue_t *self, double limit_s);
double queue_stay_exceeds(const queue_t *self, double limit_s);
