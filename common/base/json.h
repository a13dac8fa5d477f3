/* JSON values from what jansson would refuse, and fields from objects that a peer sent. */
#pragma once

#include <jansson.h>

json_t *json_text(const char *string); /* bytes that are not UTF-8 become U+FFFD; NULL gives null */
json_t *json_finite(double value);     /* null unless it is finite */

/* "" and 0 where the field is absent or of another type. `object` may be NULL. */
const char *json_text_at(const json_t *object, const char *key);
double json_number_at(const json_t *object, const char *key);
