/* Conditional GET and HEAD (RFC 9110 §13). Pure functions. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    const char *etag; /* strong, with its quotes */
    int64_t modified_s;
} http_validators_t;

/* The request's headers; NULL for those it lacks. */
typedef struct {
    const char *if_match, *if_unmodified_since, *if_none_match, *if_modified_since;
} http_conditions_t;

/* 412, 304, or 200 to go on. */
int http_conditions_check(const http_conditions_t *self, const http_validators_t *current);

/* Whether a Range header holds, given the request's If-Range or NULL. */
bool http_if_range_holds(const char *if_range, const http_validators_t *current);
