#include "coordinator/jobs/jobs.h"

#include "common/base/clock.h"
#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/base/ticker.h"

enum { MAX_JOBS = 200, SILENCE_S = 30 };

static const char *const verb_names[] = {"rescan", "prefetch", "pin", "unpin", "purge"};

typedef struct {
    uint64_t titles, titles_done, bytes, bytes_done;
} progress_t;

/* What one node has to do. */
typedef struct {
    const member_t *member;
    progress_t progress;
    bool finished;
    char *error;
    double heard_s;
} part_t;

typedef struct {
    uint64_t id;
    Coldreel__Verb verb;
    char *target;
    double started_wall_s;
    part_t *parts;
    size_t part_count, running_parts;
} job_t;

struct jobs {
    node_t *node;
    registry_t *registry;
    map_t all; /* by id, the oldest first */
    uint64_t last_id;
    ticker_t *watch;
};

bool jobs_verb_named(const char *name, Coldreel__Verb *verb) {
    for (size_t i = 0; i < COUNT_OF(verb_names); i++) {
        *verb = (Coldreel__Verb)i;
        if (strcmp(name, verb_names[i]) == 0)
            return true;
    }
    return false;
}

static void free_job(void *pointer) {
    job_t *job = pointer;
    for (size_t i = 0; i < job->part_count; i++)
        free(job->parts[i].error);
    free(job->parts);
    free(job->target);
    free(job);
}

static void finish(job_t *job, part_t *part, const char *error) {
    part->finished = true;
    part->error = *error ? string_copy(error) : NULL;
    job->running_parts--;
}

static part_t *running_part(job_t *job, const member_t *member) {
    for (size_t i = 0; job && job->running_parts && i < job->part_count; i++)
        if (job->parts[i].member == member && !job->parts[i].finished)
            return &job->parts[i];
    return NULL;
}

static void on_progress(void *context, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    jobs_t *self = context;
    const Coldreel__JobProgress *given = message;
    job_t *job = map_get(&self->all, &given->id, sizeof given->id);
    part_t *part = running_part(job, registry_of_peer(self->registry, peer));
    if (!part)
        return;
    part->progress = (progress_t){given->titles, given->titles_done, given->bytes, given->bytes_done};
    part->heard_s = clock_now_s();
    if (given->finished)
        finish(job, part, given->error);
}

static void on_down(void *context, member_t *member) {
    jobs_t *self = context;
    MAP_FOREACH (entry, &self->all) {
        part_t *part = running_part(entry->value, member);
        if (part)
            finish(entry->value, part, "it went down before it had finished");
    }
}

static void end_silent_parts(void *context) {
    jobs_t *self = context;
    double deadline_s = clock_now_s() - SILENCE_S;
    MAP_FOREACH (entry, &self->all) {
        job_t *job = entry->value;
        for (size_t i = 0; job->running_parts && i < job->part_count; i++)
            if (!job->parts[i].finished && job->parts[i].heard_s < deadline_s)
                finish(job, &job->parts[i], "it has stopped reporting progress");
    }
}

static bool make_room(jobs_t *self) {
    MAP_FOREACH (entry, &self->all) {
        job_t *job = entry->value;
        if (self->all.count >= MAX_JOBS && !job->running_parts)
            free_job(map_remove(&self->all, &job->id, sizeof job->id));
    }
    return self->all.count < MAX_JOBS;
}

uint64_t jobs_start(jobs_t *self, Coldreel__Verb verb, const char *target, member_t *const *members,
                    size_t count) {
    if (!make_room(self))
        return 0;
    /* From the clock, so that a node still at work for the coordinator's last run is not mistaken. */
    self->last_id = MAX(self->last_id + 1, (uint64_t)(clock_wall_s() * 1000));
    job_t *job = NEW(job_t);
    *job = (job_t){self->last_id, verb, string_copy(target), clock_wall_s(), NEW_ARRAY(part_t, count),
                   count,         count};
    map_put(&self->all, &job->id, sizeof job->id, job);

    Coldreel__Job message = COLDREEL__JOB__INIT;
    message.id = job->id;
    message.verb = verb;
    message.target = job->target;
    for (size_t i = 0; i < count; i++) {
        job->parts[i] = (part_t){.member = members[i], .heard_s = clock_now_s()};
        if (!members[i]->peer || !bus_send(members[i]->peer, &message.base, NULL))
            finish(job, &job->parts[i], "it is down");
    }
    return job->id;
}

static json_t *describe_progress(progress_t progress, bool finished, bool failed) {
    return json_pack("{s:s, s:I, s:I, s:I, s:I}", "state",
                     !finished ? "running"
                     : failed  ? "failed"
                               : "done",
                     "titles", (json_int_t)progress.titles, "titles_done", (json_int_t)progress.titles_done,
                     "bytes", (json_int_t)progress.bytes, "bytes_done", (json_int_t)progress.bytes_done);
}

static json_t *describe(const job_t *job) {
    json_t *nodes = json_array();
    progress_t sum = {0};
    bool failed = false;
    for (const part_t *part = job->parts; part < job->parts + job->part_count; part++) {
        json_t *node = json_pack("{s:s, s:o}", "name", part->member->name, "error", json_text(part->error));
        json_object_update_new(node, describe_progress(part->progress, part->finished, part->error));
        json_array_append_new(nodes, node);
        sum.titles += part->progress.titles;
        sum.titles_done += part->progress.titles_done;
        sum.bytes += part->progress.bytes;
        sum.bytes_done += part->progress.bytes_done;
        failed = failed || part->error;
    }
    json_t *out = json_pack("{s:I, s:s, s:o, s:f}", "id", (json_int_t)job->id, "verb", verb_names[job->verb],
                            "target", json_text(job->target), "started_s", job->started_wall_s);
    json_object_update_new(out, describe_progress(sum, !job->running_parts, failed));
    json_object_set_new(out, "nodes", nodes);
    return out;
}

json_t *jobs_describe(const jobs_t *self, uint64_t id) {
    const job_t *job = map_get(&self->all, &id, sizeof id);
    return job ? describe(job) : NULL;
}

json_t *jobs_describe_all(const jobs_t *self) {
    json_t *all = json_array();
    for (const map_entry_t *entry = self->all.newest; entry; entry = entry->older)
        json_array_append_new(all, describe(entry->value));
    return all;
}

jobs_t *jobs_open(node_t *node, registry_t *registry) {
    jobs_t *self = NEW(jobs_t);
    *self = (jobs_t){.node = node, .registry = registry};
    self->watch = ticker_open(node_loop(node), end_silent_parts, self);
    ticker_every(self->watch, 1);
    bus_handle(node_bus(node), &coldreel__job_progress__descriptor, on_progress, self);
    registry_watch(registry, (registry_watcher_t){.down = on_down, .context = self});
    return self;
}

void jobs_close(jobs_t **pointer) {
    jobs_t *self = *pointer;
    if (!self)
        return;
    bus_forget(node_bus(self->node), self);
    ticker_close(&self->watch);
    map_clear(&self->all, free_job);
    free(self);
    *pointer = NULL;
}
