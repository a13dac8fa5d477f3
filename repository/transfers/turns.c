#include "repository/transfers/turns.h"

#include "common/base/memory.h"
#include "common/base/ticker.h"

#include <math.h>

/* What waits in a link's queue can no longer be overtaken, so little is let in, and less of a prefetch. */
enum { LINK_QUEUE_BYTES = 4 << 20, PREFETCH_QUEUE_BYTES = 512 << 10 };
static const double link_retry_s = 0.002;
static const double prefetch_behind_s = 1e9;

struct turns {
    heap_t line;
    double joined; /* a count, which keeps equals in order of arrival */
    turn_gate_t gate;
    ticker_t *retry;
    void (*send)(turn_t *turn);
};

static void on_retry(void *self) {
    turns_run(self);
}

turns_t *turns_open(uv_loop_t *loop, void (*send)(turn_t *turn)) {
    turns_t *self = NEW(turns_t);
    self->send = send;
    self->retry = ticker_open(loop, on_retry, self);
    return self;
}

void turns_close(turns_t **self) {
    ticker_close(&(*self)->retry);
    heap_free(&(*self)->line);
    free(*self);
    *self = NULL;
}

void turns_set_gate(turns_t *self, const turn_gate_t *gate) {
    self->gate = gate ? *gate : (turn_gate_t){0};
    ticker_within(self->retry, 0);
}

void turns_join(turns_t *self, turn_t *turn) {
    heap_set(&self->line, &turn->place, turn->dry_s + (turn->is_prefetch ? prefetch_behind_s : 0),
             self->joined++);
}

void turns_leave(turns_t *self, turn_t *turn) {
    heap_remove(&self->line, &turn->place);
}

static double delay_s(const turns_t *self, const turn_t *turn) {
    if (bus_peer_queued_bytes(turn->peer) >= (turn->is_prefetch ? PREFETCH_QUEUE_BYTES : LINK_QUEUE_BYTES))
        return link_retry_s;
    return self->gate.pass ? self->gate.pass(self->gate.context, turn) : 0;
}

void turns_run(turns_t *self) {
    heap_node_t **held = NULL;
    size_t held_count = 0;
    double retry_s = INFINITY;
    for (heap_node_t *place; (place = heap_pop(&self->line));) {
        turn_t *turn = CONTAINER_OF(place, turn_t, place);
        double wait_s = delay_s(self, turn);
        if (wait_s > 0) {
            *APPEND(held, held_count) = place;
            retry_s = fmin(retry_s, wait_s);
        } else {
            self->send(turn);
        }
    }
    for (size_t i = 0; i < held_count; i++)
        heap_set(&self->line, held[i], held[i]->key, held[i]->tie);
    if (held_count)
        ticker_within(self->retry, retry_s);
    free(held);
    if (self->gate.done)
        self->gate.done(self->gate.context);
}
