/* What the readers of container formats share. */
#pragma once

#include "common/base/blob.h"
#include "repository/catalogue/container.h"

enum {
    CONTAINER_START_BYTES = 1024,
    CONTAINER_MAX_INDEX_BYTES = 64 << 20,
    CONTAINER_MAX_HOPS = 4096, /* small reads along a file that has no index */
};

/* Bytes being read. Reading past the end gives zeros, and leaves none. */
typedef struct {
    const uint8_t *data;
    size_t size;
} bytes_t;

uint64_t bytes_take_number(bytes_t *self, size_t width); /* big-endian, up to 8 bytes */
bytes_t bytes_take(bytes_t *self, uint64_t size);        /* fewer, if it has no more */

static inline bytes_t bytes_of(const blob_t *blob) {
    return blob ? (bytes_t){blob->data, blob->size} : (bytes_t){0};
}

/* Up to `size` bytes, and fewer at the file's end. The result points into `buffer`. */
bytes_t container_peek(const container_file_t *file, uint8_t *buffer, size_t size, uint64_t offset);

/* The same into a new blob; NULL if that is too much to hold, or cannot be read. */
blob_t *container_load(const container_file_t *file, uint64_t size, uint64_t offset);

void container_add_index(container_t *self, const container_file_t *file, uint64_t offset, uint64_t size);

/* Each is shown the file's first bytes, and gives false if the format is not its own. */
bool mp4_read(container_t *self, const container_file_t *file, bytes_t start);
bool matroska_read(container_t *self, const container_file_t *file, bytes_t start);
bool transport_stream_read(container_t *self, const container_file_t *file, bytes_t start);
bool mxf_read(container_t *self, const container_file_t *file, bytes_t start);
