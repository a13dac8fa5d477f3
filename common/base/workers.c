#include "common/base/workers.h"

#include "common/base/log.h"
#include "common/base/memory.h"
#include "common/base/thread.h"

#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/queue.h>

typedef struct task {
    STAILQ_ENTRY(task) link;
    mailbox_fn *work, *done;
    mailbox_t *reply;
    void *context;
} task_t;

STAILQ_HEAD(queue, task);

struct workers {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct queue usual, urgent, *last_served;
    bool closing, is_behind;
    unsigned thread_count;
    pthread_t threads[];
};

static task_t *next_task(workers_t *self) {
    pthread_mutex_lock(&self->lock);
    while (STAILQ_EMPTY(&self->usual) && STAILQ_EMPTY(&self->urgent) && !self->closing)
        pthread_cond_wait(&self->changed, &self->lock);
    bool is_usual_due = self->last_served == &self->urgent && !STAILQ_EMPTY(&self->usual);
    self->last_served = is_usual_due || STAILQ_EMPTY(&self->urgent) ? &self->usual : &self->urgent;
    task_t *task = STAILQ_FIRST(self->last_served);
    if (task)
        STAILQ_REMOVE_HEAD(self->last_served, link);
    pthread_mutex_unlock(&self->lock);
    return task;
}

static void *run(void *workers) {
    workers_t *self = workers;
    if (self->is_behind)
        thread_give_way();
    for (task_t *task; (task = next_task(self)); free(task)) {
        task->work(task->context);
        if (task->done)
            mailbox_post(task->reply, task->done, task->context);
    }
    return NULL;
}

static workers_t *start(const char *name, unsigned threads, bool is_behind) {
    workers_t *self = memory_zeroed(1, sizeof *self + threads * sizeof self->threads[0]);
    pthread_mutex_init(&self->lock, NULL);
    pthread_cond_init(&self->changed, NULL);
    STAILQ_INIT(&self->usual);
    STAILQ_INIT(&self->urgent);
    self->is_behind = is_behind;
    self->thread_count = threads;
    char thread_name[16];
    snprintf(thread_name, sizeof thread_name, "%s", name);
    for (unsigned i = 0; i < threads; i++) {
        int error = pthread_create(&self->threads[i], NULL, run, self);
        if (error) {
            log_error("cannot start a thread for %s: %s", name, strerror(error));
            abort();
        }
        pthread_setname_np(self->threads[i], thread_name);
    }
    return self;
}

workers_t *workers_open(const char *name, unsigned threads) {
    return start(name, threads, false);
}

workers_t *workers_open_behind(const char *name, unsigned threads) {
    return start(name, threads, true);
}

static void enqueue(workers_t *self, struct queue *queue, task_t wish) {
    task_t *task = memory_copy(&wish, sizeof wish);
    pthread_mutex_lock(&self->lock);
    STAILQ_INSERT_TAIL(queue, task, link);
    pthread_mutex_unlock(&self->lock);
    pthread_cond_signal(&self->changed);
}

void workers_submit(workers_t *self, mailbox_fn *work, mailbox_t *reply, mailbox_fn *done, void *context) {
    enqueue(self, &self->usual, (task_t){.work = work, .done = done, .reply = reply, .context = context});
}

void workers_submit_urgent(workers_t *self, mailbox_fn *work, void *context) {
    enqueue(self, &self->urgent, (task_t){.work = work, .context = context});
}

void workers_close(workers_t **pointer) {
    workers_t *self = *pointer;
    if (!self)
        return;
    pthread_mutex_lock(&self->lock);
    self->closing = true;
    pthread_cond_broadcast(&self->changed);
    pthread_mutex_unlock(&self->lock);
    for (unsigned i = 0; i < self->thread_count; i++)
        pthread_join(self->threads[i], NULL);
    pthread_cond_destroy(&self->changed);
    pthread_mutex_destroy(&self->lock);
    free(self);
    *pointer = NULL;
}
