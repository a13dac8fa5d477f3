#include "coordinator/registry/ledger.h"

#include "common/base/memory.h"

#include <math.h>

/* The metric behind a figure or a level. A sample goes to the first row that fits it. */
static const struct source {
    const char *metric, *label;
    unsigned index;
    bool is_level;
} sources[] = {
    {"coldreel_library_read_bytes_total", "", FIGURE_LIBRARY_READ_BYTES, false},
    {"coldreel_mounts_total", "", FIGURE_MOUNTS, false},
    {"coldreel_repository_sent_bytes_total", "", FIGURE_REPOSITORY_SENT_BYTES, false},
    {"coldreel_relayed_bytes_total", "", FIGURE_RELAYED_BYTES, false},
    {"coldreel_viewer_bytes_total", "", FIGURE_VIEWER_BYTES, false},
    {"coldreel_views_total", "", FIGURE_VIEWS, false},
    {"coldreel_stalls_total", "", FIGURE_STALLS, false},
    {"coldreel_startup_delay_seconds_count", "", FIGURE_STARTS, false},
    {"coldreel_startup_delay_seconds_sum", "", FIGURE_STARTUP_S, false},
    {"coldreel_fetched_bytes_total", "source=\"relay\"", FIGURE_RELAY_IN_BYTES, false},
    {"coldreel_fetched_bytes_total", "", FIGURE_TRANSFER_IN_BYTES, false},
    {"coldreel_viewers", "", LEVEL_VIEWERS, true},
    {"coldreel_store_used_bytes", "", LEVEL_STORED_BYTES, true},
    {"coldreel_store_capacity_bytes", "", LEVEL_CAPACITY_BYTES, true},
    {"coldreel_repository_streams", "", LEVEL_STREAMS, true},
};

enum { MAX_SAMPLES = 4096 };
static const double largest_sample = 0x1p62;

typedef struct {
    const struct source *source;
    double value;
} sample_t;

void ledger_start(ledger_t *self, double now_s) {
    *self = (ledger_t){0};
    for (size_t i = 0; i < FIGURE_COUNT; i++)
        self->recent[i] = average_since(now_s);
}

void ledger_free(ledger_t *self) {
    map_clear(&self->samples, free);
}

void ledger_begin_run(ledger_t *self) {
    self->this_run = (figures_t){0};
}

void ledger_end_session(ledger_t *self) {
    map_clear(&self->samples, free);
    memset(self->levels, 0, sizeof self->levels);
}

void ledger_take_sample(ledger_t *self, const char *name, const char *labels, double value) {
    const struct source *source = sources, *end = sources + COUNT_OF(sources);
    while (source < end && (strcmp(name, source->metric) != 0 || !strstr(labels, source->label)))
        source++;
    if (source == end || !(value >= 0 && value < largest_sample))
        return;
    char *key = string_format("%s{%s", name, labels);
    if (self->samples.count < MAX_SAMPLES || map_get_string(&self->samples, key))
        free(map_put_string(&self->samples, key, memory_copy(&(sample_t){source, value}, sizeof(sample_t))));
    free(key);
}

void ledger_settle(ledger_t *self, bool catching_up) {
    figures_t counted = {0};
    memset(self->levels, 0, sizeof self->levels);
    MAP_FOREACH (entry, &self->samples) {
        const sample_t *sample = entry->value;
        (sample->source->is_level ? self->levels : counted.of)[sample->source->index] += sample->value;
    }
    for (size_t i = 0; i < FIGURE_COUNT; i++) {
        double rise = fmax(0, counted.of[i] - self->this_run.of[i]);
        self->this_run.of[i] += rise;
        self->totals.of[i] += rise;
        if (!catching_up)
            average_add(&self->recent[i], rise);
    }
}

void ledger_add(ledger_t *self, figure_t figure, double amount) {
    self->totals.of[figure] += amount;
    average_add(&self->recent[figure], amount);
}

void ledger_fade(ledger_t *self, double window_s, double now_s) {
    for (size_t i = 0; i < FIGURE_COUNT; i++)
        average_advance(&self->recent[i], window_s, now_s);
}

void figures_add(figures_t *self, const figures_t *other, double times) {
    for (size_t i = 0; i < FIGURE_COUNT; i++)
        self->of[i] += times * other->of[i];
}

json_t *figures_pack(const figures_t *self) {
    json_t *array = json_array();
    for (size_t i = 0; i < FIGURE_COUNT; i++) {
        double value = self->of[i];
        bool whole = value == floor(value) && value < largest_sample;
        json_array_append_new(array, whole ? json_integer((json_int_t)value) : json_real(value));
    }
    return array;
}

figures_t figures_unpack(const json_t *array) {
    figures_t figures;
    for (size_t i = 0; i < FIGURE_COUNT; i++)
        figures.of[i] = json_number_value(json_array_get(array, i));
    return figures;
}
