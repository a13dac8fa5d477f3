#include "common/model/popularity.h"

#include "common/model/solve.h"

#include <math.h>
#include <stdlib.h>

static void normalise(double *shares, size_t titles) {
    double sum = 0;
    for (size_t i = titles; i > 0; i--)
        sum += shares[i - 1];
    for (size_t i = 0; i < titles; i++)
        shares[i] /= sum;
}

void popularity_zipf(double *shares, size_t titles, double exponent) {
    for (size_t i = 0; i < titles; i++)
        shares[i] = pow((double)i + 1, -exponent);
    normalise(shares, titles);
}

void popularity_geometric(double *shares, size_t titles, double ratio) {
    for (size_t i = 0; i < titles; i++)
        shares[i] = pow(ratio, (double)i);
    normalise(shares, titles);
}

typedef struct {
    double request_share, title_share;
} skew_t;

/* `decay` is -ln(ratio) times the number of titles, which makes the test the same for any number. */
static bool is_skewed_enough(double decay, const void *context) {
    const skew_t *skew = context;
    return expm1(-decay * skew->title_share) / expm1(-decay) >= skew->request_share;
}

double popularity_geometric_ratio(size_t titles, double request_share, double title_share) {
    skew_t skew = {request_share, title_share};
    return exp(-solve_boundary(is_skewed_enough, &skew, 40 / title_share, 0) / (double)titles);
}

void popularity_classes(double *shares, const popularity_class_t *classes, size_t class_count) {
    size_t titles = 0;
    for (size_t i = 0; i < class_count; i++)
        for (size_t j = 0; j < classes[i].titles; j++)
            shares[titles++] = classes[i].weight / (double)classes[i].titles;
    popularity_from_weights(shares, titles);
}

static int by_falling_share(const void *left, const void *right) {
    double a = *(const double *)left, b = *(const double *)right;
    return (a < b) - (a > b);
}

void popularity_from_weights(double *shares, size_t titles) {
    qsort(shares, titles, sizeof *shares, by_falling_share);
    normalise(shares, titles);
}
