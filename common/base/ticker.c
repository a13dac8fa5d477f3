#include "common/base/ticker.h"

#include "common/base/memory.h"

#include <math.h>

struct ticker {
    uv_timer_t timer;
    void (*call)(void *context);
    void *context;
};

/* At least 1 ms: libuv runs a timer that keeps asking for 0 without ever polling again. */
static uint64_t to_ms(double delay_s) {
    return (uint64_t)fmin(fmax(ceil(delay_s * 1000), 1), 1e13);
}

static void on_timer(uv_timer_t *timer) {
    ticker_t *self = timer->data;
    self->call(self->context);
}

ticker_t *ticker_open(uv_loop_t *loop, void (*call)(void *context), void *context) {
    ticker_t *self = NEW(ticker_t);
    uv_timer_init(loop, &self->timer);
    self->timer.data = self;
    self->call = call;
    self->context = context;
    return self;
}

void ticker_after(ticker_t *self, double delay_s) {
    uv_timer_start(&self->timer, on_timer, to_ms(delay_s), 0);
}

void ticker_within(ticker_t *self, double delay_s) {
    if (!uv_is_active((uv_handle_t *)&self->timer) || uv_timer_get_due_in(&self->timer) > to_ms(delay_s))
        ticker_after(self, delay_s);
}

void ticker_every(ticker_t *self, double interval_s) {
    uv_timer_start(&self->timer, on_timer, to_ms(interval_s), to_ms(interval_s));
}

void ticker_stop(ticker_t *self) {
    uv_timer_stop(&self->timer);
}

static void on_closed(uv_handle_t *timer) {
    free(timer->data);
}

void ticker_close(ticker_t **self) {
    if (*self)
        uv_close((uv_handle_t *)&(*self)->timer, on_closed);
    *self = NULL;
}
