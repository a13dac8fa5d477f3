#include "common/policy/pacing.h"

#include "common/base/memory.h"
#include "common/base/text.h"

#include <math.h>

static const double longest_interval_s = 2.5;
static const double grid_steps_an_interval = 10;
static const double player_starts_with_s = 1;

bool pacing_applies(const title_t *title, const char *media_type) {
    return title->kind == TITLE_FILE &&
           (string_starts_with(media_type, "video/") || string_starts_with(media_type, "audio/") ||
            strcmp(media_type, "application/mxf") == 0 ||
            strcmp(media_type, "application/octet-stream") == 0);
}

/* A block at the least, for cover art and for players that probe by size. A part of the head away from
 * the opening is an index, which plays for no time and is wanted whole. */
static uint64_t free_end(const title_t *title, uint64_t first) {
    uint64_t end = first + BLOCK_BYTES;
    for (size_t i = 0; i < title->head_count; i++) {
        block_range_t part = title->head[i];
        if (part.first > 0 && part.first <= block_at(first) && block_at(first) < part.end)
            end = MAX(end, block_offset(part.end));
    }
    return MIN(end, title->size);
}

pacing_t pacing_start(const title_t *title, uint64_t first, double rate, double now_s) {
    pacing_t self = {.started_s = now_s, .rate = rate, .ahead_at_s = now_s};
    pacing_retime(&self, title, first, first);
    return self;
}

void pacing_retime(pacing_t *self, const title_t *title, uint64_t first, uint64_t sent_end) {
    self->first_time_s = title_time_at(title, first) / self->rate;
    self->sent_time_s = title_time_at(title, sent_end) / self->rate;
    self->free_end = free_end(title, first);
    self->ahead_s = fmax(self->sent_time_s - self->first_time_s - (self->ahead_at_s - self->started_s), 0);
}

uint64_t pacing_due_end(const pacing_t *self, const pacing_settings_t *settings, const title_t *title,
                        double now_s) {
    double due_time_s =
        self->rate * (self->first_time_s + settings->buffer_s + settings->speed * (now_s - self->started_s));
    if (due_time_s >= title->duration_s)
        return title->size;
    uint64_t end = title_offset_at(title, due_time_s);
    return MAX(end, self->free_end);
}

/* Half a buffer, so that the player has the other half left when a send is late. */
double pacing_next_s(const pacing_settings_t *settings, double now_s) {
    double interval_s = fmin(fmax(settings->buffer_s / 2, 0.01), longest_interval_s);
    double step_s = interval_s / grid_steps_an_interval;
    return floor((now_s + interval_s) / step_s) * step_s;
}

bool pacing_play(pacing_t *self, double now_s) {
    if (self->playing)
        self->ahead_s -= now_s - self->ahead_at_s;
    self->ahead_at_s = now_s;
    if (self->ahead_s >= 0)
        return false;
    self->ahead_s = 0;
    self->playing = false;
    return true;
}

void pacing_sent(pacing_t *self, const pacing_settings_t *settings, const title_t *title, uint64_t sent_end) {
    double sent_time_s = title_time_at(title, sent_end) / self->rate;
    self->ahead_s += sent_time_s - self->sent_time_s;
    self->sent_time_s = sent_time_s;
    if (self->ahead_s >= fmin(player_starts_with_s, settings->buffer_s / 2))
        self->playing = true;
}
