#include "edge/fetch/notices.h"

#include "common/base/map.h"
#include "common/base/memory.h"

#include <pthread.h>
#include <stdio.h>

struct notices {
    pthread_mutex_t lock;
    map_t by_title;
};

typedef struct {
    double ready_in_s;
    char reason[160];
} notice_t;

notices_t *notices_open(void) {
    notices_t *self = NEW(notices_t);
    pthread_mutex_init(&self->lock, NULL);
    return self;
}

void notices_close(notices_t **self) {
    map_clear(&(*self)->by_title, free);
    pthread_mutex_destroy(&(*self)->lock);
    free(*self);
    *self = NULL;
}

void notices_post(notices_t *self, const char *title_id, double ready_in_s, const char *reason) {
    notice_t *notice = NEW(notice_t);
    notice->ready_in_s = ready_in_s;
    snprintf(notice->reason, sizeof notice->reason, "%s", reason);
    pthread_mutex_lock(&self->lock);
    free(map_put_string(&self->by_title, title_id, notice));
    pthread_mutex_unlock(&self->lock);
}

void notices_remove(notices_t *self, const char *title_id) {
    pthread_mutex_lock(&self->lock);
    free(map_remove_string(&self->by_title, title_id));
    pthread_mutex_unlock(&self->lock);
}

bool notices_read(notices_t *self, const char *title_id, double *ready_in_s, char *reason,
                  size_t reason_size) {
    pthread_mutex_lock(&self->lock);
    const notice_t *notice = map_get_string(&self->by_title, title_id);
    if (notice) {
        *ready_in_s = notice->ready_in_s;
        snprintf(reason, reason_size, "%s", notice->reason);
    }
    pthread_mutex_unlock(&self->lock);
    return notice != NULL;
}
