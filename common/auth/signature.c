#include "common/auth/signature.h"

#include "common/auth/digest.h"
#include "common/base/memory.h"
#include "common/base/text.h"

#include <inttypes.h>
#include <sodium.h>
#include <string.h>

static const char route[] = "/s/", format_mark[] = "/s/1.";

char *signature_make(const uint8_t key[CONFIG_KEY_BYTES], const char *covered, uint64_t expiry_s) {
    size_t parts = 1;
    for (const char *at = covered; *at; at++)
        parts += *at == '/';
    char *message = string_format("coldreel url 1\n%" PRIu64 "\n%s", expiry_s, covered);
    digest_t mac = digest_of(key, message);
    free(message);
    return string_format("%s%" PRIu64 ".%zu.%s", format_mark, expiry_s, parts, mac.text);
}

const char *signature_skip(const char *path) {
    if (!string_starts_with(path, route))
        return path;
    const char *signature = path + strlen(route);
    size_t length = strspn(signature, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789._-");
    return signature[length] == '/' ? signature + length : path;
}

/* The first `parts` parts of `file`, or all of it; NULL if a part of it could climb out of them. */
static char *covered_part(const char *file, uint64_t parts) {
    const char *end = file;
    for (const char *part = file;; part++) {
        size_t length = strcspn(part, "/");
        if (length == 2 && string_starts_with(part, ".."))
            return NULL;
        part += length;
        if (parts > 0) {
            parts--;
            end = part;
        }
        if (!*part)
            return string_format("%.*s", (int)(end - file), file);
    }
}

/* It makes the signature again and compares the whole text, so no other spelling of one is accepted. */
signature_verdict_t signature_check(const uint8_t key[CONFIG_KEY_BYTES], const char *path, const char *file,
                                    double wall_s) {
    size_t length = (size_t)(signature_skip(path) - path);
    if (length == 0)
        return SIGNATURE_ABSENT;
    if (!string_starts_with(path, format_mark))
        return SIGNATURE_WRONG;
    char *dot = NULL;
    uint64_t expiry_s = strtoull(path + strlen(format_mark), &dot, 10);
    char *covered = *dot == '.' ? covered_part(file, strtoull(dot + 1, NULL, 10)) : NULL;
    char *expected = covered ? signature_make(key, covered, expiry_s) : NULL;
    bool matches = expected && strlen(expected) == length && sodium_memcmp(expected, path, length) == 0;
    free(expected);
    free(covered);
    return !matches ? SIGNATURE_WRONG : wall_s < (double)expiry_s ? SIGNATURE_GOOD : SIGNATURE_EXPIRED;
}
