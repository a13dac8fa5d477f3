#include "coordinator/cli/load/viewer.h"

#include "common/base/clock.h"
#include "common/base/files.h"
#include "common/base/memory.h"
#include "common/base/ticker.h"
#include "coordinator/cli/load/playout.h"

#include <errno.h>
#include <fcntl.h>
#include <llhttp.h>
#include <math.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { READ_BYTES = 1 << 20, HEAD_READ_BYTES = 4096, READS_A_TURN = 8 };

struct viewer {
    audience_t *audience;
    void *owner;
    view_t view;
    playout_t playout;
    llhttp_t parser;
    uv_poll_t poll;
    ticker_t *alarm;
    int fd, connect_error;
    double heard_s;
    bool asked, in_body, full;
};

/* One thread runs every viewer. */
static char received[READ_BYTES], expected[READ_BYTES];

static void on_ready(uv_poll_t *poll, int status, int events);

static void on_closed(uv_handle_t *poll) {
    free(poll->data);
}

static void advance(viewer_t *self, uint64_t bytes, double now_s) {
    unsigned stalls = self->playout.stalls;
    playout_receive(&self->playout, bytes, now_s);
    self->audience->stalls += self->playout.stalls - stalls;
    self->audience->bytes += bytes;
}

static double ahead_s(const viewer_t *self, double now_s) {
    return playout_received_s(&self->playout) - playout_position_s(&self->playout, now_s);
}

/* Always false, for `return end(...)` from a step that says whether the viewer goes on. */
static bool end(viewer_t *self, outcome_t outcome, const char *why) {
    double now_s = clock_now_s();
    advance(self, 0, now_s);
    view_t view = self->view;
    view.outcome = outcome;
    view.startup_s = self->playout.started ? self->playout.started_s - view.asked_s : NAN;
    view.bytes = self->playout.received;
    view.in_hand_s = self->playout.playing ? ahead_s(self, now_s) : 0;
    view.stalls = self->playout.stalls;
    view.stalled_s = playout_stalled_s(&self->playout, now_s);
    if (view.showing->file && --view.showing->readers == 0 && view.showing->fd >= 0)
        close(view.showing->fd);

    audience_t *audience = self->audience;
    void *owner = self->owner;
    ticker_close(&self->alarm);
    if (self->fd >= 0) {
        uv_close((uv_handle_t *)&self->poll, on_closed);
        close(self->fd);
    } else {
        free(self);
    }
    audience->ended(audience->context, owner, &view, why);
    return false;
}

void viewer_leave(viewer_t *self) {
    end(self, self->playout.started ? VIEW_LEFT : VIEW_RENEGED, NULL);
}

/* A full buffer is topped up in gulps, as players do. */
static double refill_below_s(const audience_t *audience) {
    return audience->buffer_s - fmin(1, audience->buffer_s / 4);
}

static void set_alarm(viewer_t *self, double now_s) {
    double delay_s = self->full ? ahead_s(self, now_s) - refill_below_s(self->audience)
                                : self->heard_s + self->audience->timeout_s - now_s;
    if (!self->playout.started)
        delay_s = fmin(delay_s, self->view.asked_s + self->view.patience_s - now_s);
    else if (self->playout.playing)
        delay_s = fmin(delay_s, self->view.watch_s - playout_position_s(&self->playout, now_s));
    ticker_within(self->alarm, delay_s);
}

static bool check(viewer_t *self, const char *bytes, size_t size) {
    if (!self->view.showing->file)
        return true;
    if (!files_read_at(self->view.showing->fd, expected, size, self->playout.received))
        return end(self, VIEW_FAILED, "its file could not be read for the check");
    if (memcmp(bytes, expected, size) != 0)
        return end(self, VIEW_WRONG, "its bytes differ from the file's");
    self->audience->checked_bytes += size;
    return true;
}

static bool take_body(viewer_t *self, const char *bytes, size_t size) {
    if (size > self->playout.size - self->playout.received)
        return end(self, VIEW_WRONG, "the body is longer than its Content-Length");
    if (!check(self, bytes, size))
        return false;
    if (size && self->playout.received == 0)
        self->view.first_byte_s = self->heard_s - self->view.asked_s;
    advance(self, size, self->heard_s);
    return self->playout.received < self->playout.size || end(self, VIEW_COMPLETED, NULL);
}

static int pause_parser(llhttp_t *parser) {
    (void)parser;
    return HPE_PAUSED;
}

static bool take_head(viewer_t *self, size_t size) {
    llhttp_errno_t result = llhttp_execute(&self->parser, received, size);
    if (result != HPE_PAUSED)
        return result == HPE_OK || end(self, VIEW_FAILED, "the answer is not HTTP");
    if (self->parser.status_code != 200) {
        failure_t why;
        failure_write(&why, "the answer was %d", self->parser.status_code);
        return end(self, self->parser.status_code == 503 ? VIEW_REFUSED : VIEW_FAILED, why.text);
    }
    if (!(self->parser.flags & F_CONTENT_LENGTH))
        return end(self, VIEW_FAILED, "the answer has no Content-Length");
    self->in_body = true;
    self->playout.size = self->parser.content_length;
    struct stat status;
    if (self->view.showing->file && fstat(self->view.showing->fd, &status) == 0 &&
        (uint64_t)status.st_size != self->playout.size)
        return end(self, VIEW_WRONG, "its length differs from the file's");
    const char *body = llhttp_get_error_pos(&self->parser);
    return take_body(self, body, size - (size_t)(body - received));
}

/* Without a file to check against, the kernel drops the body instead of copying it. */
static bool read_some(viewer_t *self) {
    for (int turn = 0; turn < READS_A_TURN && !self->full; turn++) {
        size_t wanted = self->in_body ? READ_BYTES : HEAD_READ_BYTES;
        ssize_t size =
            recv(self->fd, received, wanted, self->in_body && !self->view.showing->file ? MSG_TRUNC : 0);
        if (size < 0 && (errno == EAGAIN || errno == EINTR))
            break;
        if (size <= 0)
            return end(self, VIEW_FAILED, size ? strerror(errno) : "the edge closed the connection early");
        self->heard_s = clock_now_s();
        if (!(self->in_body ? take_body(self, received, (size_t)size) : take_head(self, (size_t)size)))
            return false;
        self->full = self->playout.playing && ahead_s(self, self->heard_s) >= self->audience->buffer_s;
        if ((size_t)size < wanted)
            break;
    }
    if (self->full)
        uv_poll_stop(&self->poll);
    return true;
}

static bool ask(viewer_t *self) {
    char *request = string_format("GET %s HTTP/1.1\r\nHost: %s\r\nUser-Agent: coldreel-load\r\n\r\n",
                                  self->view.showing->target, self->view.site->authority);
    bool sent = send(self->fd, request, strlen(request), MSG_NOSIGNAL) == (ssize_t)strlen(request);
    const char *why = strerror(errno);
    free(request);
    self->asked = true;
    return sent || end(self, VIEW_FAILED, why);
}

static void on_ready(uv_poll_t *poll, int status, int events) {
    (void)events;
    viewer_t *self = poll->data;
    bool was_asked = self->asked;
    if (!(was_asked ? read_some(self) : ask(self)))
        return;
    if (!self->full && (!was_asked || status < 0))
        uv_poll_start(poll, UV_READABLE, on_ready);
    set_alarm(self, self->heard_s);
}

static void on_alarm(void *context) {
    viewer_t *self = context;
    double now_s = clock_now_s();
    if (self->connect_error) {
        end(self, VIEW_FAILED, strerror(self->connect_error));
    } else if (self->playout.started ? playout_position_s(&self->playout, now_s) >= self->view.watch_s
                                     : now_s >= self->view.asked_s + self->view.patience_s) {
        viewer_leave(self);
    } else if (!self->full && now_s >= self->heard_s + self->audience->timeout_s) {
        end(self, VIEW_FAILED, "nothing came within the time-out");
    } else {
        if (self->full && ahead_s(self, now_s) <= refill_below_s(self->audience)) {
            self->full = false;
            self->heard_s = now_s;
            uv_poll_start(&self->poll, UV_READABLE, on_ready);
        }
        set_alarm(self, now_s);
    }
}

static void connect_to_site(viewer_t *self) {
    const struct sockaddr_storage *address = &self->view.site->address;
    self->fd = socket(address->ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (self->fd < 0 ||
        (connect(self->fd, (const struct sockaddr *)address, sizeof *address) != 0 && errno != EINPROGRESS))
        self->connect_error = errno;
    if (self->fd >= 0) {
        uv_poll_init(self->audience->loop, &self->poll, self->fd);
        self->poll.data = self;
    }
    if (self->connect_error)
        ticker_after(self->alarm, 0);
    else
        uv_poll_start(&self->poll, UV_WRITABLE, on_ready);
}

viewer_t *viewer_start(audience_t *audience, const view_t *wish, void *owner) {
    static const llhttp_settings_t callbacks = {.on_headers_complete = pause_parser};
    viewer_t *self = NEW(viewer_t);
    self->audience = audience;
    self->owner = owner;
    self->view = *wish;
    self->view.asked_s = self->heard_s = clock_now_s();
    self->view.first_byte_s = NAN;
    self->playout = (playout_t){.bytes_per_s = wish->showing->bytes_per_s, .preroll_s = audience->preroll_s};
    llhttp_init(&self->parser, HTTP_RESPONSE, &callbacks);
    if (wish->showing->file && wish->showing->readers++ == 0)
        wish->showing->fd = open(wish->showing->file, O_RDONLY | O_CLOEXEC);
    self->alarm = ticker_open(audience->loop, on_alarm, self);
    connect_to_site(self);
    set_alarm(self, self->heard_s);
    return self;
}
