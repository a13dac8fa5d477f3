/* A subject's answers over a range of one flag, as CSV, JSON or a plot. */
#pragma once

#include "coordinator/cli/plan/subject.h"

typedef struct {
    flag_t flag;
    double from, to;
    size_t steps; /* points, both ends included */
    bool is_logarithmic;
} sweep_range_t;

/* NAME=FROM:TO[:POINTS][:log] */
bool sweep_range_parse(const subject_t *subject, const char *text, sweep_range_t *range, failure_t *why);

/* A range around the inputs, for a plot that was asked for without one. */
sweep_range_t sweep_range_around(const subject_t *subject, const inputs_t *inputs);

typedef struct sweep sweep_t;

/* A point with no plan keeps its cause in words. Gives the exit status, which is a failure only if no
 * point has a plan. Free `*sweep` either way. */
int sweep_run(const subject_t *subject, const inputs_t *inputs, sweep_range_t range, sweep_t **sweep,
              failure_t *why);
void sweep_free(sweep_t *self);

void sweep_add_csv(text_t *out, const sweep_t *self);
json_t *sweep_json(const sweep_t *self);
bool sweep_save_plot(const sweep_t *self, const char *path, failure_t *why);
