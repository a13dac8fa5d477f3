/* Viewers of one title who wait to share a channel. Equation numbers are those of Chan and Tobagi,
 * "Scalable Services for Video-on-Demand". */
#pragma once

#include <stdbool.h>

typedef enum {
    BATCHING_FIXED,       /* a channel every window, wanted or not */
    BATCHING_FIXED_GATED, /* the same, if anyone waits */
    BATCHING_AUTO_GATED,  /* one window after the first viewer who still waits */
    BATCHING_SIZE,        /* when `size` viewers wait */
    BATCHING_ADAPTIVE,    /* the same, but no sooner than the window and no later than the longest */
} batching_scheme_t;

typedef enum {
    RENEGING_NEVER,
    RENEGING_EXPONENTIAL, /* eq. 3.37 */
    RENEGING_LINEAR,      /* eq. 3.38 */
    RENEGING_STEP,        /* eq. 3.39: everybody leaves at the mean */
} reneging_kind_t;

typedef struct {
    reneging_kind_t kind;
    double least_s; /* U_min: nobody leaves sooner */
    double mean_s;  /* the mean patience, `least_s` included, and above it */
} reneging_t;

typedef struct {
    batching_scheme_t scheme;
    double requests_per_s; /* above zero */
    double length_s;
    double window_s, longest_window_s;
    double size; /* M: whole, at least 1 */
    reneging_t reneging;
    double break_even; /* K: the viewers whose fees pay for a channel */
} batching_t;

typedef struct {
    double batch_size;
    double streams;
    double mean_delay_s; /* of those who are served */
    double loss_probability;
    double profit_per_s; /* eq. 3.31, in fees */
    bool sampled;        /* there is no formula, and these come from a seeded simulation */
} batching_result_t;

/* A zero window is a stream for each viewer. */
batching_result_t batching_evaluate(const batching_t *self);

/* `self` with the window, or for the last two schemes the size, that gives the highest profit rate.
 * Viewers must renege: otherwise waiting longer always pays. */
batching_t batching_best(const batching_t *self);

/* Eq. 3.27: the chance that a viewer waits longer than the window, under auto-gating with only so many
 * channels; and the fewest channels that keep that to `late_probability`. */
double batching_late_probability(double requests_per_s, double length_s, double window_s, double channels);
double batching_channels(double requests_per_s, double length_s, double window_s, double late_probability);
