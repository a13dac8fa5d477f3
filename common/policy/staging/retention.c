/* What leaves the stage before its space is needed: trails, and titles under the policies of Won and
 * Srivastava, "Minimizing Blocking Probability in a Hierarchical Storage Based VOD Server". */
#include "common/model/blocking.h"
#include "common/policy/staging/state.h"

/* The expected stay grows exponentially with demand. */
static const double most_durations = 100;

/* The views before the latest one, over the time in which they could have been seen. */
static double views_per_s(const stager_title_t *title) {
    const stager_t *stager = title->stager;
    double mean_life_s = stager->settings.demand_half_life_s / M_LN2;
    double seen_s = mean_life_s * -expm1(-(stager->now_s - stager->first_view_s) / mean_life_s);
    return fmax(title->demand - 1, 0) / fmax(seen_s, title->title->duration_s);
}

void retention_note_loaded(recall_t *recall) {
    const stager_title_t *title = recall->title;
    const stager_library_settings_t *settings = &title->shelf->settings;
    if (recall->trailing || recall->purged || settings->retention < RETENTION_FIXED)
        return;
    double factor = 1, length_s = title->title->duration_s;
    if (settings->retention == RETENTION_ADAPTIVE)
        factor = fmin(blocking_duration_s(views_per_s(title), length_s) / length_s, most_durations);
    recall->expires_s = title->stager->now_s + factor * settings->duration_s;
}

static void delete_trail(recall_t *recall) {
    stager_title_t *title = recall->title;
    uint32_t segment_blocks = title->stager->settings.segment_blocks, from = 0;
    for (uint32_t i = 0; i < recall->wanted.count; i++) {
        block_range_t run = recall->wanted.runs[i];
        title_drop_staged(title, (block_range_t){from, run.first - run.first % segment_blocks});
        from = (run.end + segment_blocks - 1) / segment_blocks * segment_blocks;
    }
    title_drop_staged(title, (block_range_t){from, BLOCK_NONE});
}

/* A title that was only prefetched waits for its first viewer, as under LRU. */
void retention_apply(recall_t *recall) {
    stager_title_t *title = recall->title;
    bool stays = title->hot || title->pinned;
    if (recall->granted && recall->trailing && !title->hot)
        delete_trail(recall);
    if (recall->expires_s > title->stager->now_s) {
        stager_replan_by(title->stager, recall->expires_s);
        return;
    }
    if (!TAILQ_EMPTY(&recall->requests))
        return;
    bool goes = recall->viewed && (recall->trailing || title->shelf->settings.retention != RETENTION_LRU);
    if (!stays && (goes || recall->purged))
        title_drop_staged(title, EVERY_BLOCK);
    recall_free(recall);
}
