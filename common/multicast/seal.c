#include "common/multicast/seal.h"

#include "common/bus/frame.h"

#include <endian.h>
#include <sodium.h>
#include <string.h>

enum {
    SEAL_FORMAT = 1,
    CLEAR_BYTES = 1 + crypto_aead_xchacha20poly1305_ietf_NPUBBYTES,
    TAG_BYTES = crypto_aead_xchacha20poly1305_ietf_ABYTES,
    LENGTH_BYTES = 4,
};

seal_key_t seal_key(const uint8_t *cluster_key) {
    seal_key_t key;
    crypto_kdf_derive_from_key(key.bytes, sizeof key.bytes, 1, "cr-mcast", cluster_key);
    return key;
}

blob_t *seal_close(const seal_key_t *key, const ProtobufCMessage *message, const blob_t *payload) {
    size_t frame_bytes = frame_size(message), payload_bytes = payload ? payload->size : 0;
    size_t text_bytes = LENGTH_BYTES + frame_bytes + payload_bytes;
    blob_t *sealed = blob_new(CLEAR_BYTES + text_bytes + TAG_BYTES);
    uint8_t *nonce = sealed->data + 1, *text = sealed->data + CLEAR_BYTES;
    sealed->data[0] = SEAL_FORMAT;
    randombytes_buf(nonce, CLEAR_BYTES - 1);
    uint32_t length = htole32((uint32_t)frame_bytes);
    memcpy(text, &length, LENGTH_BYTES);
    frame_write(message, text + LENGTH_BYTES);
    if (payload_bytes)
        memcpy(text + LENGTH_BYTES + frame_bytes, payload->data, payload_bytes);
    crypto_aead_xchacha20poly1305_ietf_encrypt(text, NULL, text, text_bytes, sealed->data, 1, NULL, nonce,
                                               key->bytes);
    return sealed;
}

/* Leaves `text` as the payload alone. */
static ProtobufCMessage *split(blob_t *text, const ProtobufCMessageDescriptor *type) {
    uint32_t length;
    memcpy(&length, text->data, LENGTH_BYTES);
    size_t frame_bytes = le32toh(length);
    frame_t frame;
    if (frame_bytes > text->size - LENGTH_BYTES ||
        !frame_read(&frame, text->data + LENGTH_BYTES, frame_bytes) || !frame_is(&frame, type))
        return NULL;
    text->data += LENGTH_BYTES + frame_bytes;
    text->size -= LENGTH_BYTES + frame_bytes;
    return frame_unpack(&frame, type);
}

ProtobufCMessage *seal_open(const seal_key_t *key, const void *frame, size_t size,
                            const ProtobufCMessageDescriptor *type, blob_t **payload) {
    const uint8_t *bytes = frame;
    *payload = NULL;
    if (size < CLEAR_BYTES + LENGTH_BYTES + TAG_BYTES || bytes[0] != SEAL_FORMAT)
        return NULL;
    *payload = blob_new(size - CLEAR_BYTES - TAG_BYTES);
    bool genuine =
        crypto_aead_xchacha20poly1305_ietf_decrypt((*payload)->data, NULL, NULL, bytes + CLEAR_BYTES,
                                                   size - CLEAR_BYTES, bytes, 1, bytes + 1, key->bytes) == 0;
    ProtobufCMessage *message = genuine ? split(*payload, type) : NULL;
    if (!message)
        blob_release(payload);
    return message;
}
