/* The few results used everywhere, and the text that explains a failure. */
#pragma once

#include <stdbool.h>

typedef enum {
    RESULT_DONE,
    RESULT_PENDING, /* a callback follows */
    RESULT_MISS,
    RESULT_FAILED,
} result_t;

enum { EXIT_DONE = 0, EXIT_FAILED = 1, EXIT_USAGE = 2 };

/* A cause, in words for the user. The caller owns it, usually on its stack. */
typedef struct {
    char text[512];
} failure_t;

/* Writes the cause, if `self` is not NULL. The arguments may point into `self`. */
void failure_write(failure_t *self, const char *format, ...) __attribute__((format(printf, 2, 3)));

static inline bool failure_false(void) {
    return false;
}

/* The same as an expression that is false, for `return failure_set(why, ...)`. */
#define failure_set(...) (failure_write(__VA_ARGS__), failure_false())
