/* One synthetic viewer: a GET on its own connection, read no faster than its buffer empties. */
#pragma once

#include "common/base/result.h"

#include <stdint.h>
#include <uv.h>

/* A server that viewers go to. */
typedef struct {
    char *name;
    char *authority; /* host:port */
    struct sockaddr_storage address;
} site_t;

/* Something to watch. */
typedef struct {
    char *id;
    char *target; /* of the request */
    char *file;   /* what the bytes must equal, or NULL */
    double bytes_per_s;
    int fd; /* of `file`, while it has readers */
    unsigned readers;
} showing_t;

typedef enum {
    VIEW_COMPLETED,
    VIEW_LEFT,    /* of its own will, after it had started */
    VIEW_RENEGED, /* before it had started */
    VIEW_REFUSED, /* 503 */
    VIEW_FAILED,
    VIEW_WRONG, /* a byte or the length differs from the file */
    VIEW_OUTCOMES,
} outcome_t;

typedef struct {
    const site_t *site;
    showing_t *showing;
    double patience_s, watch_s; /* may be INFINITY */

    outcome_t outcome;
    double asked_s;                 /* on the monotonic clock */
    double first_byte_s, startup_s; /* after that; NAN if it never came to it */
    uint64_t bytes;
    unsigned stalls;
    double stalled_s;
    double in_hand_s; /* still to be played when the view ended */
} view_t;

/* What all viewers of a run share. */
typedef struct {
    uv_loop_t *loop;
    double preroll_s, buffer_s, timeout_s;
    uint64_t bytes, checked_bytes, stalls; /* so far */
    /* `why` is NULL unless the view was refused, failed or wrong. The viewer is gone by then. */
    void (*ended)(void *context, void *owner, const view_t *view, const char *why);
    void *context;
} audience_t;

typedef struct viewer viewer_t;

/* `wish` gives the first four fields of the view. Never calls back before it returns. */
viewer_t *viewer_start(audience_t *audience, const view_t *wish, void *owner);
void viewer_leave(viewer_t *self); /* calls `ended` */
