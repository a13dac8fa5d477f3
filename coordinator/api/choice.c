#include "coordinator/api/choice.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>
#include <xxhash.h>

/* An edge is much busier than the idlest when it has this many times its viewers, and this many more. */
static const double busier_factor = 1.25, busier_viewers = 8;

static XXH64_hash_t affinity(const candidate_t *candidate, const char *title) {
    return XXH3_64bits_withSeed(title, strlen(title), XXH3_64bits(candidate->name, strlen(candidate->name)));
}

static bool is_better(const candidate_t *a, const candidate_t *b, const char *title) {
    if (a->stored_bytes != b->stored_bytes)
        return a->stored_bytes > b->stored_bytes;
    if (a->viewers != b->viewers)
        return a->viewers < b->viewers;
    return affinity(a, title) > affinity(b, title);
}

const candidate_t *choice_of_edge(const candidate_t *candidates, size_t count, const char *title) {
    int nearest = NEARNESS_ELSEWHERE;
    for (size_t i = 0; i < count; i++)
        nearest = candidates[i].nearness > nearest ? candidates[i].nearness : nearest;
    double least_load = INFINITY;
    for (size_t i = 0; i < count; i++)
        if (candidates[i].nearness == nearest)
            least_load = fmin(least_load, candidates[i].viewers + candidates[i].arriving);

    const candidate_t *best = NULL;
    for (const candidate_t *edge = candidates; edge < candidates + count; edge++)
        if (edge->nearness == nearest &&
            edge->viewers + edge->arriving <= least_load * busier_factor + busier_viewers &&
            (!best || is_better(edge, best, title)))
            best = edge;
    return best;
}
