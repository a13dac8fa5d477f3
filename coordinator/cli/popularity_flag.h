/* The value of --popularity. */
#pragma once

#include "common/base/result.h"

#include <stddef.h>

/* Fills `shares[0..titles)`, the most popular first, from one of:
 *   uniform
 *   zipf, or zipf:EXPONENT        0.78 by default
 *   80/20, or geometric:80/20     80% of the requests ask for 20% of the titles
 *   geometric:RATIO               each title has that times the requests of the one before
 *   classes:10=70,90=30           10 parts of the titles have 70 parts of the requests, and so on */
bool popularity_flag_shares(const char *text, double *shares, size_t titles, failure_t *why);
