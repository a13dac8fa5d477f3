/* Reads a video file's index, without reading the whole file: MP4 and MOV, Matroska and WebM, MPEG-TS
 * and MXF. The file may hold anything. It blocks only in `read`. */
#pragma once

#include "common/title/title.h"
#include "repository/catalogue/timeline.h"

enum { CONTAINER_INDEX_RANGES = TITLE_HEAD_RANGES - 1 };

typedef struct {
    /* All of `size` bytes, or false. It is never asked for a byte past the end. */
    bool (*read)(void *context, void *data, size_t size, uint64_t offset);
    void *context;
    uint64_t size;
    bool seeks_are_dear; /* as on tape: read only the two ends and the index */
} container_file_t;

typedef struct {
    bool is_media;     /* it starts as some audio or video format does, even one that is not read here */
    double duration_s; /* 0 when unknown */
    block_range_t index[CONTAINER_INDEX_RANGES]; /* what a player reads before it starts */
    size_t index_count;
    timeline_t *timeline;
} container_t;

/* Fills in what it can find; give `self` to container_free afterwards. */
void container_read(container_t *self, const container_file_t *file);
void container_free(container_t *self);
