/* HTTP dates (RFC 9110 §5.6.7), as seconds since 1970. Pure functions, in any locale. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { HTTP_DATE_BYTES = 30 };

/* Times outside the years 1970 to 9999 become the nearest inside. */
void http_date_format(int64_t time_s, char text[HTTP_DATE_BYTES]);

/* Reads all three forms. */
bool http_date_parse(const char *text, int64_t *time_s);
