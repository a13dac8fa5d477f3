#include "edge/viewers/viewers.h"

#include "common/base/log.h"
#include "common/base/memory.h"
#include "common/base/thread.h"
#include "common/http/listener.h"
#include "edge/viewers/routes.h"
#include "edge/viewers/viewer.h"

#include <pthread.h>
#include <semaphore.h>

typedef struct {
    viewer_loop_t loop;
    viewers_t *viewers;
    pthread_t thread;
    atomic_uint arriving; /* sockets in its mailbox */
} viewer_thread_t;

/* The first thread accepts for all, and deals each socket to the one with the fewest. */
struct viewers {
    fetcher_t *fetcher;
    http_listener_t *listener;
    sem_t started;
    atomic_uint draining_count; /* threads that refuse new viewers */
    bool draining;
    unsigned thread_count;
    viewer_thread_t *threads;
};

typedef struct {
    viewer_thread_t *thread;
    int fd;
} arrival_t;

static unsigned connections(const viewer_thread_t *thread) {
    return http_server_connections(thread->loop.server) + thread->arriving;
}

static void on_arrival(void *context) {
    arrival_t *arrival = context;
    http_server_adopt(arrival->thread->loop.server, arrival->fd);
    arrival->thread->arriving--;
    free(arrival);
}

static void deal(void *viewers, int fd) {
    viewers_t *self = viewers;
    viewer_thread_t *chosen = self->threads;
    for (unsigned i = 1; i < self->thread_count; i++)
        if (connections(&self->threads[i]) < connections(chosen))
            chosen = &self->threads[i];
    if (chosen == self->threads) {
        http_server_adopt(chosen->loop.server, fd);
        return;
    }
    chosen->arriving++;
    mailbox_post(chosen->loop.mailbox, on_arrival, memory_copy(&(arrival_t){chosen, fd}, sizeof(arrival_t)));
}

static void *run(void *context) {
    viewer_thread_t *thread = context;
    viewer_loop_t *loop = &thread->loop;
    pthread_setname_np(pthread_self(), "viewers");
    thread_set_eager(true);
    loop->port = fetch_port_open(thread->viewers->fetcher, &loop->uv);
    sem_post(&thread->viewers->started);
    uv_run(&loop->uv, UV_RUN_DEFAULT);
    uv_loop_close(&loop->uv);
    return NULL;
}

static void prepare(viewers_t *self, viewer_thread_t *thread, node_t *node, replica_t *replica) {
    viewer_loop_t *loop = &thread->loop;
    thread->viewers = self;
    loop->node = node;
    loop->replica = replica;
    loop->mailbox = mailbox_open(&loop->uv);
    loop->pacer = ticker_open(&loop->uv, viewer_wake_due, loop);
    const config_t *config = node_config(node);
    http_server_settings_t settings = {.handler = routes_answer,
                                       .context = loop,
                                       .idle_timeout_s = config->http.idle_timeout_s,
                                       .stall_timeout_s = config->http.stall_timeout_s};
    loop->server = http_server_open(&loop->uv, &settings, NULL);
}

static void start(viewer_thread_t *thread) {
    int error = pthread_create(&thread->thread, NULL, run, thread);
    if (error) {
        log_error("cannot start a thread for viewers: %s", strerror(error));
        abort();
    }
    while (sem_wait(&thread->viewers->started))
        ;
}

/* Gives the loops that it could make: all, unless `why` says otherwise. */
static unsigned make_loops(viewers_t *self, failure_t *why) {
    for (unsigned i = 0; i < self->thread_count; i++) {
        int error = uv_loop_init(&self->threads[i].loop.uv);
        if (error) {
            failure_write(why, "cannot make %u loops for viewers: %s", self->thread_count,
                          uv_strerror(error));
            return i;
        }
    }
    return self->thread_count;
}

viewers_t *viewers_open(node_t *node, fetcher_t *fetcher, replica_t *replica, failure_t *why) {
    const node_config_t *own = node_own_config(node);
    viewers_t *self = NEW(viewers_t);
    self->fetcher = fetcher;
    self->thread_count = own->loops ? own->loops : uv_available_parallelism();
    self->threads = NEW_ARRAY(viewer_thread_t, self->thread_count);
    unsigned made = make_loops(self, why);
    if (made == self->thread_count)
        self->listener = http_listener_open(&self->threads[0].loop.uv, own->http,
                                            node_config(node)->http.max_connections, deal, self, why);
    if (!self->listener) {
        while (made)
            uv_loop_close(&self->threads[--made].loop.uv);
        free(self->threads);
        free(self);
        return NULL;
    }
    sem_init(&self->started, 0, 0);
    for (unsigned i = self->thread_count; i-- > 0;) {
        prepare(self, &self->threads[i], node, replica);
        start(&self->threads[i]);
    }
    return self;
}

static void drain(void *context) {
    viewer_thread_t *thread = context;
    thread->loop.draining = true;
    http_server_drain(thread->loop.server);
    thread->viewers->draining_count++;
}

bool viewers_drain(viewers_t *self) {
    for (unsigned i = 0; i < self->thread_count && !self->draining; i++)
        mailbox_post(self->threads[i].loop.mailbox, drain, &self->threads[i]);
    self->draining = true;
    bool drained = self->draining_count == self->thread_count;
    for (unsigned i = 0; i < self->thread_count; i++)
        drained = drained && self->threads[i].loop.titles_in_hand == 0;
    return drained;
}

static void stop(void *context) {
    viewer_thread_t *thread = context;
    viewer_loop_t *loop = &thread->loop;
    if (thread == thread->viewers->threads)
        http_listener_close(&thread->viewers->listener);
    mailbox_flush(loop->mailbox);
    http_server_close(&loop->server);
    fetch_port_close(&loop->port);
    ticker_close(&loop->pacer);
    heap_free(&loop->resting);
    mailbox_close(&loop->mailbox);
}

/* One after another, so that the first has stopped dealing before the rest stop. */
void viewers_close(viewers_t **pointer) {
    viewers_t *self = *pointer;
    if (!self)
        return;
    for (unsigned i = 0; i < self->thread_count; i++) {
        mailbox_post(self->threads[i].loop.mailbox, stop, &self->threads[i]);
        pthread_join(self->threads[i].thread, NULL);
    }
    sem_destroy(&self->started);
    free(self->threads);
    free(self);
    *pointer = NULL;
}
