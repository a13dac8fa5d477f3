/* Figures over time, within a bound. A point is a copy of a subject's totals, so the difference of any
 * two is exact, whatever was dropped or missed between them. Old points thin out by tiers.
 * The subject is an edge's name, or "" for the cluster. These run in the archive. */
#pragma once

#include "coordinator/history/archive.h"

enum { POINTS_STEP_S = 2 };

/* Input: {at_s, subjects: {SUBJECT: figures}}. */
void points_write(database_t *database, const json_t *input);

/* Input: {subject, from_s, to_s}. Output: {step_s, points: [{at_s, figures}]}, oldest first, from the
 * finest tier that reaches back that far, starting at the last point before `from_s` if there is one. */
json_t *points_read(database_t *database, const json_t *input);
