/* When each library is scanned. A round reads the known volumes, has the stage survey the library, and
 * removes the volumes that have left it. A job waits for rounds that began after it came. */
#include "common/base/clock.h"
#include "common/base/json.h"
#include "common/base/log.h"
#include "common/base/memory.h"
#include "common/base/ticker.h"
#include "common/metrics/metrics.h"
#include "proto/jobs.pb-c.h"
#include "repository/catalogue/parts.h"

METRIC_BY(scan_seconds, METRIC_GAUGE, "coldreel_scan_seconds", "How long a library's last scan took.",
          "library")
METRIC_BY(readable, METRIC_GAUGE, "coldreel_library_readable",
          "1 if a library's last scan could read it, else 0.", "library")

static const double tick_s = 0.25, retry_s = 10, replicas_s = 10;

typedef struct {
    rescans_t *owner;
    shelf_t *shelf;
    uint64_t begun, ended, wanted; /* counts of rounds */
    bool is_surveying, is_looking_again;
    double began_s, ended_s;
    char **volumes;
    size_t volume_count;
    failure_t why;   /* of this round; empty if it goes well */
    failure_t error; /* of the last one */
} rounds_t;

typedef struct {
    bus_peer_t *peer;
    uint64_t id;
    uint64_t *rounds;  /* that each library must end */
    double scanned_s;  /* when they had, or 0 */
    uint64_t sequence; /* the catalogue's, then */
} job_t;

struct rescans {
    catalogue_t *catalogue;
    ticker_t *ticker;
    job_t *jobs;
    size_t job_count;
    rounds_t libraries[];
};

static void begin_if_wanted(rounds_t *self);

static const char *name_of(const rounds_t *self) {
    return library_config(self->shelf->library)->name;
}

static void submit(rounds_t *self, mailbox_fn *work, mailbox_fn *done) {
    workers_submit(self->shelf->workers, work, self->owner->catalogue->mailbox, done, self);
}

static void free_volumes(rounds_t *self) {
    while (self->volume_count)
        free(self->volumes[--self->volume_count]);
    free(self->volumes);
    self->volumes = NULL;
}

/* Whether the replicas list what a job's scans found, or have had time enough to. */
static bool is_listed(catalogue_t *catalogue, job_t *job) {
    if (job->scanned_s == 0) {
        const entry_t *latest = TAILQ_LAST(&catalogue->entries.by_sequence, entry_list);
        job->sequence = latest ? latest->sequence : 0;
        job->scanned_s = clock_now_s();
    }
    return listing_has_reached_all(catalogue->listing, job->sequence) ||
           clock_now_s() > job->scanned_s + replicas_s;
}

/* Says whether the job is finished. */
static bool report(const rescans_t *self, job_t *job) {
    Coldreel__JobProgress progress = COLDREEL__JOB_PROGRESS__INIT;
    text_t errors = {0};
    progress.id = job->id;
    progress.finished = true;
    progress.titles = progress.titles_done = self->catalogue->entries.title_count;
    for (size_t i = 0; i < self->catalogue->shelf_count; i++) {
        const rounds_t *rounds = &self->libraries[i];
        progress.finished &= rounds->ended >= job->rounds[i];
        if (rounds->ended >= job->rounds[i] && rounds->error.text[0])
            text_format(&errors, "%slibrary %s: %s", errors.length ? "; " : "", name_of(rounds),
                        rounds->error.text);
    }
    progress.finished = progress.finished && is_listed(self->catalogue, job);
    if (progress.finished && errors.length)
        progress.error = errors.data;
    bus_send(job->peer, &progress.base, NULL);
    text_free(&errors);
    return progress.finished;
}

static void remove_job(rescans_t *self, size_t index) {
    free(self->jobs[index].rounds);
    self->jobs[index] = self->jobs[--self->job_count];
}

static void log_round(const rounds_t *self) {
    if (self->why.text[0] && strcmp(self->why.text, self->error.text) != 0)
        log_warning("library %s: %s; its titles stay in the catalogue", name_of(self), self->why.text);
    else if (!self->why.text[0] && (self->error.text[0] || !self->shelf->is_scanned))
        log_info("library %s: scanned in %.1f s; the catalogue has %zu titles", name_of(self),
                 self->ended_s - self->began_s, self->owner->catalogue->entries.title_count);
}

static void end_round(void *rounds) {
    rounds_t *self = rounds;
    catalogue_t *catalogue = self->owner->catalogue;
    if (catalogue->is_closing)
        return;
    free_volumes(self);
    self->ended++;
    self->ended_s = clock_now_s();
    log_round(self);
    self->error = self->why;
    self->shelf->is_scanned = true;
    metric_set(metric_child(&scan_seconds, name_of(self), NULL), self->ended_s - self->began_s);
    metric_set(metric_child(&readable, name_of(self), NULL), !self->error.text[0]);
    if (catalogue_is_scanned(catalogue))
        node_set_unready(catalogue->node, NULL);
    listing_note_change(catalogue->listing);
    begin_if_wanted(self);
}

static void remove_other_volumes(void *rounds) {
    rounds_t *self = rounds;
    records_keep_volumes(self->owner->catalogue->records, self->shelf->library, self->volumes,
                         self->volume_count);
}

static bool visit_volume(void *rounds, const char *volume, const char *root) {
    rounds_t *self = rounds;
    return scanner_scan(self->shelf->scanner, volume, root, &self->why);
}

static void end_survey(void *rounds, const char *const *volumes, size_t count, const char *error) {
    rounds_t *self = rounds;
    self->is_surveying = false;
    if (self->owner->catalogue->is_closing)
        return;
    if (error) {
        failure_write(&self->why, "%s", error);
        mailbox_post(self->owner->catalogue->mailbox, end_round, self);
        return;
    }
    free_volumes(self);
    for (size_t i = 0; i < count; i++)
        *APPEND(self->volumes, self->volume_count) = string_copy(volumes[i]);
    submit(self, remove_other_volumes, end_round);
}

static void read_known_volumes(void *rounds) {
    rounds_t *self = rounds;
    self->volumes =
        records_known_volumes(self->owner->catalogue->records, self->shelf->library, &self->volume_count);
}

static void begin_survey(void *rounds) {
    rounds_t *self = rounds;
    if (self->owner->catalogue->is_closing)
        return;
    self->is_surveying = true;
    library_survey_t survey = {.visit = visit_volume,
                               .done = end_survey,
                               .context = self,
                               .known = (const char *const *)self->volumes,
                               .known_count = self->volume_count};
    stage_survey(self->owner->catalogue->stage, self->shelf->library, &survey);
}

static void begin_if_wanted(rounds_t *self) {
    if (self->begun > self->ended || self->begun >= self->wanted)
        return;
    self->begun++;
    self->began_s = clock_now_s();
    self->why.text[0] = '\0';
    submit(self, read_known_volumes, begin_survey);
}

/* Gives the round that will see the library as it is now. */
static uint64_t request(rounds_t *self) {
    self->wanted = self->begun + 1;
    begin_if_wanted(self);
    return self->wanted;
}

void rescans_request(rescans_t *self, const library_t *library) {
    for (size_t i = 0; i < self->catalogue->shelf_count; i++)
        if (self->libraries[i].shelf->library == library)
            request(&self->libraries[i]);
}

static void look_again(void *rounds) {
    scanner_look_again(((rounds_t *)rounds)->shelf->scanner);
}

static void end_look_again(void *rounds) {
    ((rounds_t *)rounds)->is_looking_again = false;
}

/* A folder that was away is tried again soon; that would be too dear with cartridges. */
static void start_what_is_due(rounds_t *self, double rescan_s) {
    if (self->begun > self->ended)
        return;
    bool has_root = library_root(self->shelf->library) != NULL;
    double idle_s = clock_now_s() - self->ended_s;
    if ((rescan_s > 0 && idle_s >= rescan_s) || (has_root && self->error.text[0] && idle_s >= retry_s)) {
        request(self);
    } else if (has_root && !self->is_looking_again && clock_now_s() >= scanner_due_s(self->shelf->scanner)) {
        self->is_looking_again = true;
        submit(self, look_again, end_look_again);
    }
}

static void tick(void *rescans) {
    rescans_t *self = rescans;
    for (size_t i = self->job_count; i-- > 0;)
        if (report(self, &self->jobs[i]))
            remove_job(self, i);
    for (size_t i = 0; i < self->catalogue->shelf_count; i++)
        start_what_is_due(&self->libraries[i], node_config(self->catalogue->node)->rescan_s);
}

static void on_job(void *rescans, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    rescans_t *self = rescans;
    const Coldreel__Job *order = message;
    if (order->verb != COLDREEL__VERB__VERB_RESCAN || bus_peer_role(peer) != ROLE_COORDINATOR)
        return;
    job_t *job = APPEND(self->jobs, self->job_count);
    *job = (job_t){
        .peer = peer, .id = order->id, .rounds = NEW_ARRAY(uint64_t, self->catalogue->shelf_count + 1)};
    for (size_t i = 0; i < self->catalogue->shelf_count; i++)
        job->rounds[i] = request(&self->libraries[i]);
}

static void on_peer(void *rescans, bus_peer_t *peer, bool up) {
    rescans_t *self = rescans;
    for (size_t i = self->job_count; !up && i-- > 0;)
        if (self->jobs[i].peer == peer)
            remove_job(self, i);
}

static json_t *describe(void *rescans) {
    const rescans_t *self = rescans;
    json_t *list = json_array();
    for (size_t i = 0; i < self->catalogue->shelf_count; i++) {
        const rounds_t *rounds = &self->libraries[i];
        json_array_append_new(list, json_pack("{s:o, s:b, s:o}", "library", json_text(name_of(rounds)),
                                              "scanning", rounds->begun > rounds->ended, "error",
                                              json_text(rounds->error.text)));
    }
    return list;
}

rescans_t *rescans_open(catalogue_t *catalogue) {
    rescans_t *self = memory_zeroed(1, sizeof *self + catalogue->shelf_count * sizeof self->libraries[0]);
    self->catalogue = catalogue;
    self->ticker = ticker_open(node_loop(catalogue->node), tick, self);
    ticker_every(self->ticker, tick_s);
    bus_handle(node_bus(catalogue->node), &coldreel__job__descriptor, on_job, self);
    bus_watch(node_bus(catalogue->node), on_peer, self);
    node_add_report(catalogue->node, "scans", 1, describe, self);
    node_set_unready(catalogue->node, catalogue->shelf_count ? "scanning its libraries" : NULL);
    for (size_t i = 0; i < catalogue->shelf_count; i++) {
        self->libraries[i] = (rounds_t){.owner = self, .shelf = &catalogue->shelves[i]};
        request(&self->libraries[i]);
    }
    return self;
}

bool rescans_are_surveying(const rescans_t *self) {
    for (size_t i = 0; i < self->catalogue->shelf_count; i++)
        if (self->libraries[i].is_surveying)
            return true;
    return false;
}

void rescans_close(rescans_t **pointer) {
    rescans_t *self = *pointer;
    bus_forget(node_bus(self->catalogue->node), self);
    ticker_close(&self->ticker);
    while (self->job_count)
        remove_job(self, 0);
    for (size_t i = 0; i < self->catalogue->shelf_count; i++)
        free_volumes(&self->libraries[i]);
    free(self->jobs);
    free(self);
    *pointer = NULL;
}
