#include "common/auth/digest.h"

#include <sodium.h>
#include <string.h>

digest_t digest_of(const uint8_t key[CONFIG_KEY_BYTES], const char *message) {
    uint8_t mac[crypto_auth_hmacsha256_BYTES];
    digest_t digest;
    crypto_auth_hmacsha256(mac, (const uint8_t *)message, strlen(message), key);
    sodium_bin2base64(digest.text, sizeof digest.text, mac, sizeof mac,
                      sodium_base64_VARIANT_URLSAFE_NO_PADDING);
    return digest;
}
