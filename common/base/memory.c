#include "common/base/memory.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static void *checked(void *memory) {
    if (!memory) {
        fputs("coldreel: out of memory\n", stderr);
        abort();
    }
    return memory;
}

void *memory_zeroed(size_t count, size_t size) {
    return checked(calloc(MAX(count, 1), MAX(size, 1)));
}

void *memory_resize(void *memory, size_t count, size_t size) {
    return checked(reallocarray(memory, MAX(count, 1), MAX(size, 1)));
}

void *memory_copy(const void *data, size_t size) {
    void *copy = memory_resize(NULL, size, 1);
    return size ? memcpy(copy, data, size) : copy;
}

/* The capacity is the count rounded up to a power of two, so it need not be kept. */
void *memory_grow(void *items, size_t count, size_t size) {
    if ((count & (count - 1)) == 0)
        items = memory_resize(items, count * 2, size);
    memset((char *)items + count * size, 0, size);
    return items;
}

char *string_copy(const char *text) {
    return text ? checked(strdup(text)) : NULL;
}

char *string_format(const char *format, ...) {
    char *text;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return checked(length < 0 ? NULL : text);
}
