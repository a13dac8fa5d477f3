#include "common/base/json.h"

#include "common/base/text.h"

#include <math.h>

json_t *json_text(const char *string) {
    if (!string)
        return json_null();
    json_t *value = json_string(string);
    if (value)
        return value;
    text_t clean = {0};
    text_add_utf8(&clean, string);
    value = json_string_nocheck(clean.data);
    text_free(&clean);
    return value;
}

json_t *json_finite(double value) {
    return isfinite(value) ? json_real(value) : json_null();
}

const char *json_text_at(const json_t *object, const char *key) {
    const char *string = json_string_value(json_object_get(object, key));
    return string ? string : "";
}

double json_number_at(const json_t *object, const char *key) {
    return json_number_value(json_object_get(object, key));
}
