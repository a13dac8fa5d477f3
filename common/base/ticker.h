/* A libuv timer that can be closed at any moment, its own callback included. For one thread. */
#pragma once

#include <stdbool.h>
#include <uv.h>

typedef struct ticker ticker_t;

ticker_t *ticker_open(uv_loop_t *loop, void (*call)(void *context), void *context);
void ticker_after(ticker_t *self, double delay_s);    /* once; replaces the earlier setting */
void ticker_within(ticker_t *self, double delay_s);   /* once, unless it is due sooner already */
void ticker_every(ticker_t *self, double interval_s); /* first after one interval */
void ticker_stop(ticker_t *self);
void ticker_close(ticker_t **self); /* *self may be NULL */
