/* A multicast frame: its format (1 byte), a random nonce, and under XChaCha20-Poly1305 the length of
 * a bus frame (4 bytes, little-endian), that frame, and the payload. */
#pragma once

#include "common/base/blob.h"

#include <protobuf-c/protobuf-c.h>

typedef struct {
    uint8_t bytes[32];
} seal_key_t;

seal_key_t seal_key(const uint8_t *cluster_key);

blob_t *seal_close(const seal_key_t *key, const ProtobufCMessage *message, const blob_t *payload);

/* NULL for a frame that is forged, damaged or of another type. The caller frees the message and
 * releases the payload. */
ProtobufCMessage *seal_open(const seal_key_t *key, const void *frame, size_t size,
                            const ProtobufCMessageDescriptor *type, blob_t **payload);
