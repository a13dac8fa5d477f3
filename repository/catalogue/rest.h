/* Keeps new and changed files unpublished until they are complete: nobody has them open for writing,
 * where the kernel can tell, and they have stayed the same for a time. One for a library; any thread. */
#pragma once

#include "repository/catalogue/sighting.h"

typedef struct rest rest_t;

typedef enum {
    REST_OVER,
    REST_NEEDED,     /* it has only to stay as it is */
    REST_UNBEGUN,    /* it is being written */
    REST_UNREADABLE, /* see `error` */
} rest_state_t;

typedef struct {
    rest_state_t state;
    double left_s;     /* of REST_NEEDED */
    uint64_t position; /* of REST_OVER, as in library_copy_t */
    int error;
} rest_verdict_t;

rest_t *rest_open(const library_t *library);
void rest_close(rest_t **self);

/* Opens the files, so it blocks. A title that must wait is remembered until it is forgotten or over. */
rest_verdict_t rest_judge(rest_t *self, const char *root, const sighting_t *sighting, double settle_s);

/* Forgets what has not been judged since `time_s`: `id`, or with NULL every such title. */
void rest_forget(rest_t *self, const char *id, double time_s);

/* When the first of the waiting titles is worth another look, by clock_now_s; INFINITY if none waits. */
double rest_due_s(const rest_t *self);

/* Gives the number that wait, and copies of the first `room` ids, for the caller to free. */
size_t rest_list(rest_t *self, char **ids, size_t room);
