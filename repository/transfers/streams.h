/* Counts what a repository sends: bytes, and streams by kind. For the main thread. */
#pragma once

#include <stddef.h>

typedef enum {
    STREAM_TRANSFER,
    STREAM_PATCH,
    STREAM_REPAIR,
    STREAM_PREFETCH,
    STREAM_HEAD,
    STREAM_CHANNEL,
    STREAM_KINDS
} stream_kind_t;

void streams_begin(stream_kind_t kind);
void streams_end(stream_kind_t kind);
void streams_count_sent(size_t bytes);

/* Brings the time integrals up to now; call it several times a second. */
void streams_integrate(void);
