#include "common/policy/sharing/windows.h"

#include "common/base/memory.h"

#include <math.h>

void windows_add(windows_t *self, window_t window) {
    *APPEND(self->items, self->count) = window;
}

void windows_free(windows_t *self) {
    free(self->items);
    *self = (windows_t){0};
}

window_t *windows_find_open(const windows_t *self, double now_s) {
    window_t *newest = self->count ? &self->items[self->count - 1] : NULL;
    return newest && now_s < newest->back_s ? newest : NULL;
}

void windows_advance(windows_t *self, double length_s, double now_s) {
    size_t kept = 0;
    for (size_t i = 0; i < self->count; i++) {
        window_t window = self->items[i];
        if (window.trim && now_s >= window.back_s)
            window.back_s = window.latest_s;
        if (window.back_s > window.front_s && now_s < window.back_s + length_s)
            self->items[kept++] = window;
    }
    self->count = kept;
    if (!kept)
        windows_free(self);
}

void windows_drop_closed(windows_t *self, double now_s) {
    const window_t *open = windows_find_open(self, now_s);
    if (open) {
        self->items[0] = *open;
        self->count = 1;
    } else {
        windows_free(self);
    }
}

double windows_next_change_s(const windows_t *self, double length_s, double now_s) {
    double next_s = INFINITY;
    for (size_t i = 0; i < self->count; i++) {
        const window_t *window = &self->items[i];
        next_s = MIN(next_s, window->back_s > now_s ? window->back_s : window->back_s + length_s);
        if (window->front_s + length_s > now_s)
            next_s = MIN(next_s, window->front_s + length_s);
    }
    return next_s;
}

static keeper_span_t span_of(const window_t *window, double length_s, double now_s) {
    double to_s = MIN(now_s - window->front_s, length_s);
    return (keeper_span_t){MIN(MAX(now_s - window->back_s, 0), to_s), to_s};
}

double windows_width_s(const windows_t *self, double length_s, double now_s) {
    double width_s = 0;
    for (size_t i = 0; i < self->count; i++) {
        keeper_span_t span = span_of(&self->items[i], length_s, now_s);
        width_s += span.to_s - span.from_s;
    }
    return MIN(width_s, length_s);
}

double windows_widest_s(const windows_t *self, double length_s) {
    double width_s = 0;
    for (size_t i = 0; i < self->count; i++)
        width_s += self->items[i].back_s - self->items[i].front_s;
    return MIN(width_s, length_s);
}

size_t windows_spans(const windows_t *self, double length_s, double now_s, keeper_span_t *spans) {
    size_t count = 0;
    for (size_t i = self->count; i-- > 0;) {
        keeper_span_t span = span_of(&self->items[i], length_s, now_s);
        if (count && (count == KEEPER_MAX_SPANS || span.from_s <= spans[count - 1].to_s))
            spans[count - 1].to_s = MAX(spans[count - 1].to_s, span.to_s);
        else
            spans[count++] = span;
    }
    return count;
}
