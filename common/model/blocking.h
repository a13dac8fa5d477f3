/* Requests that find no free drive or no room on the staging disk, under use-and-free. Equation numbers
 * are those of Won and Srivastava, "Minimizing Blocking Probability in a Hierarchical Storage Based VOD
 * Server". `read_s` is their L_D: the time in which one viewer reads a title from the disk. */
#pragma once

#include <stddef.h>

/* Eq. 8: how long a title stays in use once it is on the disk. It grows exponentially with demand, and
 * stops growing, finite, far beyond any machine's life. */
double blocking_duration_s(double requests_per_s, double read_s);

typedef struct {
    double requests_per_s;
    const double *shares; /* of each title */
    size_t titles;
    double drives, slots; /* the disk has room for `slots` titles */
    double startup_s;     /* L_T: how long a load holds a drive */
} blocking_problem_t;

typedef struct {
    double probability; /* the sum of the next two: eq. 2 */
    double drives_probability, disk_probability;
    double loads_per_s; /* eq. 10 */
    double duration_s;  /* the mean stay of a loaded title */
    double service_s;   /* eq. 1 and 3 to 5, over the requests that are served */
} blocking_t;

/* Blocked requests are lost. An approximation: see docs/planning.md. */
blocking_t blocking_evaluate(const blocking_problem_t *problem, double read_s);

/* The read time at which blocking is least; the paper's disk rate is its inverse. */
double blocking_best_read_s(const blocking_problem_t *problem);
