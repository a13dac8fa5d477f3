#include "coordinator/cli/plan/audience.h"

#include "common/base/memory.h"
#include "common/model/popularity.h"
#include "coordinator/cli/plan/demand.h"

static measures_t completed(measures_t known) {
    if (known.length_s == 0 && known.bytes_per_s > 0)
        known.length_s = known.size_bytes / known.bytes_per_s;
    if (known.size_bytes == 0)
        known.size_bytes = known.length_s * known.bytes_per_s;
    if (known.bytes_per_s == 0 && known.length_s > 0)
        known.bytes_per_s = known.size_bytes / known.length_s;
    return known;
}

static measures_t flag_measures(const inputs_t *inputs) {
    return (measures_t){inputs->value[FLAG_LENGTH], inputs->value[FLAG_SIZE], inputs->value[FLAG_BITRATE]};
}

/* What the file says of a title comes before the flags. */
static measures_t file_measures(const inputs_t *inputs, const demand_title_t *title) {
    measures_t known = flag_measures(inputs);
    known.length_s = title->length_s > 0 ? title->length_s : known.length_s;
    known.size_bytes = title->size_bytes > 0 ? title->size_bytes : known.size_bytes;
    if (title->length_s > 0 && title->size_bytes > 0)
        known.bytes_per_s = 0;
    return completed(known);
}

static void note_file(const inputs_t *inputs, int needs, answer_t *answer) {
    const demand_t *demand = inputs->demand;
    bool has_length = demand->titles[0].length_s > 0, has_size = demand->titles[0].size_bytes > 0;
    bool replaced[FLAG_COUNT] = {
        [FLAG_TITLES] = true,
        [FLAG_POPULARITY] = true,
        [FLAG_LENGTH] = has_length,
        [FLAG_SIZE] = has_size,
        [FLAG_BITRATE] = has_length && has_size,
        [FLAG_PERIOD] = demand->views_are_rates,
    };
    for (flag_t flag = 0; flag < FLAG_COUNT; flag++)
        if (replaced[flag] && inputs->given[flag])
            answer_note(answer, "--%s is not used: the demand file gives it.", flag_infos[flag].name);
    if ((needs & (AUDIENCE_LENGTH | AUDIENCE_BYTES)) && !(has_length && has_size))
        answer_note(answer, "The demand file has no column named %s.",
                    has_length ? "size"
                    : has_size ? "length"
                               : "length or size");
    if (demand->total_line)
        answer_note(answer, "Line %zu of the demand file adds up the others, and is left out.",
                    demand->total_line);
    if ((needs & AUDIENCE_RATE) && !demand->views_are_rates && !inputs->given[FLAG_RATE] &&
        !inputs->given[FLAG_PERIOD])
        answer_note(answer, "The views are taken as those of 30 days, evenly spread. Give --period, or the "
                            "busy hour's --rate.");
}

static void take_file(const inputs_t *inputs, audience_t *self) {
    const demand_t *demand = inputs->demand;
    self->titles = (shares_t){demand->count, NEW_ARRAY(double, demand->count)};
    self->each = NEW_ARRAY(measures_t, demand->count);
    for (size_t i = 0; i < demand->count; i++) {
        double share = self->titles.values[i] = demand->titles[i].views / demand->views;
        self->each[i] = file_measures(inputs, &demand->titles[i]);
        self->mean.length_s += share * self->each[i].length_s;
        self->mean.size_bytes += share * self->each[i].size_bytes;
    }
    self->mean = completed(self->mean);
    if (!inputs->given[FLAG_RATE] && inputs->text[FLAG_PERIOD])
        self->requests_per_s = demand->views / (demand->views_are_rates ? 1 : inputs->value[FLAG_PERIOD]);
}

static bool take_flags(const inputs_t *inputs, audience_t *self, failure_t *why) {
    static const flag_t file_flags[] = {FLAG_PERIOD, FLAG_ENCODING, FLAG_DECIMAL};
    for (size_t i = 0; i < COUNT_OF(file_flags); i++)
        if (inputs->given[file_flags[i]])
            return failure_set(why, "--%s goes with --demand", flag_infos[file_flags[i]].name);
    self->mean = completed(flag_measures(inputs));
    if (!shares_read(inputs, FLAG_TITLES, FLAG_POPULARITY, &self->titles, why))
        return false;
    if (self->titles.values)
        popularity_from_weights(self->titles.values, self->titles.count);
    return true;
}

bool audience_read(const inputs_t *inputs, int needs, audience_t *self, answer_t *answer, failure_t *why) {
    *self = (audience_t){.requests_per_s = inputs->value[FLAG_RATE]};
    if (!inputs_not_both(inputs, FLAG_RATE, FLAG_PERIOD, why))
        return false;
    if (inputs->demand) {
        take_file(inputs, self);
        note_file(inputs, needs, answer);
    } else if (((needs & AUDIENCE_RATE) && !inputs_need(inputs, FLAG_RATE, why)) ||
               !take_flags(inputs, self, why)) {
        return false;
    }
    if (self->requests_per_s > 1e6)
        return failure_set(why, "the demand file comes to more than a million requests a second");
    const char *or_columns = inputs->demand ? ", or as columns of the demand file" : "";
    if ((needs & AUDIENCE_BYTES) && self->mean.size_bytes * self->mean.bytes_per_s == 0)
        return failure_set(why, "give two of --length, --size and --bitrate%s", or_columns);
    return !(needs & AUDIENCE_LENGTH) || self->mean.length_s > 0 ||
           failure_set(why, "give --length, or --size and --bitrate%s", or_columns);
}

void audience_free(audience_t *self) {
    free(self->titles.values);
    free(self->each);
}

measures_t audience_title(const audience_t *self, size_t rank) {
    return self->each ? self->each[rank] : self->mean;
}
