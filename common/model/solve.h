/* One-dimensional searches that the models share. */
#pragma once

#include <stdbool.h>

typedef bool (*solve_test_fn)(double x, const void *context);
typedef double (*solve_value_fn)(double x, const void *context);

/* `holds` is true at `good`, false at `bad` and changes once between them, in either order. Gives the
 * last point at which it holds, to twelve figures. Neither end is tested. */
double solve_boundary(solve_test_fn holds, const void *context, double good, double bad);

/* The least whole number in [low, high] at which `holds` is true; it stays true from there on.
 * Gives high + 1 if there is none. */
double solve_least_whole(solve_test_fn holds, const void *context, double low, double high);

/* Where `value` is least in [low, high], with 0 < low <= high: a logarithmic scan, then golden
 * sections around its best point. Of equal values the lowest x wins. */
double solve_minimum(solve_value_fn value, const void *context, double low, double high);
