/* How requests divide among titles. Each function fills `shares[0..titles)`, which sum to one, with the
 * most popular title first. */
#pragma once

#include <stddef.h>

/* Title i gets a share in proportion to 1 / i^exponent. Zero is uniform; rentals fit 0.78. Won and
 * Srivastava quote a skew, which is one minus the exponent. */
void popularity_zipf(double *shares, size_t titles, double exponent);

/* Each title gets `ratio` times the share of the one before it. */
void popularity_geometric(double *shares, size_t titles, double ratio);

/* The ratio at which `request_share` of the requests ask for `title_share` of the titles: 0.8 and 0.2
 * for "80/20". Needs 0 < title_share <= request_share < 1. */
double popularity_geometric_ratio(size_t titles, double request_share, double title_share);

typedef struct {
    size_t titles;
    double weight; /* of the class as a whole, on any scale */
} popularity_class_t;

/* `shares` has room for the titles of all the classes. */
void popularity_classes(double *shares, const popularity_class_t *classes, size_t class_count);

/* Turns weights, not all zero, into shares, in place and in falling order. */
void popularity_from_weights(double *shares, size_t titles);
