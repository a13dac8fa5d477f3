/* The planner's answer for a cluster that is described by a few means. Pure functions, from any thread. */
#pragma once

#include "common/config/quantity.h"

#include <jansson.h>

/* An input: its query parameter, its JSON field and its bounds. */
typedef struct {
    const char *parameter, *field;
    quantity_kind_t kind;
    double least, most;
} forecast_input_t;

extern const forecast_input_t forecast_inputs[]; /* a NULL parameter ends it */

/* The Zipf exponent that best fits these numbers of views, the most first; NaN if they are too few. */
double forecast_fit_zipf(const json_t *views);

/* `inputs` has those fields, null where unknown, and `staging`. Gives {prediction, why}: the prediction is
 * null, lacks its part about libraries or has a caveat, as `why` says. It may take a second. */
json_t *forecast_describe(const json_t *inputs);
