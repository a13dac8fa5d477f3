/* The cluster's secret, and the one-line file that holds it. */
#pragma once

#include "common/base/result.h"

#include <stdint.h>

enum { CONFIG_KEY_BYTES = 32 };

/* The content of a new key file. The caller frees it. */
char *cluster_key_generate(void);

/* Takes such a file, or one with 64 bare hexadecimal digits. `why` never quotes its content. */
bool cluster_key_read(const char *path, uint8_t key[CONFIG_KEY_BYTES], failure_t *why);
