#include "coordinator/cli/workload/sources.h"

#include "common/base/memory.h"

#include <math.h>
#include <string.h>
#include <strings.h>

static const double usual_length_s = 90 * 60;

void workload_options(workload_flags_t *flags, option_t options[WORKLOAD_OPTIONS_WITH_TITLES]) {
    const option_t rows[WORKLOAD_OPTIONS_WITH_TITLES] = {
        {"rate", "RATE", "requests at all edges together, such as 200/h", &flags->rate},
        {"duration", "TIME", "how long requests keep coming", &flags->duration},
        {"requests", "N", "how many come, in place of a duration", &flags->requests},
        {"titles", "N", "how many titles are asked for", &flags->titles},
        {"popularity", "MODEL", "uniform, zipf:0.78 (the default), 80/20 or classes:10=70,90=30",
         &flags->popularity},
        {"edge-shares", "A,B,...", "weights of the edges, repeated as needed; equal by default",
         &flags->edge_shares},
        {"shift", "TIME", "titles trade places in popularity this often", &flags->shift},
        {"shift-share", "SHARE", "how many of them do so each time (100%)", &flags->shift_share},
        {"patience", "TIME", "how long a viewer will wait, on average; for ever by default",
         &flags->patience},
        {"reneging", "KIND", "how patience varies: exponential (the default), linear or step",
         &flags->reneging},
        {"watch", "TIME", "viewers leave after this long on average; at the end by default", &flags->watch},
        {"seed", "N", "of the random numbers (1)", &flags->seed},
        {"log", "FILE", "replay a CSV of time, title and edge instead", &flags->log},
        {"encoding", "NAME", "the log's, when it is not Unicode", &flags->encoding},
        {"decimal", "MARK", "point or comma, when the log leaves it unclear", &flags->decimal},
        {"trace", "FILE", "save the requests as a CSV that --log reads", &flags->trace},
        {"length", "TIME", "of a title (90min)", &flags->length},
        {"bitrate", "RATE", "of a title; the cluster's default_bitrate by default", &flags->bitrate},
        {"size", "SIZE", "of a title, in place of a bitrate", &flags->size},
    };
    memcpy(options, rows, sizeof rows);
}

bool workload_flag(const char *name, const char *text, quantity_kind_t kind, bool zero_is_fine, double *value,
                   failure_t *why) {
    if (!text)
        return true;
    if (!quantity_parse(text, kind, value, why))
        return failure_set(why, "--%s: %s", name, why->text);
    return zero_is_fine || *value > 0 || failure_set(why, "--%s: it must be above zero", name);
}

static bool read_usual_title(const workload_flags_t *flags, const workload_world_t *world,
                             workload_title_t *title, failure_t *why) {
    double bytes_per_s = world->bytes_per_s;
    *title = (workload_title_t){.length_s = usual_length_s};
    if (flags->size && flags->bitrate)
        return failure_set(why, "give --size or --bitrate, not both");
    if (!workload_flag("length", flags->length, QUANTITY_SECONDS, false, &title->length_s, why) ||
        !workload_flag("bitrate", flags->bitrate, QUANTITY_BYTES_PER_S, false, &bytes_per_s, why))
        return false;
    title->bytes = title->length_s * bytes_per_s;
    return workload_flag("size", flags->size, QUANTITY_BYTES, false, &title->bytes, why);
}

static bool read_reneging(const workload_flags_t *flags, reneging_t *reneging, failure_t *why) {
    if (!flags->patience)
        return !flags->reneging || failure_set(why, "--reneging needs a --patience");
    const char *kind = flags->reneging ? flags->reneging : "exponential";
    reneging->kind = strcasecmp(kind, "exponential") == 0 ? RENEGING_EXPONENTIAL
                     : strcasecmp(kind, "linear") == 0    ? RENEGING_LINEAR
                     : strcasecmp(kind, "step") == 0      ? RENEGING_STEP
                                                          : RENEGING_NEVER;
    if (reneging->kind == RENEGING_NEVER)
        return failure_set(why, "--reneging: '%s' is not exponential, linear or step", kind);
    return workload_flag("patience", flags->patience, QUANTITY_SECONDS, false, &reneging->mean_s, why);
}

static double draw_patience_s(reneging_t reneging, rng_t *rng) {
    switch (reneging.kind) {
    case RENEGING_EXPONENTIAL:
        return rng_exponential(rng, reneging.mean_s);
    case RENEGING_LINEAR:
        return 2 * reneging.mean_s * rng_uniform(rng);
    case RENEGING_STEP:
        return reneging.mean_s;
    default:
        return INFINITY;
    }
}

/* Drawn after the arrivals, so that these flags leave them as they are. A log's own values stand. */
static void draw_tempers(workload_t *self, double mean_watch_s, rng_t *rng) {
    for (workload_request_t *at = self->requests; at < self->requests + self->request_count; at++) {
        if (isinf(at->patience_s))
            at->patience_s = (float)draw_patience_s(self->reneging, rng);
        if (isinf(at->watch_s) && mean_watch_s > 0)
            at->watch_s = (float)rng_exponential(rng, mean_watch_s);
        self->leaves_early |= at->watch_s < self->titles[at->title].length_s;
    }
}

workload_t *workload_make(const workload_flags_t *flags, const workload_world_t *world, failure_t *why) {
    workload_t *self = NEW(workload_t);
    self->edge_count = world->edge_count;
    workload_title_t usual;
    double seed = 1, mean_watch_s = 0;
    bool good = read_usual_title(flags, world, &usual, why) && read_reneging(flags, &self->reneging, why) &&
                workload_flag("seed", flags->seed, QUANTITY_COUNT, true, &seed, why) &&
                workload_flag("watch", flags->watch, QUANTITY_SECONDS, false, &mean_watch_s, why);
    rng_t rng = {(uint64_t)fmin(seed, 0x1p63)};
    good = good && (flags->log ? workload_read_log(self, flags, world, usual, why)
                               : workload_draw(self, flags, world, usual, &rng, why));
    if (good)
        draw_tempers(self, mean_watch_s, &rng);
    if (!good || (flags->trace && !workload_write_log(self, world, flags->trace, why)))
        workload_free(&self);
    return self;
}

void workload_free(workload_t **self) {
    if (!*self)
        return;
    for (size_t i = 0; i < (*self)->title_count; i++)
        free((*self)->titles[i].id);
    free((*self)->titles);
    free((*self)->requests);
    free((*self)->title_shares);
    free((*self)->edge_shares);
    free(*self);
    *self = NULL;
}
