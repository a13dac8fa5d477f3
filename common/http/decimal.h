/* Numbers for headers, without printf's cost on every request. */
#pragma once

#include <stdint.h>
#include <string.h>

enum { DECIMAL_BYTES = 21 };

/* Writes the digits and a NUL, and gives the NUL's address. */
static inline char *decimal_write(char *at, uint64_t value) {
    char digits[DECIMAL_BYTES], *first = digits + sizeof digits;
    *--first = '\0';
    do
        *--first = (char)('0' + value % 10);
    while (value /= 10);
    return stpcpy(at, first);
}
