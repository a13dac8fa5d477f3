#include "coordinator/cli/load/run.h"

#include "common/base/clock.h"
#include "common/base/log.h"
#include "common/base/memory.h"
#include "common/base/ticker.h"
#include "common/config/quantity.h"

#include <math.h>
#include <stdio.h>
#include <sys/resource.h>
#include <unistd.h>

enum { COMPLAINTS_SHOWN = 10, STARTS_A_TURN = 256, MOMENTS_A_LINE = 40 };
static const double moment_s = 0.25, retry_s = 1;
static const int stop_signals[] = {SIGINT, SIGTERM};

/* An arrival's place in the audience. */
typedef struct {
    struct runner *runner;
    viewer_t *viewer;
    ticker_t *retry;
    size_t views;
} seat_t;

typedef struct runner {
    const programme_t *programme;
    run_t run;
    uv_loop_t loop;
    audience_t audience;
    seat_t *seats;
    size_t arrived, watching, complaints;
    ticker_t *door, *observer, *limit;
    uv_signal_t signals[COUNT_OF(stop_signals)];
    double began_s, observed_s;
    uint64_t observed_bytes;
    bool closing;
} runner_t;

static void take_seat(void *context) {
    seat_t *seat = context;
    runner_t *self = seat->runner;
    size_t wish = ((size_t)(seat - self->seats) + seat->views++) % self->programme->arrival_count;
    seat->viewer = viewer_start(&self->audience, &self->programme->arrivals[wish].wish, seat);
    self->watching++;
    self->run.peak_viewers = MAX(self->run.peak_viewers, self->watching);
}

static void close_down(void *context) {
    runner_t *self = context;
    if (self->closing)
        return;
    self->closing = true;
    for (size_t i = 0; i < self->arrived; i++) {
        ticker_close(&self->seats[i].retry);
        if (self->seats[i].viewer)
            viewer_leave(self->seats[i].viewer);
    }
    ticker_close(&self->door);
    ticker_close(&self->observer);
    ticker_close(&self->limit);
    for (size_t i = 0; i < COUNT_OF(stop_signals); i++)
        uv_close((uv_handle_t *)&self->signals[i], NULL);
}

static void on_view_ended(void *context, void *owner, const view_t *view, const char *why) {
    runner_t *self = context;
    seat_t *seat = owner;
    seat->viewer = NULL;
    self->watching--;
    view_t *kept = APPEND(self->run.views, self->run.view_count);
    *kept = *view;
    kept->asked_s -= self->began_s;
    if (why && self->complaints++ < COMPLAINTS_SHOWN)
        log_warning("%s at %s, after %llu bytes: %s", view->showing->id, view->site->name,
                    (unsigned long long)view->bytes, why);

    if (self->programme->repeats && !self->closing) {
        if (!seat->retry)
            seat->retry = ticker_open(&self->loop, take_seat, seat);
        ticker_after(seat->retry, why ? retry_s : view->in_hand_s);
    } else if (self->watching == 0 && self->arrived == self->programme->arrival_count) {
        close_down(self);
    }
}

static void open_door(void *context) {
    runner_t *self = context;
    for (int started = 0; self->arrived < self->programme->arrival_count; started++) {
        double due_in_s = self->began_s + self->programme->arrivals[self->arrived].time_s - clock_now_s();
        if (due_in_s > 0 || started == STARTS_A_TURN) {
            ticker_after(self->door, due_in_s);
            return;
        }
        seat_t *seat = &self->seats[self->arrived++];
        seat->runner = self;
        take_seat(seat);
    }
    if (self->arrived == 0)
        close_down(self);
}

static void observe(void *context) {
    runner_t *self = context;
    double now_s = clock_now_s(), interval_s = now_s - self->observed_s;
    moment_t *moment = APPEND(self->run.moments, self->run.moment_count);
    *moment = (moment_t){now_s - self->began_s, (double)self->watching,
                         (double)(self->audience.bytes - self->observed_bytes) / interval_s,
                         (double)self->audience.stalls};
    self->run.lag_s = fmax(self->run.lag_s, interval_s - moment_s);
    self->observed_s = now_s;
    self->observed_bytes = self->audience.bytes;

    bool in_place = isatty(STDERR_FILENO);
    if (in_place || self->run.moment_count % MOMENTS_A_LINE == 0)
        fprintf(stderr, "%.0f s: %zu of %zu viewers have come, %zu are watching; %s; %.0f stalls%s",
                moment->time_s, self->arrived, self->programme->arrival_count, self->watching,
                quantity_format(moment->bytes_per_s, QUANTITY_BYTES_PER_S).text, moment->stalls,
                in_place ? "\033[K\r" : "\n");
}

static void on_signal(uv_signal_t *signal, int number) {
    (void)number;
    runner_t *self = signal->data;
    self->run.interrupted = true;
    close_down(self);
}

static void allow_many_connections(void) {
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

run_t run_programme(const programme_t *programme) {
    allow_many_connections();
    runner_t self = {.programme = programme, .seats = NEW_ARRAY(seat_t, programme->arrival_count)};
    uv_loop_init(&self.loop);
    self.audience = (audience_t){&self.loop,           programme->preroll_s,   programme->buffer_s,
                                 programme->timeout_s, .ended = on_view_ended, .context = &self};
    for (size_t i = 0; i < COUNT_OF(stop_signals); i++) {
        uv_signal_init(&self.loop, &self.signals[i]);
        self.signals[i].data = &self;
        uv_signal_start(&self.signals[i], on_signal, stop_signals[i]);
    }
    self.door = ticker_open(&self.loop, open_door, &self);
    self.observer = ticker_open(&self.loop, observe, &self);
    self.limit = ticker_open(&self.loop, close_down, &self);
    self.began_s = self.observed_s = clock_now_s();
    ticker_after(self.door, 0);
    ticker_every(self.observer, moment_s);
    ticker_after(self.limit, programme->limit_s);
    uv_run(&self.loop, UV_RUN_DEFAULT);

    if (isatty(STDERR_FILENO))
        fputs("\033[K", stderr);
    self.run.duration_s = clock_now_s() - self.began_s;
    self.run.checked_bytes = self.audience.checked_bytes;
    uv_loop_close(&self.loop);
    free(self.seats);
    return self.run;
}

void run_free(run_t *self) {
    free(self->views);
    free(self->moments);
    *self = (run_t){0};
}
