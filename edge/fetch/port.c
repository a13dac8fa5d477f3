#include "edge/fetch/port.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "edge/fetch/finder.h"
#include "edge/fetch/notices.h"
#include "edge/sharing/views.h"

static const double hit_delay_s = 0.25, sweep_s = 30;

/* A title in steady use is checked in the background, just before its viewers would have to wait. */
static const double refresh_age_s = 0.8 * FINDER_FRESH_S;

struct lookup {
    fetch_port_t *port;
    char *path;
    bool fresh;
    lookup_fn *found; /* NULL once cancelled */
    void *context;
    known_t *known;
    refusal_t refusal;
};

typedef struct {
    title_t *title;
    uint32_t count;
} hits_t;

typedef struct {
    fetcher_t *fetcher;
    map_t hits;
} hit_batch_t;

fetch_port_t *port_retain(fetch_port_t *self) {
    atomic_fetch_add(&self->references, 1);
    return self;
}

void port_release(fetch_port_t *self) {
    if (atomic_fetch_sub(&self->references, 1) > 1)
        return;
    pthread_mutex_destroy(&self->lock);
    free(self);
}

bool port_post(fetch_port_t *self, mailbox_fn *call, void *context) {
    pthread_mutex_lock(&self->lock);
    bool is_open = self->mailbox != NULL;
    if (is_open)
        mailbox_post(self->mailbox, call, context);
    pthread_mutex_unlock(&self->lock);
    return is_open;
}

static void count_on_main(void *context) {
    hit_batch_t *batch = context;
    MAP_FOREACH (entry, &batch->hits) {
        hits_t *hits = entry->value;
        views_count_hits(stock_open(batch->fetcher, hits->title), hits->count);
        title_release(&hits->title);
    }
    map_clear(&batch->hits, free);
    free(batch);
}

/* In one letter: on a shared core, each letter would cost a switch to the main thread and back. */
static void send_hits(void *context) {
    fetch_port_t *self = context;
    hit_batch_t batch = {self->fetcher, self->hits};
    self->hits = (map_t){0};
    if (batch.hits.count)
        mailbox_post(node_mailbox(self->fetcher->node), count_on_main, memory_copy(&batch, sizeof batch));
}

void port_count_hit(fetch_port_t *self, title_t *title) {
    hits_t *hits = map_get(&self->hits, &title->version, sizeof title->version);
    if (!hits) {
        hits = NEW(hits_t);
        *hits = (hits_t){title_retain(title), 0};
        map_put(&self->hits, &title->version, sizeof title->version, hits);
        ticker_within(self->hit_timer, hit_delay_s);
    }
    hits->count++;
}

static void sweep(void *context) {
    fetch_port_t *self = context;
    double now_s = clock_now_s();
    MAP_FOREACH (entry, &self->known) {
        known_t *known = entry->value;
        if (known->retired || now_s - known->checked_s > sweep_s)
            known_release(map_remove_string(&self->known, known->title->id));
    }
}

fetch_port_t *fetch_port_open(fetcher_t *fetcher, uv_loop_t *loop) {
    fetch_port_t *self = NEW(fetch_port_t);
    self->fetcher = fetcher;
    self->references = 1;
    pthread_mutex_init(&self->lock, NULL);
    self->mailbox = mailbox_open(loop);
    self->hit_timer = ticker_open(loop, send_hits, self);
    self->sweep = ticker_open(loop, sweep, self);
    ticker_every(self->sweep, sweep_s);
    return self;
}

void fetch_port_close(fetch_port_t **self) {
    fetch_port_t *port = *self;
    if (!port)
        return;
    mailbox_t *mailbox = port->mailbox;
    pthread_mutex_lock(&port->lock);
    port->mailbox = NULL;
    pthread_mutex_unlock(&port->lock);
    mailbox_close(&mailbox);
    send_hits(port);
    ticker_close(&port->hit_timer);
    ticker_close(&port->sweep);
    map_clear(&port->known, known_release);
    port_release(port);
    *self = NULL;
}

bool fetch_port_wait(fetch_port_t *self, const char *title_id, double *ready_in_s, char *reason,
                     size_t reason_size) {
    return notices_read(self->fetcher->notices, title_id, ready_in_s, reason, reason_size);
}

static void free_lookup(lookup_t *self) {
    known_release(self->known);
    port_release(self->port);
    free(self->path);
    free(self);
}

static void deliver(void *context) {
    lookup_t *self = context;
    known_t *known = self->known;
    if (known)
        known_release(map_put_string(&self->port->known, known->title->id, known_retain(known)));
    if (self->found)
        self->found(self->context, known ? known->title : NULL, known ? NULL : &self->refusal);
    free_lookup(self);
}

static void answer_on_main(void *context, known_t *known, const refusal_t *refusal) {
    lookup_t *self = context;
    if (known)
        self->known = known_retain(known);
    else
        self->refusal = *refusal;
    /* The other thread may free the lookup, and the port with it, before port_post has returned. */
    fetch_port_t *port = port_retain(self->port);
    if (!port_post(port, deliver, self))
        free_lookup(self);
    port_release(port);
}

static void ask_on_main(void *context) {
    lookup_t *self = context;
    char *path = self->path;
    self->path = NULL;
    finder_ask(self->port->fetcher->finder, path, self->fresh, answer_on_main, self);
    free(path);
}

static void refresh_on_main(void *context) {
    lookup_t *self = context;
    finder_ask(self->port->fetcher->finder, self->path, false, NULL, NULL);
    free_lookup(self);
}

static lookup_t *post_lookup(mailbox_fn *call, lookup_t lookup, const char *path) {
    lookup_t *self = memory_copy(&lookup, sizeof lookup);
    self->path = string_copy(path);
    mailbox_post(node_mailbox(port_retain(self->port)->fetcher->node), call, self);
    return self;
}

lookup_t *lookup_start(fetch_port_t *port, const char *path, bool fresh, lookup_fn *found, void *context) {
    known_t *known = known_at(&port->known, path);
    double age_s = known && !known->retired ? clock_now_s() - known->checked_s : INFINITY;
    if (!known || age_s > FINDER_FRESH_S || (fresh && finder_is_near(port->fetcher->finder)))
        return post_lookup(
            ask_on_main, (lookup_t){.port = port, .fresh = fresh, .found = found, .context = context}, path);
    if (age_s > refresh_age_s && !known->refreshing && !atomic_exchange(&known->refreshing, true))
        post_lookup(refresh_on_main, (lookup_t){.port = port}, path);
    found(context, known->title, NULL);
    return NULL;
}

void lookup_cancel(lookup_t **self) {
    if (*self)
        (*self)->found = NULL;
    *self = NULL;
}
