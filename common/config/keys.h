/* Fills structs from a document by constant tables. A new key is a field, a row in its section's
 * table, and a row under that section's heading in docs/configuration.md:
 *
 *     #define SECTION library_config_t
 *     {KEY_SECONDS("exchange", exchange_s), .fallback = "10s", .max = 3600},
 */
#pragma once

#include "common/config/document.h"
#include "common/config/quantity.h"

#include <jansson.h>
#include <stdint.h>

typedef enum {
    KEY_TYPE_QUANTITY,
    KEY_TYPE_SWITCH,
    KEY_TYPE_CHOICE,
    KEY_TYPE_TEXT,
    KEY_TYPE_NAME,
    KEY_TYPE_PATH,
    KEY_TYPE_ADDRESS,
    KEY_TYPE_SECTION,
} key_type_t;

typedef struct section section_t;

typedef struct {
    const char *name;
    key_type_t type;
    quantity_kind_t quantity;
    size_t offset;
    bool is_list; /* the field is an array of such values, ending in a zeroed one; NULL when not given */
    size_t count_offset;
    const section_t *section;

    const char *fallback; /* the default, as a user would write it; without one the field stays zero */
    bool required;
    bool positive;              /* refuses 0 */
    double min, max;            /* in seconds, bytes and their ratios; a max of 0 is no limit */
    const char *const *choices; /* ends in NULL; for KEY_CHOICE, and optional for KEY_TEXT */
    bool needs_restart;         /* a reload that changes it is refused */
} config_key_t;

/* A mapping that has just been read, for a section's `finish`. */
typedef struct {
    const char *file, *folder;
    const value_t *mapping;
    failure_t *why;
} place_t;

struct section {
    const char *title; /* its heading in docs/configuration.md */
    size_t size;
    const config_key_t *keys;
    size_t key_count;
    const section_t *base; /* more keys of the same struct; its `finish` comes after this one's */
    const char *shorthand; /* the key that a bare word sets, as `policy: lru` sets `name` */
    /* Optional: checks keys against each other, and fills defaults that depend on others. */
    bool (*finish)(void *self, const place_t *place);
};

#define SECTION_OF(heading, table)                                                                           \
    .title = (heading), .size = sizeof(SECTION), .keys = (table), .key_count = sizeof(table) / sizeof *(table)

/* The offset of a field of SECTION; it does not compile unless the field has the type given. */
// NOLINTNEXTLINE(bugprone-macro-parentheses): a type cannot stand in brackets
#define KEY_FIELD(field, c_type) _Generic(((SECTION *)0)->field, c_type : offsetof(SECTION, field))
#define KEY_ROW(key, key_type, field, c_type)                                                                \
    .name = (key), .type = (key_type), .offset = KEY_FIELD(field, c_type)
#define KEY_QUANTITY(key, kind, field, c_type)                                                               \
    KEY_ROW(key, KEY_TYPE_QUANTITY, field, c_type), .quantity = (kind)
#define KEY_MANY(count) .is_list = true, .count_offset = KEY_FIELD(count, size_t)

#define KEY_NUMBER(key, field) KEY_QUANTITY(key, QUANTITY_NUMBER, field, double)
#define KEY_COUNT(key, field) KEY_QUANTITY(key, QUANTITY_COUNT, field, unsigned)
#define KEY_SECONDS(key, field) KEY_QUANTITY(key, QUANTITY_SECONDS, field, double)
#define KEY_BYTES(key, field) KEY_QUANTITY(key, QUANTITY_BYTES, field, uint64_t)
#define KEY_BYTES_PER_S(key, field) KEY_QUANTITY(key, QUANTITY_BYTES_PER_S, field, double)
#define KEY_PER_S(key, field) KEY_QUANTITY(key, QUANTITY_PER_S, field, double)
#define KEY_FRACTION(key, field) KEY_QUANTITY(key, QUANTITY_FRACTION, field, double), .max = 1
#define KEY_SWITCH(key, field) KEY_ROW(key, KEY_TYPE_SWITCH, field, bool)
/* An enum, whose values index `names`. */
#define KEY_CHOICE(key, field, names) KEY_ROW(key, KEY_TYPE_CHOICE, field, unsigned), .choices = (names)
#define KEY_TEXT(key, field) KEY_ROW(key, KEY_TYPE_TEXT, field, char *)
/* Letters, digits, '.', '_' and '-': safe as a folder's name and as a label. */
#define KEY_NAME(key, field) KEY_ROW(key, KEY_TYPE_NAME, field, char *)
/* Made absolute, from the file's folder. */
#define KEY_PATH(key, field) KEY_ROW(key, KEY_TYPE_PATH, field, char *)
#define KEY_ADDRESS(key, field) KEY_ROW(key, KEY_TYPE_ADDRESS, field, char *)
/* Lists that end in NULL, like argv. One value may be written without brackets. */
#define KEY_TEXTS(key, field, count) KEY_ROW(key, KEY_TYPE_TEXT, field, char **), KEY_MANY(count)
#define KEY_PATHS(key, field, count) KEY_ROW(key, KEY_TYPE_PATH, field, char **), KEY_MANY(count)
/* A struct within this one. Its defaults hold when it is left out. */
#define KEY_SECTION(key, field, keys)                                                                        \
    .name = (key), .type = KEY_TYPE_SECTION, .offset = offsetof(SECTION, field), .section = &(keys)
/* An array of structs. */
#define KEY_SECTIONS(key, field, count, keys) KEY_SECTION(key, field, keys), KEY_MANY(count)

/* Fills the zeroed struct at `into` from place->mapping. Call keys_clear on it, whatever the result. */
bool keys_read(const section_t *section, const place_t *place, void *into);
void keys_clear(const section_t *section, void *self);

/* Every value in force, in seconds, bytes and their ratios. A new reference. */
json_t *keys_describe(const section_t *section, const void *self);
/* The first key marked needs_restart that differs, here or in a struct within; or NULL. */
const char *keys_needing_restart(const section_t *section, const void *before, const void *after);

bool place_has(const place_t *self, const char *key);
/* Writes "FILE:LINE: cause", with the line of `key`, or of the mapping without it, and gives false. */
bool place_refuse(const place_t *self, const char *key, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* The place of a struct within this one, and of one struct in an array. */
place_t place_within(const place_t *self, const char *key);
place_t place_of_item(const place_t *self, const char *key, size_t index);
