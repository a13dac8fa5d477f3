/* What each title has done at each edge, from the edges' tallies (edge/tally/tally.h), within a bound.
 * These run in the archive. Every input has `now_s`, from the wall clock, and `window_s`, over which
 * `faded_views` fade. */
#pragma once

#include "coordinator/history/archive.h"

/* Input: {edge, and the tally's `titles` and `first`}. A run's first says afresh what the edge holds. */
void usage_write(database_t *database, const json_t *input);

/* Input: {most}. Drops the rows beyond that number that have rested longest, unstored titles first. */
void usage_trim(database_t *database, const json_t *input);

/* Input: {edge}. */
void usage_forget(database_t *database, const json_t *input);

/* Input: {path}. Output: {id, edges: {EDGE: stored bytes}} for the title at or around that path. */
json_t *usage_holders(database_t *database, const json_t *input);

/* Input: {limit, and a weight for any of faded_views, transfer_bytes, relay_bytes and stored_byte_s}.
 * Output: {total, titles: [{id, size, duration_s, views, faded_views, viewer_bytes, transfer_bytes,
 * relay_bytes, stored_byte_s, policy, why, edges: [{name, views, stored_bytes, upstream, planned_s}]}]},
 * the heaviest first. */
json_t *usage_top(database_t *database, const json_t *input);

/* Output: {size, duration_s: their means over views, views: [of each title, the most first]}. */
json_t *usage_profile(database_t *database, const json_t *input);
