#include "common/model/solve.h"

#include <math.h>

enum { MOST_HALVINGS = 200, SCAN_STEPS = 48, GOLDEN_STEPS = 28 };

double solve_boundary(solve_test_fn holds, const void *context, double good, double bad) {
    for (int i = 0; i < MOST_HALVINGS && fabs(good - bad) > 1e-12 * fabs(good); i++) {
        double middle = (good + bad) / 2;
        *(holds(middle, context) ? &good : &bad) = middle;
    }
    return good;
}

double solve_least_whole(solve_test_fn holds, const void *context, double low, double high) {
    double bad = low - 1, good = high + 1;
    for (int i = 0; i < MOST_HALVINGS && good - bad > 1; i++) {
        double middle = floor((good + bad) / 2);
        *(holds(middle, context) ? &good : &bad) = middle;
    }
    return good;
}

typedef struct {
    double x, value;
} point_t;

static point_t probe(solve_value_fn value, const void *context, double x) {
    return (point_t){x, value(x, context)};
}

double solve_minimum(solve_value_fn value, const void *context, double low, double high) {
    double step = pow(high / low, 1.0 / SCAN_STEPS), x = low;
    point_t best = probe(value, context, low);
    for (int i = 1; i <= SCAN_STEPS; i++) {
        x = i == SCAN_STEPS ? high : x * step;
        point_t next = probe(value, context, x);
        if (next.value < best.value)
            best = next;
    }
    double left = fmax(low, best.x / step), right = fmin(high, best.x * step);
    for (int i = 0; i < GOLDEN_STEPS; i++) {
        double far = right - best.x > best.x - left ? right : left;
        point_t next = probe(value, context, best.x + 0.381966 * (far - best.x));
        if (next.value < best.value) {
            *(next.x > best.x ? &left : &right) = best.x;
            best = next;
        } else {
            *(next.x > best.x ? &right : &left) = next.x;
        }
    }
    return best.x;
}
