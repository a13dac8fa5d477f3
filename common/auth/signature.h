/* Signed, expiring viewer URLs: /s/1.EXPIRY.PARTS.MAC/v/<title>.
 *
 * The signature is part of the path, so a player keeps it when it follows a playlist's relative URLs.
 * It covers the first PARTS parts of the title's path: one file, or everything below one folder. */
#pragma once

#include "common/config/cluster_key.h"

typedef enum { SIGNATURE_GOOD, SIGNATURE_ABSENT, SIGNATURE_EXPIRED, SIGNATURE_WRONG } signature_verdict_t;

/* Gives "/s/<signature>", which the caller frees. `covered` has no slash at either end, and
 * `expiry_s` counts from 1970. */
char *signature_make(const uint8_t key[CONFIG_KEY_BYTES], const char *covered, uint64_t expiry_s);

/* What follows the signature in a request's decoded path; all of it if there is none. */
const char *signature_skip(const char *path);

/* Whether the signature in `path` opens `file`, a path below a library's root. */
signature_verdict_t signature_check(const uint8_t key[CONFIG_KEY_BYTES], const char *path, const char *file,
                                    double wall_s);
