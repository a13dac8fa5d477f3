/* What every libFuzzer target includes. Each checks properties of a result, not only that there is one. */
#pragma once

#include "common/base/memory.h"

#include <assert.h>
#include <stdint.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* The input up to its first NUL, in memory of exactly that size, so that ASan sees a read past it. */
static inline char *fuzz_string(const uint8_t *data, size_t size) {
    return strndup(size ? (const char *)data : "", size);
}
