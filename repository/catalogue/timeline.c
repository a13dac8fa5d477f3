#include "repository/catalogue/timeline.h"

#include "common/base/memory.h"

#include <math.h>

enum { SLICES = 2048 };
static const double tolerance_s = 0.25, tick_s = 0.002;

/* The title is cut into equal slices, and each keeps its earliest point. */
struct timeline {
    uint64_t size, slice_bytes;
    title_mark_t earliest[SLICES]; /* offset 0 where there is none */
};

timeline_t *timeline_open(uint64_t size) {
    timeline_t *self = NEW(timeline_t);
    self->size = size;
    self->slice_bytes = size / SLICES + 1;
    return self;
}

void timeline_close(timeline_t **self) {
    free(*self);
    *self = NULL;
}

void timeline_add(timeline_t *self, uint64_t offset, double time_s) {
    if (offset == 0 || offset >= self->size || !isfinite(time_s))
        return;
    title_mark_t *slice = &self->earliest[offset / self->slice_bytes];
    if (!slice->offset || time_s < slice->time_s || (time_s == slice->time_s && offset < slice->offset))
        *slice = (title_mark_t){offset, time_s};
}

/* A player reads in order, so it needs a byte as early as any that follows it. Working from the end also
 * keeps times apart by more than their precision on the wire. Gives the first of the points. */
static size_t rising_points(const timeline_t *self, double duration_s, title_mark_t points[SLICES + 2]) {
    size_t first = SLICES + 1;
    points[first] = (title_mark_t){self->size, duration_s};
    for (size_t i = SLICES; i-- > 0;) {
        title_mark_t point = {self->earliest[i].offset, fmax(self->earliest[i].time_s, tick_s)};
        if (point.offset && point.time_s <= points[first].time_s - tick_s)
            points[--first] = point;
    }
    points[--first] = (title_mark_t){0, 0};
    return first;
}

/* Draws each line as far as it can go while it passes within `error_s` of every point on the way.
 * Gives the number of corners, and writes no more than the most that a title may have. */
static size_t simplify(const title_mark_t *points, size_t count, double error_s, title_mark_t *marks) {
    size_t kept = 0, from = 0;
    double least = -INFINITY, most = INFINITY;
    for (size_t i = 1; i < count; i++) {
        double slope =
            (points[i].time_s - points[from].time_s) / (double)(points[i].offset - points[from].offset);
        if (slope < least || slope > most) {
            from = i - 1;
            if (kept++ < TIMELINE_MAX_MARKS)
                marks[kept - 1] = points[from];
            least = -INFINITY;
            most = INFINITY;
        }
        double bytes = (double)(points[i].offset - points[from].offset);
        least = fmax(least, (points[i].time_s - error_s - points[from].time_s) / bytes);
        most = fmin(most, (points[i].time_s + error_s - points[from].time_s) / bytes);
    }
    return kept;
}

title_mark_t *timeline_marks(const timeline_t *self, double duration_s, size_t *count) {
    title_mark_t points[SLICES + 2], marks[TIMELINE_MAX_MARKS];
    size_t first = rising_points(self, duration_s, points);
    double error_s = tolerance_s;
    while ((*count = simplify(points + first, COUNT_OF(points) - first, error_s, marks)) > TIMELINE_MAX_MARKS)
        error_s *= 1.5;
    return *count ? memory_copy(marks, *count * sizeof marks[0]) : NULL;
}
