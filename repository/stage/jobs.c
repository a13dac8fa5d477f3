/* An operator's prefetch, pin, unpin and purge, for the repository's own disk.
 * A title that is read directly is as near as it can be, and counts as done. */
#include "common/config/quantity.h"
#include "proto/jobs.pb-c.h"
#include "repository/stage/parts.h"

/* The titles that a job waits on at once. */
enum { WINDOW = 64 };

static const double report_s = 0.25;

typedef struct {
    reel_t *reel; /* NULL when the place is free */
    stager_request_t *request;
} task_t;

typedef struct job {
    TAILQ_ENTRY(job) link;
    Coldreel__Verb verb;
    Coldreel__JobProgress progress; /* its bytes_done count whole titles */
    reel_t **reels;                 /* by cartridge and position */
    size_t begun;
    task_t window[WINDOW];
    bool saving;
    failure_t error;
} job_t;

struct stage_jobs {
    stage_t *stage;
    ticker_t *ticker;
    TAILQ_HEAD(, job) all;
};

static void finish_task(job_t *job, task_t *task) {
    stager_request_close(&task->request);
    job->progress.titles_done += !task->reel->failure;
    job->progress.bytes_done += task->reel->failure ? 0 : task->reel->title->size;
    if (task->reel->failure && !job->error.text[0])
        failure_write(&job->error, "%s", task->reel->failure);
    stage_settle_soon(task->reel->stage);
    task->reel = NULL;
}

static void advance_task(job_t *job, task_t *task) {
    const reel_t *reel = task->reel;
    bool unpinned = job->verb == COLDREEL__VERB__VERB_PIN && !pins_have(reel->stage->pins, reel->title->id);
    if (!reel->staged || reel->failure || unpinned || !stager_title_missing_bytes(reel->staged)) {
        finish_task(job, task);
    } else if (job->verb == COLDREEL__VERB__VERB_PREFETCH && !task->request) {
        task->request =
            stager_request_open(reel->staged, &(stager_demand_t){.prefetch = true}, job, clock_now_s());
        stage_settle_soon(reel->stage);
    }
}

static void advance(job_t *job) {
    for (task_t *task = job->window; task < job->window + WINDOW; task++) {
        if (task->reel)
            advance_task(job, task);
        while (!task->reel && job->begun < job->progress.titles) {
            task->reel = job->reels[job->begun++];
            advance_task(job, task);
        }
    }
}

void stage_jobs_advance(stage_jobs_t *self) {
    job_t *job;
    TAILQ_FOREACH (job, &self->all, link)
        advance(job);
}

void stage_jobs_forget(stage_jobs_t *self, const reel_t *reel) {
    for (job_t *job = self ? TAILQ_FIRST(&self->all) : NULL; job; job = TAILQ_NEXT(job, link))
        for (task_t *task = job->window; task < job->window + WINDOW; task++)
            if (task->reel == reel)
                stager_request_close(&task->request);
}

static void free_job(stage_jobs_t *self, job_t *job) {
    TAILQ_REMOVE(&self->all, job, link);
    for (task_t *task = job->window; task < job->window + WINDOW; task++)
        stager_request_close(&task->request);
    for (size_t i = 0; i < job->progress.titles; i++)
        reel_release(&job->reels[i]);
    free(job->reels);
    free(job);
}

static void report(stage_jobs_t *self, job_t *job) {
    advance(job);
    Coldreel__JobProgress progress = job->progress;
    progress.finished = !job->saving;
    for (const task_t *task = job->window; task < job->window + WINDOW; task++) {
        progress.finished &= !task->reel;
        if (task->reel)
            progress.bytes_done += task->reel->title->size - stager_title_missing_bytes(task->reel->staged);
    }
    progress.error = progress.finished ? job->error.text : "";
    bus_send(node_coordinator(self->stage->node), &progress.base, NULL);
    if (progress.finished)
        free_job(self, job);
}

static void report_all(void *jobs) {
    stage_jobs_t *self = jobs;
    for (job_t *job = TAILQ_FIRST(&self->all), *next; job; job = next) {
        next = TAILQ_NEXT(job, link);
        report(self, job);
    }
    if (!TAILQ_EMPTY(&self->all))
        ticker_after(self->ticker, report_s);
}

static int by_place(const void *a, const void *b) {
    stager_place_t left = reel_copy(*(reel_t *const *)a)->place,
                   right = reel_copy(*(reel_t *const *)b)->place;
    if (left.cartridge != right.cartridge)
        return left.cartridge < right.cartridge ? -1 : 1;
    return (left.position > right.position) - (left.position < right.position);
}

/* Gives the size of those that go by way of the disk and are not pinned. */
static uint64_t gather(job_t *job, stage_t *stage, const char *target) {
    uint64_t bytes = 0;
    size_t count = 0;
    MAP_FOREACH (entry, &stage->reels) {
        reel_t *reel = entry->value;
        if (!title_id_is_within(entry->key, target))
            continue;
        *APPEND(job->reels, count) = reel_retain(reel);
        reel_try_again(reel, 0);
        job->progress.bytes += reel->title->size;
        bytes += reel->staged && !pins_have(stage->pins, entry->key) ? reel->title->size : 0;
    }
    job->progress.titles = count;
    if (count)
        qsort(job->reels, count, sizeof(reel_t *), by_place);
    return bytes;
}

static void on_saved(void *context, bool done) {
    job_t *job = context;
    job->saving = false;
    if (!done)
        failure_write(&job->error, "the pins could not be saved, and a restart would undo this; see the log");
}

static void set_pinned(job_t *job, bool pinned) {
    for (size_t i = 0; i < job->progress.titles; i++) {
        reel_t *reel = job->reels[i];
        if (reel->staged && stager_title_pin(reel->staged, pinned))
            disk_rank(reel, pinned);
        else if (reel->staged)
            failure_write(&job->error, "%s is pinned, but the disk has no room for it", reel->title->id);
    }
}

static void purge(job_t *job) {
    for (size_t i = 0; i < job->progress.titles; i++)
        if (job->reels[i]->staged && !stager_title_purge(job->reels[i]->staged))
            failure_write(&job->error, "%s is pinned, and stays; unpin it first", job->reels[i]->title->id);
}

/* Nothing is begun that the disk could not hold all of. */
static void begin(job_t *job, stage_t *stage, const char *target) {
    uint64_t bytes = gather(job, stage, target);
    stager_usage_t usage = stager_usage(stage->stager);
    bool pins = job->verb == COLDREEL__VERB__VERB_PIN,
         reads = pins || job->verb == COLDREEL__VERB__VERB_PREFETCH;
    uint64_t room_bytes = pins ? usage.pin_room_bytes : usage.stage_capacity_bytes;
    if (reads && bytes > room_bytes) {
        failure_write(&job->error, "that needs %s, and the repository's disk has room for %s",
                      quantity_format((double)bytes, QUANTITY_BYTES).text,
                      quantity_format((double)room_bytes, QUANTITY_BYTES).text);
    } else if (pins) {
        job->saving = true;
        set_pinned(job, true);
        pins_add(stage->pins, job->reels, job->progress.titles, on_saved, job);
    } else if (job->verb == COLDREEL__VERB__VERB_UNPIN) {
        job->saving = true;
        set_pinned(job, false);
        pins_remove(stage->pins, target, on_saved, job);
    } else if (!reads) {
        purge(job);
    }
    if (reads && !job->error.text[0])
        return;
    job->begun = job->progress.titles;
    job->progress.titles_done = reads ? 0 : job->progress.titles;
    job->progress.bytes_done = reads ? 0 : job->progress.bytes;
}

static void on_job(void *jobs, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    stage_jobs_t *self = jobs;
    const Coldreel__Job *order = message;
    if (peer != node_coordinator(self->stage->node) || order->verb < COLDREEL__VERB__VERB_PREFETCH ||
        order->verb > COLDREEL__VERB__VERB_PURGE)
        return;
    job_t *job = NEW(job_t);
    *job = (job_t){.verb = order->verb, .progress = COLDREEL__JOB_PROGRESS__INIT};
    job->progress.id = order->id;
    TAILQ_INSERT_TAIL(&self->all, job, link);
    begin(job, self->stage, order->target);
    stage_settle_soon(self->stage);
    report_all(self);
}

stage_jobs_t *stage_jobs_open(stage_t *stage) {
    stage_jobs_t *self = NEW(stage_jobs_t);
    self->stage = stage;
    self->ticker = ticker_open(node_loop(stage->node), report_all, self);
    TAILQ_INIT(&self->all);
    bus_handle(node_bus(stage->node), &coldreel__job__descriptor, on_job, self);
    return self;
}

void stage_jobs_close(stage_jobs_t **pointer) {
    stage_jobs_t *self = *pointer;
    bus_forget(node_bus(self->stage->node), self);
    ticker_close(&self->ticker);
    while (!TAILQ_EMPTY(&self->all))
        free_job(self, TAILQ_FIRST(&self->all));
    free(self);
    *pointer = NULL;
}
