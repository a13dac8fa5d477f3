#include "common/model/poisson.h"

#include <math.h>

enum { LARGE_COUNT = 2000 };

double poisson_exactly(double count, double mean) {
    if (count < 0 || mean <= 0)
        return count == 0;
    if (count >= LARGE_COUNT) {
        /* Stirling's series, arranged so that its large terms cancel before they are rounded. */
        double excess = mean / count - 1;
        return exp(count * (log1p(excess) - excess) - 1 / (12 * count)) / sqrt(2 * M_PI * count);
    }
    int sign;
    return exp(count * log(mean) - mean - lgamma_r(count + 1, &sign));
}

/* Temme's uniform expansion of the incomplete gamma function, to its first term. */
static double at_least_large(double count, double mean) {
    double excess = mean / count - 1;
    double eta = copysign(sqrt(2 * fmax(0, excess - log1p(excess))), excess);
    double term = fabs(excess) < 1e-3 ? eta / 12 - 1.0 / 3 : 1 / excess - 1 / eta;
    double tail =
        erfc(-eta * sqrt(count / 2)) / 2 - term * exp(-count * eta * eta / 2) / sqrt(2 * M_PI * count);
    return fmin(1, fmax(0, tail));
}

double poisson_at_least(double count, double mean) {
    if (count <= 0 || mean <= 0)
        return count <= 0;
    if (count >= LARGE_COUNT)
        return at_least_large(count, mean);
    /* Sum away from the mean, where the terms only shrink. */
    int step = count > mean ? 1 : -1, at = step > 0 ? (int)count : (int)count - 1;
    double term = poisson_exactly(at, mean), sum = 0;
    for (; term > 1e-17 * sum; at += step) {
        sum += term;
        term *= step > 0 ? mean / (at + 1) : at / mean;
    }
    return step > 0 ? sum : 1 - sum;
}

double poisson_any(double mean) {
    return -expm1(-mean);
}
