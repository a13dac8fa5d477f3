/* Gathers "this byte is played at that time" in any order, and gives the few marks that describe it. */
#pragma once

#include "common/title/title.h"

enum { TIMELINE_MAX_MARKS = 128 };

typedef struct timeline timeline_t;

timeline_t *timeline_open(uint64_t size);
void timeline_close(timeline_t **self);

/* A point outside the title, or without a sensible time, is ignored. */
void timeline_add(timeline_t *self, uint64_t offset, double time_s);

/* Marks that rise strictly between (0, 0) and (size, duration_s); the caller frees them. A title of
 * constant bitrate needs none. */
title_mark_t *timeline_marks(const timeline_t *self, double duration_s, size_t *count);
