#include "edge/jobs/jobs.h"

#include "common/base/log.h"
#include "common/base/memory.h"
#include "edge/jobs/pins.h"
#include "edge/jobs/prefetch.h"
#include "edge/sharing/sharing.h"

enum { MAX_JOBS = 256 };

static const double progress_s = 0.5, upkeep_delay_s = 1, upkeep_retry_s = 30;

typedef struct job {
    jobs_t *owner; /* NULL once it waits only for its pin to be saved */
    LIST_ENTRY(job) link;
    Coldreel__JobProgress progress; /* whose id is 0 for upkeep, which nobody hears of */
    Coldreel__Verb verb;
    char *target;
    prefetch_t *prefetch;
    bool saving;
} job_t;

struct jobs {
    fetcher_t *fetcher;
    LIST_HEAD(, job) running;
    size_t count;
    ticker_t *progress, *upkeep;
};

static void send_progress(job_t *self) {
    if (self->prefetch)
        prefetch_describe(self->prefetch, &self->progress);
    if (self->progress.id)
        bus_send(node_coordinator(self->owner->fetcher->node), &self->progress.base, NULL);
}

static void destroy(job_t *self) {
    if (self->owner) {
        LIST_REMOVE(self, link);
        self->owner->count--;
        self->owner = NULL;
    }
    prefetch_close(&self->prefetch);
    if (self->saving)
        return;
    free(self->target);
    free(self);
}

static void finish(void *context, const char *failure) {
    job_t *self = context;
    if (failure && !self->progress.id) {
        log_warning("cannot keep \"%s\" pinned whole: %s", self->target, failure);
        ticker_within(self->owner->upkeep, upkeep_retry_s);
    }
    self->progress.finished = true;
    if (failure)
        self->progress.error = (char *)failure;
    send_progress(self);
    destroy(self);
}

static void on_saved(void *context, bool saved) {
    job_t *self = context;
    self->saving = false;
    if (!self->owner)
        destroy(self);
    else if (!saved)
        finish(self, "the edge could not save the change, so it lasts only until a restart");
    else if (self->prefetch)
        prefetch_go(self->prefetch);
    else
        finish(self, NULL);
}

static void count_done(job_t *self, uint64_t bytes) {
    self->progress.titles = ++self->progress.titles_done;
    self->progress.bytes = self->progress.bytes_done += bytes;
}

static void set_pin(job_t *self, bool pinned) {
    fetcher_t *fetcher = self->owner->fetcher;
    self->saving = true;
    pins_set(fetcher->pins, self->target, pinned, on_saved, self);
    MAP_FOREACH (entry, &fetcher->stocks) {
        stock_t *stock = entry->value;
        if (!title_id_is_within(stock->title->id, self->target))
            continue;
        if (!pinned && stock->rank == STORE_RANK_PINNED)
            count_done(self, store_title_stored_bytes(stock->blocks));
        if (!pinned)
            stock_keep_until(stock, 0);
        sharing_note_stock(stock);
    }
}

static void on_listed(void *context) {
    job_t *self = context;
    if (self->verb == COLDREEL__VERB__VERB_PIN && self->progress.id)
        set_pin(self, true);
    else
        prefetch_go(self->prefetch);
}

static const prefetch_calls_t prefetch_calls = {.listed = on_listed, .ended = finish};

/* Such as those left by a run whose records were lost. */
static void purge_nameless(fetcher_t *fetcher) {
    size_t count;
    store_title_t **titles = store_list(fetcher->store, &count);
    for (size_t i = 0; i < count; i++) {
        if (!stock_find(fetcher, store_title_version(titles[i])))
            store_drop(titles[i], (block_range_t){0, UINT32_MAX});
        store_title_release(&titles[i]);
    }
    free(titles);
}

static void purge(job_t *self) {
    fetcher_t *fetcher = self->owner->fetcher;
    size_t pinned = 0;
    MAP_FOREACH (entry, &fetcher->stocks) {
        stock_t *stock = entry->value;
        uint64_t bytes = store_title_stored_bytes(stock->blocks);
        if (bytes == 0 || !title_id_is_within(stock->title->id, self->target))
            continue;
        if (!stock->obsolete && pins_cover(fetcher->pins, stock->title->id)) {
            pinned++;
            continue;
        }
        sharing_purge(stock);
        count_done(self, bytes - store_title_stored_bytes(stock->blocks));
    }
    if (!*self->target)
        purge_nameless(fetcher);
    failure_t why;
    failure_write(&why, "%zu pinned %s left in place: unpin first", pinned,
                  pinned == 1 ? "title was" : "titles were");
    finish(self, pinned ? why.text : NULL);
}

static job_t *job_new(jobs_t *owner, uint64_t id, Coldreel__Verb verb, const char *target) {
    job_t *self = NEW(job_t);
    *self = (job_t){.owner = owner,
                    .progress = COLDREEL__JOB_PROGRESS__INIT,
                    .verb = verb,
                    .target = string_copy(target)};
    self->progress.id = id;
    LIST_INSERT_HEAD(&owner->running, self, link);
    owner->count++;
    return self;
}

static void on_job(void *context, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    jobs_t *self = context;
    const Coldreel__Job *order = message;
    if (peer != node_coordinator(self->fetcher->node) || order->id == 0)
        return;
    job_t *job = job_new(self, order->id, order->verb, order->target);
    if (self->count > MAX_JOBS)
        finish(job, "the edge has too many jobs");
    else if (*job->target && !title_id_is_valid(job->target))
        finish(job, "that is not the name of a title or a folder");
    else if (job->verb == COLDREEL__VERB__VERB_PREFETCH || job->verb == COLDREEL__VERB__VERB_PIN)
        job->prefetch = prefetch_open(self->fetcher, job->target, false, &prefetch_calls, job);
    else if (job->verb == COLDREEL__VERB__VERB_UNPIN)
        set_pin(job, false);
    else if (job->verb == COLDREEL__VERB__VERB_PURGE)
        purge(job);
    else
        finish(job, "an edge does not do that");
}

static void report_all(void *context) {
    jobs_t *self = context;
    job_t *job;
    LIST_FOREACH (job, &self->running, link)
        send_progress(job);
}

static void keep_up_pin(void *context, const char *target) {
    jobs_t *self = context;
    job_t *job = job_new(self, 0, COLDREEL__VERB__VERB_PIN, target);
    job->prefetch = prefetch_open(self->fetcher, target, true, &prefetch_calls, job);
}

static void keep_up(void *context) {
    jobs_t *self = context;
    job_t *job;
    LIST_FOREACH (job, &self->running, link) {
        if (job->verb == COLDREEL__VERB__VERB_PIN) {
            ticker_within(self->upkeep, upkeep_delay_s);
            return;
        }
    }
    pins_visit(self->fetcher->pins, keep_up_pin, self);
}

void jobs_note_title(jobs_t *self, const char *title_id) {
    if (pins_cover(self->fetcher->pins, title_id))
        ticker_within(self->upkeep, upkeep_delay_s);
}

jobs_t *jobs_open(fetcher_t *fetcher) {
    jobs_t *self = NEW(jobs_t);
    self->fetcher = fetcher;
    self->progress = ticker_open(node_loop(fetcher->node), report_all, self);
    self->upkeep = ticker_open(node_loop(fetcher->node), keep_up, self);
    ticker_every(self->progress, progress_s);
    ticker_after(self->upkeep, upkeep_delay_s);
    bus_handle(node_bus(fetcher->node), &coldreel__job__descriptor, on_job, self);
    return self;
}

void jobs_close(jobs_t **self) {
    jobs_t *jobs = *self;
    bus_forget(node_bus(jobs->fetcher->node), jobs);
    while (!LIST_EMPTY(&jobs->running))
        destroy(LIST_FIRST(&jobs->running));
    ticker_close(&jobs->progress);
    ticker_close(&jobs->upkeep);
    free(jobs);
    *self = NULL;
}
