#include "common/model/staging.h"

#include <math.h>

/* A ratio that is whole but for rounding is not rounded up. */
static double whole_above(double ratio) {
    return fmax(0, ceil(ratio * (1 - 1e-12)));
}

double staging_cycle_s(const staging_t *self) {
    return self->block_bytes / self->play_bytes_per_s;
}

double staging_pcr(const staging_t *self) {
    return self->drive_bytes_per_s / self->play_bytes_per_s;
}

double staging_fragment_bytes(const staging_t *self) {
    return staging_pcr(self) * self->block_bytes;
}

static double latency_cycles(const staging_t *self) {
    return whole_above(self->latency_s / staging_cycle_s(self));
}

double staging_head_bytes(const staging_t *self) {
    return (latency_cycles(self) + 1) * self->block_bytes;
}

double staging_buffer_bytes(const staging_t *self, double drives, double disk_bytes_per_s) {
    double fragment_bytes = staging_fragment_bytes(self), write_s = fragment_bytes / disk_bytes_per_s;
    return drives * fragment_bytes + drives * (drives + 1) / 2 * write_s * self->drive_bytes_per_s;
}

staging_recall_t staging_recall(const staging_t *self, double title_bytes) {
    double tail_bytes = title_bytes - staging_head_bytes(self), fragment_bytes = staging_fragment_bytes(self);
    if (tail_bytes <= 0)
        return (staging_recall_t){0};
    double fragments = whole_above(tail_bytes / fragment_bytes);            /* eq. 3.5 */
    double end_cycle = latency_cycles(self) + fragments;                    /* eq. 3.4, 3.6 */
    double last_bytes = tail_bytes - (fragments - 1) * fragment_bytes;      /* eq. 5.1 */
    double at_end_bytes = tail_bytes - (fragments - 1) * self->block_bytes; /* eq. 5.3 */
    if (last_bytes >= self->block_bytes || fragments == 1)
        return (staging_recall_t){tail_bytes, at_end_bytes, end_cycle + 1};
    double gain_bytes = fmax(0, fragment_bytes - self->block_bytes);
    return (staging_recall_t){tail_bytes, fragment_bytes + gain_bytes * (fragments - 2), end_cycle};
}

double staging_released_bytes(const staging_t *self, double unplayed_bytes, double peak_cycle) {
    return fmin(unplayed_bytes, fmax(0, peak_cycle - 1) * self->block_bytes);
}

/* What one drive's requests hold, when the newest is in `cycle` and they came `period` cycles apart.
 * The newest holds K_SPACE; the others hold what they have yet to play, an arithmetic series. */
static double drive_holds_bytes(const staging_t *self, double title_bytes, double cycle, double period) {
    staging_recall_t recall = staging_recall(self, title_bytes);
    double unplayed_bytes = title_bytes - (cycle - 1) * self->block_bytes;
    double step_bytes = period * self->block_bytes, older = fmax(0, floor(unplayed_bytes / step_bytes));
    double newest_bytes = cycle < 1 ? 0 : fmax(0, fmin(recall.peak_bytes, unplayed_bytes));
    return newest_bytes + older * (unplayed_bytes - step_bytes * (older + 1) / 2);
}

/* Eq. 5.8: requests start one load of the arm apart, and each drive takes its next at the peak of its
 * last. DRP is fullest just before the first drive peaks, BRP when the last drive has just been granted. */
staging_stage_t staging_stage(const staging_t *self, double drives, double title_bytes) {
    staging_stage_t stage = {0};
    double peak_cycle = staging_recall(self, title_bytes).peak_cycle, spacing = latency_cycles(self);
    double period = fmax(peak_cycle, drives * spacing);
    for (long drive = 0; peak_cycle > 0 && drive < (long)drives; drive++) {
        double lag = (double)drive * spacing;
        stage.dynamic_bytes += drive_holds_bytes(self, title_bytes, peak_cycle - 1 - lag, period);
        stage.basic_bytes += drive_holds_bytes(self, title_bytes, 1 + lag, period);
    }
    stage.basic_bytes = fmax(stage.basic_bytes, stage.dynamic_bytes);
    return stage;
}

bool staging_sections(const staging_t *self, double room_bytes, const double *title_bytes, size_t titles,
                      staging_sections_t *sections) {
    double head_bytes = staging_head_bytes(self);
    *sections = (staging_sections_t){0};
    for (size_t i = 0; i < titles; i++)
        sections->head_bytes += fmin(head_bytes, title_bytes[i]);
    if (sections->head_bytes > room_bytes)
        return false;
    for (double used_bytes = 0; sections->hot_titles < titles; sections->hot_titles++) {
        double size_bytes = title_bytes[sections->hot_titles];
        double heads_left_bytes = fmax(0, sections->head_bytes - fmin(head_bytes, size_bytes));
        used_bytes += size_bytes;
        if (used_bytes + heads_left_bytes > room_bytes)
            break;
        sections->head_bytes = heads_left_bytes;
    }
    sections->hot_bytes = room_bytes - sections->head_bytes;
    return true;
}
