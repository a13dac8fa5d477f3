/* What a viewer loop's lookups and readers share. It belongs to that loop's thread unless said otherwise. */
#pragma once

#include "edge/fetch/parts.h"

#include <pthread.h>

struct fetch_port {
    fetcher_t *fetcher;
    map_t known; /* known_t by id */
    map_t hits;  /* views of whole titles that the main loop has not been told of, by version */
    ticker_t *hit_timer, *sweep;

    /* The main thread may still have things to say after the port has closed. */
    atomic_uint references;
    pthread_mutex_t lock;
    mailbox_t *mailbox; /* NULL once closed; other threads take the lock */
};

/* These three are for any thread. port_post gives false, and posts nothing, once the port is closed. */
fetch_port_t *port_retain(fetch_port_t *self);
void port_release(fetch_port_t *self);
bool port_post(fetch_port_t *self, mailbox_fn *call, void *context);

void port_count_hit(fetch_port_t *self, title_t *title);
