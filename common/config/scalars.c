#include "common/config/scalars.h"

#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/config/address.h"

#include <ctype.h>
#include <limits.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_NAME = 63 };

void suggest_word(const char *word, const char *const *words, size_t count, failure_t *why) {
    if (!why)
        return;
    const char *meant = string_nearest(word, words, count);
    if (meant)
        failure_write(why, "%s; did you mean '%s'?", why->text, meant);
    for (size_t i = 0; !meant && i < count; i++)
        failure_write(why, "%s%s%s", why->text, i == 0 ? "; it must be one of " : ", ", words[i]);
}

static bool read_quantity(const config_key_t *key, const char *text, void *field, failure_t *why) {
    double value = 0, max = key->max == 0 && key->quantity == QUANTITY_COUNT ? INT_MAX : key->max;
    if (!quantity_parse(text, key->quantity, &value, why))
        return false;
    if (key->positive && value == 0)
        return failure_set(why, "it must be more than 0");
    if (value < key->min)
        return failure_set(why, "'%s' is below the least allowed, %s", text,
                           quantity_format(key->min, key->quantity).text);
    if (max > 0 && value > max)
        return failure_set(why, "'%s' is above the most allowed, %s", text,
                           quantity_format(max, key->quantity).text);
    if (key->quantity == QUANTITY_COUNT)
        *(unsigned *)field = (unsigned)value;
    else if (key->quantity == QUANTITY_BYTES)
        *(uint64_t *)field = (uint64_t)value;
    else
        *(double *)field = value;
    return true;
}

static bool read_switch(const char *text, bool *field, failure_t *why) {
    static const char *const words[] = {"off", "on", "false", "true", "no", "yes"};
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (strcasecmp(text, words[i]) == 0) {
            *field = i % 2;
            return true;
        }
    return failure_set(why, "'%s' is neither on nor off", text);
}

static bool read_choice(const char *const *choices, const char *text, unsigned *index, failure_t *why) {
    unsigned count = 0;
    for (; choices[count]; count++)
        if (strcasecmp(text, choices[count]) == 0) {
            *index = count;
            return true;
        }
    failure_write(why, "'%s' is not known", text);
    suggest_word(text, choices, count, why);
    return false;
}

static bool check_name(const char *text, failure_t *why) {
    bool good = isalnum((unsigned char)*text) && strlen(text) <= LONGEST_NAME;
    for (const char *at = text; good && *at; at++)
        good = isalnum((unsigned char)*at) || strchr("._-", *at);
    return good || failure_set(why, "'%s' must be up to %d ASCII letters, digits, '.', '_' and '-', %s", text,
                               LONGEST_NAME, "and start with a letter or a digit");
}

/* Drops empty and "." parts. It keeps "..", whose meaning depends on links. */
static char *absolute_path(const char *path, const char *folder) {
    const char *home = string_starts_with(path, "~/") ? getenv("HOME") : NULL;
    char *joined = string_format("%s/%s", home ? home : *path == '/' ? "" : folder, path + (home != NULL));
    text_t out = {0};
    char *rest = joined;
    for (const char *part; (part = strsep(&rest, "/"));)
        if (*part && strcmp(part, ".") != 0)
            text_format(&out, "/%s", part);
    free(joined);
    return out.length ? text_take(&out) : string_copy("/");
}

static bool read_string(const config_key_t *key, const char *text, const char *folder, char **field,
                        failure_t *why) {
    address_t address;
    unsigned choice = 0;
    if (!*text && !(key->is_list && key->type == KEY_TYPE_TEXT))
        return failure_set(why, "it is empty");
    if ((key->type == KEY_TYPE_NAME && !check_name(text, why)) ||
        (key->type == KEY_TYPE_ADDRESS && !address_parse(text, &address, why)) ||
        (key->choices && !read_choice(key->choices, text, &choice, why)))
        return false;
    if (key->type == KEY_TYPE_PATH)
        *field = absolute_path(text, folder);
    else if (key->type == KEY_TYPE_ADDRESS)
        *field = address_format(address.host, address.port);
    else
        *field = string_copy(key->choices ? key->choices[choice] : text);
    return true;
}

bool scalar_is_string(const config_key_t *key) {
    return key->type >= KEY_TYPE_TEXT && key->type <= KEY_TYPE_ADDRESS;
}

bool scalar_read(const config_key_t *key, const char *text, const char *folder, void *field, failure_t *why) {
    if (scalar_is_string(key))
        return read_string(key, text, folder, field, why);
    if (key->type == KEY_TYPE_SWITCH)
        return read_switch(text, field, why);
    if (key->type == KEY_TYPE_CHOICE)
        return read_choice(key->choices, text, field, why);
    return read_quantity(key, text, field, why);
}

json_t *scalar_describe(const config_key_t *key, const void *field) {
    if (scalar_is_string(key)) {
        const char *string = *(char *const *)field;
        if (!string)
            return json_null();
        text_t valid = {0}; /* a folder's name need not be UTF-8 */
        text_add_utf8(&valid, string);
        json_t *described = json_string(valid.data ? valid.data : "");
        text_free(&valid);
        return described;
    }
    if (key->type == KEY_TYPE_SWITCH)
        return json_boolean(*(const bool *)field);
    if (key->type == KEY_TYPE_CHOICE)
        return json_string(key->choices[*(const unsigned *)field]);
    if (key->quantity == QUANTITY_COUNT)
        return json_integer(*(const unsigned *)field);
    if (key->quantity == QUANTITY_BYTES)
        return json_integer((json_int_t) * (const uint64_t *)field);
    json_t *number = json_real(*(const double *)field);
    return number ? number : json_null();
}
