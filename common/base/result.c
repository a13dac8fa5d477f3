#include "common/base/result.h"

#include <stdarg.h>
#include <stdio.h>

void failure_write(failure_t *self, const char *format, ...) {
    if (!self)
        return;
    failure_t next;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(next.text, sizeof next.text, format, arguments);
    va_end(arguments);
    *self = next;
}
