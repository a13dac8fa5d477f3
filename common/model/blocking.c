#include "common/model/blocking.h"

#include "common/base/memory.h"
#include "common/model/queue.h"
#include "common/model/solve.h"

#include <math.h>

enum { MOST_OVERLAP = 60 };

double blocking_duration_s(double requests_per_s, double read_s) {
    double overlap = requests_per_s * read_s;
    return overlap > 0 ? read_s * expm1(fmin(overlap, MOST_OVERLAP)) / fmin(overlap, MOST_OVERLAP) : read_s;
}

/* Each title goes round absent, loading and on the disk (eq. 9). The paper's eq. 6 and 7 leave out the
 * titles that are not asked for, and it gives no formula for the disk. So drives and slots are taken as
 * two loss systems, each offered the loads that the other lets through. */
typedef struct {
    const blocking_problem_t *problem;
    double *stay_s; /* of each title: how long a load holds a slot */
} model_t;

typedef struct {
    double misses_per_s; /* requests for absent titles */
    double slot_load;    /* those, times their stay */
    double joins_per_s;  /* requests for titles that are loading */
} offer_t;

static offer_t offer_at(const model_t *self, double admitted) {
    offer_t offer = {0};
    for (size_t i = 0; i < self->problem->titles; i++) {
        double rate = self->problem->requests_per_s * self->problem->shares[i];
        double misses_per_s = rate / (1 + admitted * rate * self->stay_s[i]);
        offer.misses_per_s += misses_per_s;
        offer.slot_load += misses_per_s * self->stay_s[i];
        offer.joins_per_s += admitted * misses_per_s * self->problem->startup_s * rate;
    }
    return offer;
}

typedef struct {
    double servers, carried;
} pool_t;

static bool carries_less(double load, const void *context) {
    const pool_t *pool = context;
    return load * (1 - queue_loss_probability(pool->servers, load)) < pool->carried;
}

/* The share of arrivals that a loss system admits while it carries this load. */
static double pool_admits(double servers, double carried) {
    if (carried >= servers)
        return 0;
    pool_t pool = {servers, carried};
    double most_load = carried + carried / (servers - carried);
    return 1 - queue_loss_probability(servers, solve_boundary(carries_less, &pool, carried, most_load));
}

typedef struct {
    double drives, disk;
} admits_t;

static admits_t admits_at(const blocking_problem_t *problem, offer_t offer, double admitted) {
    double titles = (double)problem->titles;
    /* A title that is absent cannot be blocked by a pool with room for every title. */
    return (admits_t){
        problem->drives >= fmin(titles, problem->slots)
            ? 1
            : pool_admits(problem->drives, admitted * offer.misses_per_s * problem->startup_s),
        problem->slots >= titles ? 1 : pool_admits(problem->slots, admitted * offer.slot_load),
    };
}

static bool can_admit(double log_admitted, const void *context) {
    const model_t *self = context;
    double admitted = exp(log_admitted);
    admits_t admits = admits_at(self->problem, offer_at(self, admitted), admitted);
    return admits.drives * admits.disk >= admitted;
}

blocking_t blocking_evaluate(const blocking_problem_t *problem, double read_s) {
    model_t model = {problem, NEW_ARRAY(double, problem->titles)};
    for (size_t i = 0; i < problem->titles; i++)
        model.stay_s[i] =
            problem->startup_s + blocking_duration_s(problem->requests_per_s * problem->shares[i], read_s);
    double admitted = can_admit(0, &model) ? 1 : exp(solve_boundary(can_admit, &model, -2 * MOST_OVERLAP, 0));
    offer_t offer = offer_at(&model, admitted);
    admits_t admits = admits_at(problem, offer, admitted);
    free(model.stay_s);

    blocking_t result = {.loads_per_s = admitted * offer.misses_per_s};
    double miss_probability = offer.misses_per_s / problem->requests_per_s;
    result.probability = miss_probability * (1 - admitted);
    result.disk_probability = fmin(result.probability, miss_probability * (1 - admits.disk));
    result.drives_probability = result.probability - result.disk_probability;
    result.duration_s = offer.slot_load / offer.misses_per_s - problem->startup_s;
    double served_per_s = problem->requests_per_s * fmax(1 - result.probability, 1e-12);
    result.service_s =
        read_s + problem->startup_s * (result.loads_per_s + offer.joins_per_s / 2) / served_per_s;
    return result;
}

static double probability_at(double read_s, const void *context) {
    return blocking_evaluate(context, read_s).probability;
}

double blocking_best_read_s(const blocking_problem_t *problem) {
    double gap_s = 1 / problem->requests_per_s;
    return solve_minimum(probability_at, problem, gap_s / 100, gap_s * 4 * problem->slots);
}
