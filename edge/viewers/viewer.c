#include "edge/viewers/viewer.h"

#include "common/base/clock.h"
#include "common/base/log.h"
#include "common/base/memory.h"
#include "common/metrics/metrics.h"
#include "common/policy/pacing.h"
#include "edge/tally/tally.h"
#include "edge/viewers/answer.h"

METRIC(sent_bytes, METRIC_COUNTER, "coldreel_viewer_bytes_total", "Bytes of titles sent to viewers.")
METRIC(viewers, METRIC_GAUGE, "coldreel_viewers", "Requests that are being sent a title, or waiting for it.")
METRIC(startup_delay, METRIC_SECONDS, "coldreel_startup_delay_seconds",
       "Time from a request for the start of a title to its first byte.")
METRIC(seek_delay, METRIC_SECONDS, "coldreel_seek_delay_seconds",
       "Time from a request for any other part of a title to its first byte.")
METRIC(stalls, METRIC_COUNTER, "coldreel_stalls_total",
       "Times that a paced viewer's modelled buffer ran dry while the edge lacked the data.")
METRIC(cuts, METRIC_COUNTER, "coldreel_viewer_cuts_total",
       "Answers cut short because the rest of the title could not be had.")

enum { MOST_BYTES_A_SEND = 4 << 20 };

static const double first_probe_check_s = 2, fastest_rate = 16;

typedef struct {
    viewer_loop_t *loop;
    http_exchange_t *exchange;
    const char *path; /* NULL once the answer has begun */
    double asked_s;
    lookup_t *lookup;
    answer_t answer;
    size_t part;
    reader_t *reader;
    uint64_t offset, end; /* of what is left of the part, in the title */
    pacing_t pacing;
    heap_node_t rest;
    double probe_check_s; /* when to ask again whether the title's bitrate is known */
    bool paced, lacks_data, looking_up, looked_again, finished;
} viewer_t;

static void pump(void *viewer);

/* Whether the player has run dry, and by our fault: one that stops reading has only paused. */
static void count_stall(viewer_t *self, double now_s) {
    if (self->paced && !self->path && pacing_play(&self->pacing, now_s) && self->lacks_data)
        metric_add(&stalls, 1);
}

/* Once the exchange has ended. Inside lookup_start, the freeing is left to look_up. */
static void finish(void *viewer) {
    viewer_t *self = viewer;
    if (self->lacks_data)
        count_stall(self, clock_now_s());
    if (self->lookup)
        lookup_cancel(&self->lookup);
    if (self->reader)
        reader_close(&self->reader);
    heap_remove(&self->loop->resting, &self->rest);
    answer_close(&self->answer);
    self->loop->titles_in_hand--;
    metric_add(&viewers, -1);
    self->finished = true;
    if (!self->looking_up)
        free(self);
}

static void look_up(viewer_t *self, const char *path, bool fresh, lookup_fn *found) {
    bool nested = self->looking_up;
    char *folder =
        string_ends_with_any_case(path, "/") ? string_format("%.*s", (int)strlen(path) - 1, path) : NULL;
    self->looking_up = true;
    lookup_t *lookup = lookup_start(self->loop->port, folder ? folder : path, fresh, found, self);
    free(folder);
    self->looking_up = nested;
    if (lookup)
        self->lookup = lookup;
    else if (self->finished && !nested)
        free(self);
}

static void open_part(viewer_t *self) {
    http_range_t part = answer_part(&self->answer, self->part);
    self->offset = part.first;
    self->end = part.end;
    if (self->reader)
        reader_close(&self->reader);
    self->reader =
        reader_open(self->loop->port, self->answer.title, part.first, part.end, self->paced, pump, self);
}

static void on_found(void *viewer, title_t *title, const refusal_t *refusal) {
    viewer_t *self = viewer;
    self->lookup = NULL;
    if (!title)
        answer_refusal(self->exchange, refusal);
    if (!title || !answer_open(&self->answer, self->exchange, title, self->path)) {
        finish(self);
        return;
    }
    self->paced = node_config(self->loop->node)->pacing.enabled && self->answer.part_count == 1 &&
                  pacing_applies(title, self->answer.media_type);
    open_part(self);
    pump(self);
}

static void on_found_again(void *viewer, title_t *title, const refusal_t *refusal) {
    viewer_t *self = viewer;
    self->lookup = NULL;
    bool unchanged = title && version_equals(&title->version, &self->answer.title->version);
    if (unchanged) {
        answer_refusal(self->exchange, reader_refusal(self->reader));
        finish(self);
        return;
    }
    reader_close(&self->reader);
    answer_close(&self->answer);
    on_found(self, title, refusal);
}

/* Before the first byte, the cause may be a version replaced since the lookup; the new one will do. */
static void fail(viewer_t *self) {
    if (self->path && !self->looked_again) {
        self->looked_again = true;
        look_up(self, self->path, true, on_found_again);
        return;
    }
    const refusal_t *refusal = reader_refusal(self->reader);
    if (self->path) {
        answer_refusal(self->exchange, refusal);
    } else {
        log_warning("cut off a viewer of %s: %s", self->answer.title->id, refusal->reason);
        metric_add(&cuts, 1);
        http_end(self->exchange);
    }
    finish(self);
}

static void on_probe_checked(void *viewer, title_t *title, const refusal_t *refusal __attribute__((unused))) {
    viewer_t *self = viewer;
    self->lookup = NULL;
    if (!title || !title->probed || !version_equals(&title->version, &self->answer.title->version))
        return;
    title_release(&self->answer.title);
    self->answer.title = title_retain(title);
    pacing_retime(&self->pacing, title, answer_part(&self->answer, 0).first, self->offset);
    pump(self);
}

static pacing_settings_t pacing_settings(const viewer_t *self) {
    const config_t *config = node_config(self->loop->node);
    return (pacing_settings_t){config->pacing.buffer_s, config->pacing.speed};
}

static double playing_rate(http_exchange_t *exchange) {
    const char *rate = http_query(exchange, "rate");
    return rate ? fmin(fmax(strtod(rate, NULL), 1), fastest_rate) : 1;
}

static uint64_t due_end(const viewer_t *self, double now_s) {
    if (!self->paced || self->loop->draining || !node_config(self->loop->node)->pacing.enabled)
        return self->end;
    pacing_settings_t settings = pacing_settings(self);
    uint64_t end = pacing_due_end(&self->pacing, &settings, self->answer.title, now_s);
    return MIN(end, self->end);
}

/* A guessed bitrate that is too low would starve the player, so it is checked at doubling intervals. */
static void rest(viewer_t *self, double now_s) {
    pacing_settings_t settings = pacing_settings(self);
    heap_set(&self->loop->resting, &self->rest, pacing_next_s(&settings, now_s), 0);
    if (heap_first(&self->loop->resting) == &self->rest)
        ticker_after(self->loop->pacer, self->rest.key - now_s);
    if (!self->answer.title->probed && !self->lookup && now_s >= self->probe_check_s) {
        self->probe_check_s = now_s + fmax(now_s - self->pacing.started_s, first_probe_check_s);
        look_up(self, self->answer.title->id, false, on_probe_checked);
    }
}

static void begin(viewer_t *self, double now_s) {
    const title_t *title = self->answer.title;
    bool is_start =
        title->entry ? strcmp(self->path + strlen(title->id) + 1, title->entry) == 0 : self->offset == 0;
    metric_observe(is_start ? &startup_delay : &seek_delay, now_s - self->asked_s);
    self->path = NULL;
    answer_begin(&self->answer, self->exchange, pump);
    answer_send_delimiter(&self->answer, self->exchange, 0);
}

/* Sends some of the bytes before `end`. False when the viewer must wait, or is no more. */
static bool send_span(viewer_t *self, uint64_t end, double now_s) {
    store_span_t span;
    size_t size = (size_t)MIN(end - self->offset, MOST_BYTES_A_SEND);
    result_t result = reader_next(self->reader, self->offset, size, self->pacing.ahead_s, &span);
    self->lacks_data = result != RESULT_DONE;
    if (result == RESULT_FAILED)
        fail(self);
    if (result != RESULT_DONE)
        return false;
    if (self->path)
        begin(self, now_s);
    size_t sent = http_send_file(self->exchange, span.fd, span.file_offset, span.size);
    bool whole = sent == span.size;
    store_span_release(&span);
    self->offset += sent;
    metric_add(&sent_bytes, (double)sent);
    tally_add(self->answer.title, TALLY_VIEWER_BYTES, sent);
    if (self->paced) {
        pacing_settings_t settings = pacing_settings(self);
        pacing_sent(&self->pacing, &settings, self->answer.title, self->offset);
    }
    return whole;
}

/* False after the last part, when the viewer is no more. */
static bool next_part(viewer_t *self) {
    answer_send_delimiter(&self->answer, self->exchange, ++self->part);
    if (self->part < self->answer.part_count) {
        open_part(self);
        return true;
    }
    http_end(self->exchange);
    finish(self);
    return false;
}

/* Sends until the socket is full, the data is missing or no more is due; each of those calls it again. */
static void pump(void *viewer) {
    viewer_t *self = viewer;
    if (self->path && self->lookup)
        return;
    double now_s = clock_now_s();
    if (self->paced && self->path)
        self->pacing = pacing_start(self->answer.title, self->offset, playing_rate(self->exchange), now_s);
    count_stall(self, now_s);
    heap_remove(&self->loop->resting, &self->rest);
    while (self->offset < self->end || next_part(self)) {
        uint64_t end = due_end(self, now_s);
        if (self->offset >= end) {
            rest(self, now_s);
            return;
        }
        if (!send_span(self, end, now_s))
            return;
    }
}

void viewer_wake_due(void *context) {
    viewer_loop_t *loop = context;
    double now_s = clock_now_s() + 0.001; /* a timer counts whole milliseconds */
    heap_node_t *first;
    while ((first = heap_first(&loop->resting)) && first->key <= now_s)
        pump(CONTAINER_OF(first, viewer_t, rest));
    if (first) {
        uv_update_time(&loop->uv);
        ticker_after(loop->pacer, first->key - clock_now_s());
    }
}

void viewer_start(viewer_loop_t *loop, http_exchange_t *exchange, const char *path) {
    if (loop->draining) {
        answer_refusal(exchange,
                       &(refusal_t){.status = 503, .retry_after_s = 2, .reason = "this edge is stopping"});
        return;
    }
    viewer_t *self = NEW(viewer_t);
    *self = (viewer_t){.loop = loop, .exchange = exchange, .path = path, .asked_s = clock_now_s()};
    loop->titles_in_hand++;
    metric_add(&viewers, 1);
    http_on_abort(exchange, finish, self);
    look_up(self, path, http_is_first(exchange), on_found);
}
