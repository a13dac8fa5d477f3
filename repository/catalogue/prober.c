/* The queue of titles to probe. Those that viewers ask for go first. */
#include "common/base/memory.h"
#include "common/metrics/metrics.h"
#include "repository/catalogue/parts.h"
#include "repository/catalogue/probe.h"

#include <sys/resource.h>
#include <unistd.h>

METRIC(waiting, METRIC_GAUGE, "coldreel_probe_queue_titles",
       "Titles whose duration has yet to be looked for.")

enum { NICENESS = 10 };

struct prober {
    catalogue_t *catalogue;
    workers_t *worker;
    entry_list_t queue;
    entry_t *entry; /* being probed */
    library_t *library;
};

static void probe_next(prober_t *self);

/* On Linux this is for the one thread, and for the programs that it runs. */
static void be_nice(void *unused) {
    (void)unused;
    setpriority(PRIO_PROCESS, (id_t)gettid(), MAX(NICENESS, getpriority(PRIO_PROCESS, 0)));
}

static void run_probe(void *prober) {
    prober_t *self = prober;
    catalogue_t *catalogue = self->catalogue;
    probe_title(catalogue->records, (place_t){self->library, ""}, library_root(self->library),
                self->entry->id, PROBE_PATIENTLY, &catalogue->is_closing);
    records_flush(catalogue->records);
}

static void end_probe(void *prober) {
    prober_t *self = prober;
    self->entry = NULL;
    metric_add(&waiting, -1);
    probe_next(self);
}

/* The library in which to probe it; NULL if there is no need, or none without a mount. */
static library_t *library_to_probe(const entry_t *entry) {
    if (!entry->title || entry->was_probed || !probe_is_wanted(entry->title))
        return NULL;
    for (size_t i = 0; i < entry->current_count; i++)
        if (library_root(entry->copies[i]->library))
            return entry->copies[i]->library;
    return NULL;
}

static void probe_next(prober_t *self) {
    for (entry_t *entry;
         !self->entry && !self->catalogue->is_closing && (entry = TAILQ_FIRST(&self->queue));) {
        TAILQ_REMOVE(&self->queue, entry, to_probe);
        entry->is_to_probe = false;
        if (!(self->library = library_to_probe(entry))) {
            metric_add(&waiting, -1);
            continue;
        }
        entry->was_probed = true;
        self->entry = entry;
        workers_submit(self->worker, run_probe, self->catalogue->mailbox, end_probe, self);
    }
}

void prober_offer(prober_t *self, entry_t *entry, bool is_asked_for) {
    if (!library_to_probe(entry) || (entry->is_to_probe && !is_asked_for))
        return;
    if (entry->is_to_probe)
        TAILQ_REMOVE(&self->queue, entry, to_probe);
    else
        metric_add(&waiting, 1);
    if (is_asked_for)
        TAILQ_INSERT_HEAD(&self->queue, entry, to_probe);
    else
        TAILQ_INSERT_TAIL(&self->queue, entry, to_probe);
    entry->is_to_probe = true;
    probe_next(self);
}

prober_t *prober_open(catalogue_t *catalogue) {
    prober_t *self = NEW(prober_t);
    self->catalogue = catalogue;
    self->worker = workers_open("probe", 1);
    TAILQ_INIT(&self->queue);
    workers_submit(self->worker, be_nice, NULL, NULL, NULL);
    return self;
}

void prober_finish(prober_t *self) {
    workers_close(&self->worker);
}

void prober_close(prober_t **self) {
    free(*self);
    *self = NULL;
}
