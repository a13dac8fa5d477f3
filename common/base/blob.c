#include "common/base/blob.h"

#include "common/base/memory.h"

#include <string.h>

static void destroy(blob_t *self) {
    free(self);
}

blob_t *blob_new(size_t size) {
    blob_t *self = memory_resize(NULL, 1, sizeof *self + size);
    *self = (blob_t){.data = (uint8_t *)(self + 1), .size = size, .references = 1, .destroy = destroy};
    return self;
}

blob_t *blob_copy(const void *data, size_t size) {
    blob_t *self = blob_new(size);
    if (size)
        memcpy(self->data, data, size);
    return self;
}

blob_t *blob_retain(blob_t *self) {
    atomic_fetch_add(&self->references, 1);
    return self;
}

void blob_release(blob_t **self) {
    if (*self && atomic_fetch_sub(&(*self)->references, 1) == 1)
        (*self)->destroy(*self);
    *self = NULL;
}
