/* YAML as a plain tree, with the limits and checks that libyaml leaves to its caller. */
#pragma once

#include "common/base/result.h"

#include <stddef.h>

enum {
    DOCUMENT_MAX_BYTES = 1 << 20,
    DOCUMENT_MAX_DEPTH = 16,
    DOCUMENT_MAX_VALUES = 100000, /* with every alias written out */
    DOCUMENT_MAX_KEYS = 256,      /* of one mapping */
};

typedef enum { VALUE_NULL, VALUE_SCALAR, VALUE_LIST, VALUE_MAPPING } value_kind_t;

typedef struct value {
    value_kind_t kind;
    size_t line;         /* from 1; that of its key, if it has one */
    char *key;           /* in a mapping, where it is unique; else NULL */
    char *text;          /* of a scalar */
    struct value *items; /* of a list or a mapping */
    size_t count;
} value_t;

/* Reads one document, saved in any Unicode encoding. Aliases and `<<` merges are written out.
 * On failure `why` is "FILE:LINE: cause". Call value_clear on `root` either way. */
bool document_parse(const void *bytes, size_t size, const char *file, value_t *root, failure_t *why);

const value_t *value_find(const value_t *mapping, const char *key); /* or NULL */
void value_clear(value_t *self);
