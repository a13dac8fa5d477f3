/* Allocation that aborts instead of failing. Release everything with free(). */
#pragma once

#include <stddef.h>
#include <stdlib.h>

#define NEW(type) ((type *)memory_zeroed(1, sizeof(type)))
#define NEW_ARRAY(type, count) ((type *)memory_zeroed(count, sizeof(type)))
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define CONTAINER_OF(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))
#ifndef MIN
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#endif

/* Appends a zeroed item to a growing array, which starts as NULL and 0, and gives its address. */
#define APPEND(items, count) ((items) = memory_grow(items, count, sizeof *(items)), &(items)[(count)++])

void *memory_zeroed(size_t count, size_t size) __attribute__((returns_nonnull, malloc));
void *memory_resize(void *memory, size_t count, size_t size) __attribute__((returns_nonnull));
void *memory_copy(const void *data, size_t size) __attribute__((returns_nonnull));
void *memory_grow(void *items, size_t count, size_t size) __attribute__((returns_nonnull));

char *string_copy(const char *text); /* NULL gives NULL */
char *string_format(const char *format, ...) __attribute__((format(printf, 1, 2), returns_nonnull));
