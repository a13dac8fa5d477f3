/* HMAC-SHA-256 under a key, in unpadded base64url: what tokens and signatures are made of. */
#pragma once

#include "common/config/cluster_key.h"

typedef struct {
    char text[44];
} digest_t;

/* Each use starts `message` with words of its own, so that no digest serves for another. */
digest_t digest_of(const uint8_t key[CONFIG_KEY_BYTES], const char *message);
