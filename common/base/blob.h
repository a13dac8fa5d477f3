/* Counted bytes, shared between threads without copying. Fill a blob before sharing it. */
#pragma once

#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>

typedef struct blob {
    uint8_t *data;
    size_t size;
    atomic_uint references;
    void (*destroy)(struct blob *);
} blob_t;

blob_t *blob_new(size_t size); /* not zeroed */
blob_t *blob_copy(const void *data, size_t size);
blob_t *blob_retain(blob_t *self);
void blob_release(blob_t **self); /* *self may be NULL */
