/* One version of a title, as one run of bytes cut into blocks.
 *
 * An HLS or DASH folder is its member files laid end to end, playlists first and media in playing
 * order, so that stores, recalls, channels and relays treat it as they treat a file.
 * A title never changes once shared, and may be read from any thread. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

enum { BLOCK_BYTES = 256 * 1024, VERSION_BYTES = 16, VERSION_TEXT_BYTES = 33, TITLE_HEAD_RANGES = 4 };
#define TITLE_MAX_BYTES (1ULL << 48)

typedef struct {
    uint8_t bytes[VERSION_BYTES]; /* differs between titles as well as between contents */
} version_t;

typedef struct {
    uint32_t first, end; /* `end` is excluded */
} block_range_t;

typedef enum { TITLE_FILE, TITLE_HLS, TITLE_DASH } title_kind_t;

typedef struct {
    char *name; /* below the title's folder */
    uint64_t offset, size;
} title_member_t;

/* A player needs the byte at `offset` no earlier than `time_s`. Both rise from mark to mark. */
typedef struct {
    uint64_t offset;
    double time_s;
} title_mark_t;

typedef struct {
    atomic_uint references;
    char *id;
    version_t version;
    title_kind_t kind;
    uint64_t size;
    int64_t modified_s;
    double duration_s; /* above 0; from the default bitrate unless `probed` */
    bool probed;
    char *entry;             /* the member that a player opens; NULL for a file */
    title_member_t *members; /* sorted by name, bytewise */
    size_t member_count;
    title_mark_t *marks; /* between (0, 0) and (size, duration_s); none means a constant bitrate */
    size_t mark_count;
    block_range_t head[TITLE_HEAD_RANGES];
    size_t head_count;
} title_t;

title_t *title_new(const char *id); /* the maker fills it in; its strings and arrays are the title's */
title_t *title_retain(title_t *self);
void title_release(title_t **self); /* *self may be NULL */

const title_member_t *title_find_member(const title_t *self, const char *name);
double title_bytes_per_s(const title_t *self);
double title_time_at(const title_t *self, uint64_t offset);
uint64_t title_offset_at(const title_t *self, double time_s);

/* Relative, with no empty, hidden, "." or ".." part and no NUL; at most 4,095 bytes. */
bool title_id_is_valid(const char *id);

/* Whether `id` is `folder` or lies below it. Everything lies below "". */
bool title_id_is_within(const char *id, const char *folder);

void version_to_text(const version_t *self, char text[VERSION_TEXT_BYTES]);
bool version_from_text(version_t *self, const char *text);

uint64_t block_checksum(const version_t *version, uint32_t index, const void *data, size_t size);

static inline bool version_equals(const version_t *a, const version_t *b) {
    return memcmp(a->bytes, b->bytes, VERSION_BYTES) == 0;
}

static inline uint32_t block_count(uint64_t size) {
    return (uint32_t)((size + BLOCK_BYTES - 1) / BLOCK_BYTES);
}

static inline uint32_t block_at(uint64_t offset) {
    return (uint32_t)(offset / BLOCK_BYTES);
}

static inline uint64_t block_offset(uint32_t index) {
    return (uint64_t)index * BLOCK_BYTES;
}

static inline size_t block_size(uint64_t title_size, uint32_t index) {
    uint64_t left = title_size - block_offset(index);
    return left < BLOCK_BYTES ? (size_t)left : BLOCK_BYTES;
}
