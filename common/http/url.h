/* The parts of a request's target. Pure functions. */
#pragma once

#include "common/base/text.h"

/* The target from its path on, skipping the scheme and host of the absolute form; NULL if it has
 * neither form. The result lies in `target`, and is empty or starts with '?' if the path was left out. */
const char *http_target_path(const char *target);

/* Appends the percent-decoded path of a target. False for a bad escape or a NUL. */
bool http_decode_path(const char *target, text_t *out);

/* Appends the first value of `name` in a target's query, decoded as a form's. False if there is none. */
bool http_decode_query(const char *target, const char *name, text_t *out);
