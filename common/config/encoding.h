/* The one place where a file that a person saved becomes UTF-8. */
#pragma once

#include "common/base/result.h"
#include "common/base/text.h"

/* Appends `bytes` to `out` as UTF-8 with LF line ends and no byte-order mark. With `encoding` NULL it
 * takes UTF-8, and UTF-16 or UTF-32 with or without a mark; otherwise it is an iconv name, such as
 * "windows-1252". It does not guess a code page: `why` then starts with "line N: ". */
bool encoding_to_utf8(const void *bytes, size_t size, const char *encoding, text_t *out, failure_t *why);
