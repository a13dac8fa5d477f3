/* coldreel load: plays a workload against live edges, as viewers with buffers. */
#include "common/base/json.h"
#include "common/base/map.h"
#include "common/base/memory.h"
#include "common/config/config.h"
#include "coordinator/cli/commands.h"
#include "coordinator/cli/load/summary.h"
#include "coordinator/cli/load/venue.h"
#include "coordinator/cli/workload/sources.h"

#include <math.h>
#include <sys/stat.h>

enum { MOST_VIEWERS = 1000000 };
static const double usual_requests_per_s = 1, usual_duration_s = 60;

typedef struct {
    const char *edges, *folder, *library, *urls, *viewers, *ramp, *repeat;
    const char *bitrate, *preroll, *buffer, *timeout, *limit, *each_view, *svg;
    workload_flags_t workload;
} flags_t;

typedef struct {
    flags_t flags;
    remote_t remote;
    venue_t venue;
    programme_t programme;
    arrival_t *arrivals;
} load_t;

static int read_command_line(load_t *self, int argc, char **argv) {
    flags_t *flags = &self->flags;
    const option_t own[] = {
        {"edge", "NAMES", "only these edges: a list with commas", &flags->edges},
        {"folder", "FOLDER", "only the titles within this folder", &flags->folder},
        {"library", "DIR", "check bytes against these files; with --config, its libraries", &flags->library},
        {"viewers", "N", "a fixed audience, dealt over edges and titles, in place of a workload",
         &flags->viewers},
        {"urls", "FILE", "deal that audience over these URLs instead, on any HTTP server", &flags->urls},
        {"ramp", "TIME", "spread that audience's arrivals over this long (0s)", &flags->ramp},
        {"repeat", NULL, "each of them plays title after title, until --duration is over", &flags->repeat},
        {"bitrate", "RATE", "at which viewers play; each title's own by default", &flags->bitrate},
        {"preroll", "TIME", "what a player wants in hand before it plays (1s)", &flags->preroll},
        {"buffer", "TIME", "the most that it reads ahead (30s)", &flags->buffer},
        {"timeout", "TIME", "a view fails after this long without a byte (10min)", &flags->timeout},
        {"limit", "TIME", "whoever is still watching then leaves", &flags->limit},
        {"each-view", NULL, "with --json, list every view", &flags->each_view},
        {"svg", "FILE", "plot viewers, stalls and throughput", &flags->svg},
    };
    option_t options[COUNT_OF(own) + WORKLOAD_OPTIONS_WITH_TITLES];
    memcpy(options, own, sizeof own);
    workload_options(&flags->workload, options + COUNT_OF(own));
    const command_line_t line = {
        "coldreel load",
        "[options]",
        "Plays a synthetic workload (1/s for 1min by default) or a request log against live edges,\n"
        "checks the bytes, and reports start-up delay and stalls.",
        options,
        COUNT_OF(own) + WORKLOAD_OPTIONS,
        0,
        0};
    return remote_start(&self->remote, &line, &argc, argv);
}

static bool read_player(load_t *self, failure_t *why) {
    const flags_t *flags = &self->flags;
    programme_t *programme = &self->programme;
    *programme = (programme_t){.preroll_s = 1, .buffer_s = 30, .timeout_s = 600, .limit_s = INFINITY};
    if (!flags->viewers && (flags->urls || flags->ramp || flags->repeat))
        return failure_set(why, "--urls, --ramp and --repeat need --viewers");
    if (flags->viewers && (flags->workload.rate || flags->workload.requests || flags->workload.log))
        return failure_set(why, "give --viewers or a workload (--rate, --requests, --log), not both");
    if (flags->urls && !flags->bitrate)
        return failure_set(why, "--urls needs a --bitrate");
    if (flags->repeat && !flags->workload.duration)
        return failure_set(why, "--repeat needs a --duration");
    return workload_flag("preroll", flags->preroll, QUANTITY_SECONDS, true, &programme->preroll_s, why) &&
           workload_flag("buffer", flags->buffer, QUANTITY_SECONDS, false, &programme->buffer_s, why) &&
           workload_flag("timeout", flags->timeout, QUANTITY_SECONDS, false, &programme->timeout_s, why) &&
           workload_flag("limit", flags->limit, QUANTITY_SECONDS, false, &programme->limit_s, why);
}

static bool use_cluster_file(load_t *self, failure_t *why) {
    config_t *config = config_load(self->remote.config_path, why);
    if (!config)
        return false;
    for (size_t r = 0; r < config->repository_count; r++)
        for (size_t l = 0; l < config->repositories[r].library_count; l++)
            if (config->repositories[r].libraries[l].path)
                venue_find_files(&self->venue, config->repositories[r].libraries[l].path);
    if (config->access.viewers == VIEWERS_SIGNED && !self->flags.urls)
        venue_sign(&self->venue, config->key);
    config_free(&config);
    return true;
}

static bool prepare_showings(load_t *self, failure_t *why) {
    venue_t *venue = &self->venue;
    double bytes_per_s = 0;
    if (!workload_flag("bitrate", self->flags.bitrate, QUANTITY_BYTES_PER_S, false, &bytes_per_s, why))
        return false;
    for (size_t i = 0; i < venue->showing_count; i++) {
        workload_title_t *title = &venue->titles[i];
        if (bytes_per_s > 0)
            title->length_s = title->bytes / bytes_per_s;
        venue->showings[i].bytes_per_s = bytes_per_s > 0 ? bytes_per_s : title->bytes / title->length_s;
    }
    struct stat status;
    if (self->flags.library && (stat(self->flags.library, &status) != 0 || !S_ISDIR(status.st_mode)))
        return failure_set(why, "--library: %s is not a folder", self->flags.library);
    if (self->flags.library)
        venue_find_files(venue, self->flags.library);
    return !self->remote.config_path || use_cluster_file(self, why);
}

static void add_arrival(load_t *self, double time_s, view_t wish) {
    *APPEND(self->arrivals, self->programme.arrival_count) = (arrival_t){time_s, wish};
}

static bool deal_audience(load_t *self, failure_t *why) {
    const flags_t *flags = &self->flags;
    const venue_t *venue = &self->venue;
    double viewers = 0, ramp_s = 0, duration_s = INFINITY, titles = (double)venue->showing_count;
    if (!workload_flag("viewers", flags->viewers, QUANTITY_COUNT, false, &viewers, why) ||
        !workload_flag("titles", flags->workload.titles, QUANTITY_COUNT, false, &titles, why) ||
        !workload_flag("ramp", flags->ramp, QUANTITY_SECONDS, true, &ramp_s, why) ||
        !workload_flag("duration", flags->workload.duration, QUANTITY_SECONDS, false, &duration_s, why))
        return false;
    if (viewers > MOST_VIEWERS)
        return failure_set(why, "--viewers: at most %d", MOST_VIEWERS);
    self->programme.limit_s = fmin(self->programme.limit_s, duration_s);
    self->programme.repeats = flags->repeat != NULL;
    size_t showing_count = (size_t)fmin(titles, (double)venue->showing_count);
    for (size_t i = 0; i < (size_t)viewers; i++) {
        size_t showing = (flags->urls ? i : i / venue->site_count) % showing_count;
        const site_t *site = &venue->sites[flags->urls ? venue->homes[showing] : i % venue->site_count];
        add_arrival(self, ramp_s * (double)i / viewers,
                    (view_t){site, &venue->showings[showing], INFINITY, .watch_s = INFINITY});
    }
    return true;
}

static bool follow_workload(load_t *self, failure_t *why) {
    const venue_t *venue = &self->venue;
    const char **names = NEW_ARRAY(const char *, venue->site_count);
    for (size_t i = 0; i < venue->site_count; i++)
        names[i] = venue->sites[i].name;
    workload_world_t world = {names,
                              venue->site_count,
                              venue->titles,
                              venue->showing_count,
                              venue->showings[0].bytes_per_s,
                              usual_requests_per_s,
                              usual_duration_s};
    workload_t *workload = workload_make(&self->flags.workload, &world, why);
    free(names);
    map_t by_id = {0};
    for (size_t i = 0; i < venue->showing_count; i++)
        map_put_string(&by_id, venue->showings[i].id, &venue->showings[i]);
    bool good = workload != NULL;
    for (size_t i = 0; good && i < workload->request_count; i++) {
        const workload_request_t *request = &workload->requests[i];
        const char *id = workload->titles[request->title].id;
        view_t wish = {&venue->sites[request->edge], map_get_string(&by_id, id), request->patience_s,
                       .watch_s = request->watch_s};
        add_arrival(self, request->time_s, wish);
        good = wish.showing || failure_set(why, "the cluster has no title '%s'", id);
    }
    map_clear(&by_id, NULL);
    workload_free(&workload);
    return good;
}

static int play(load_t *self) {
    self->programme.arrivals = self->arrivals;
    run_t run = run_programme(&self->programme);
    json_t *summary = summary_describe(&run, self->flags.each_view != NULL);
    if (self->remote.json)
        print_json(summary);
    else
        summary_print(summary);
    int status =
        json_number_at(summary, "failed") + json_number_at(summary, "wrong") > 0 ? EXIT_FAILED : EXIT_DONE;
    failure_t why;
    if (self->flags.svg && !summary_plot(&run, self->flags.svg, &why))
        status = remote_complain(&self->remote, EXIT_FAILED, "%s", why.text);
    json_decref(summary);
    run_free(&run);
    return status;
}

static int prepare_and_play(load_t *self) {
    failure_t why;
    const flags_t *flags = &self->flags;
    if (!read_player(self, &why) || (flags->urls && !venue_read_urls(&self->venue, flags->urls, &why)))
        return remote_complain(&self->remote, EXIT_USAGE, "%s", why.text);
    int status = flags->urls ? EXIT_DONE
                             : venue_read_cluster(&self->venue, &self->remote, flags->edges, flags->folder);
    if (status != EXIT_DONE)
        return status;
    if (!prepare_showings(self, &why) || !(flags->viewers ? deal_audience : follow_workload)(self, &why))
        return remote_complain(&self->remote, EXIT_USAGE, "%s", why.text);
    return play(self);
}

int load_main(int argc, char **argv) {
    load_t self = {0};
    int status = read_command_line(&self, argc, argv);
    if (status == OPTIONS_GO_ON)
        status = prepare_and_play(&self);
    venue_free(&self.venue);
    free(self.arrivals);
    return status;
}
