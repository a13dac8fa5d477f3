/* The moving windows of one title at one edge: the cache groups of Chan and Tobagi.
 *
 * A window is two times. Its front left the title's start at `front_s` and its back leaves it at `back_s`,
 * and both move at playing speed. A viewer who comes between the two shares it. Start from {0}. */
#pragma once

#include "common/policy/sharing/keeper.h"

typedef struct {
    double front_s, back_s;
    double latest_s; /* when its last viewer came; NAN while it is only pre-cached */
    double joined_s; /* how far its channel had played when the edge joined it */
    bool trim;       /* at back_s, the back jumps to the last viewer */
} window_t;

typedef struct {
    window_t *items; /* the oldest first */
    size_t count;
} windows_t;

void windows_add(windows_t *self, window_t window);
void windows_free(windows_t *self);

/* The newest window that still has the title's start, or NULL. */
window_t *windows_find_open(const windows_t *self, double now_s);

/* Trims the windows that have closed, and drops those that have passed the title's end. */
void windows_advance(windows_t *self, double length_s, double now_s);
void windows_drop_closed(windows_t *self, double now_s);

/* The next time at which a window closes or one of its ends reaches the title's end. */
double windows_next_change_s(const windows_t *self, double length_s, double now_s);

double windows_width_s(const windows_t *self, double length_s, double now_s);
double windows_widest_s(const windows_t *self, double length_s); /* what they may come to need */

/* The oldest are merged if there are more than KEEPER_MAX_SPANS. */
size_t windows_spans(const windows_t *self, double length_s, double now_s, keeper_span_t *spans);
