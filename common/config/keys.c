#include "common/config/keys.h"

#include "common/base/memory.h"
#include "common/config/scalars.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* The keys of a section and of its bases, in one sequence that ends in NULL. */
static const config_key_t *key_at(const section_t *section, size_t index) {
    if (!section->base)
        return index < section->key_count ? &section->keys[index] : NULL;
    size_t inherited = 0;
    while (key_at(section->base, inherited))
        inherited++;
    if (index < inherited)
        return key_at(section->base, index);
    return index - inherited < section->key_count ? &section->keys[index - inherited] : NULL;
}

static void *field_of(const void *self, size_t offset) {
    return (char *)self + offset;
}

static size_t item_size(const config_key_t *key) {
    return key->section ? key->section->size : sizeof(char *);
}

static size_t item_count(const config_key_t *key, const void *self) {
    return key->is_list ? *(size_t *)field_of(self, key->count_offset) : 1;
}

/* One of a list's values, or the only value of another key. */
static void *item_of(const config_key_t *key, const void *self, size_t index) {
    void *field = field_of(self, key->offset);
    return key->is_list ? *(char **)field + index * item_size(key) : field;
}

static place_t place_at(const place_t *self, const value_t *value) {
    return (place_t){self->file, self->folder, value ? value : self->mapping, self->why};
}

bool place_has(const place_t *self, const char *key) {
    return value_find(self->mapping, key) != NULL;
}

bool place_refuse(const place_t *self, const char *key, const char *format, ...) {
    failure_t cause;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause.text, sizeof cause.text, format, arguments);
    va_end(arguments);
    const value_t *value = key ? place_within(self, key).mapping : self->mapping;
    return failure_set(self->why, "%s:%zu: %s", self->file, value->line, cause.text);
}

place_t place_within(const place_t *self, const char *key) {
    return place_at(self, value_find(self->mapping, key));
}

place_t place_of_item(const place_t *self, const char *key, size_t index) {
    const value_t *list = place_within(self, key).mapping;
    return place_at(self, list->kind == VALUE_LIST && index < list->count ? &list->items[index] : list);
}

static bool check_spelling(const section_t *section, const place_t *place) {
    const char *names[DOCUMENT_MAX_KEYS];
    size_t count = 0;
    for (const config_key_t *key; count < COUNT_OF(names) && (key = key_at(section, count)); count++)
        names[count] = key->name;
    for (size_t i = 0; i < place->mapping->count; i++) {
        const char *given = place->mapping->items[i].key;
        size_t known = 0;
        while (known < count && strcmp(names[known], given) != 0)
            known++;
        if (known < count)
            continue;
        failure_t cause;
        failure_write(&cause, "unknown key '%.80s'", given);
        if (strchr(given, ':'))
            failure_write(&cause, "%s; put a space after the colon", cause.text);
        else
            suggest_word(given, names, count, &cause);
        return place_refuse(place, given, "%s", cause.text);
    }
    return true;
}

static bool read_text(const config_key_t *key, const place_t *place, const char *text, void *field) {
    failure_t cause;
    return scalar_read(key, text, place->folder, field, &cause) ||
           place_refuse(place, NULL, "%s: %s", key->name, cause.text);
}

static bool read_section(const config_key_t *key, const place_t *place, void *field) {
    const value_t *value = place->mapping;
    if (value->kind == VALUE_MAPPING || value->kind == VALUE_NULL)
        return keys_read(key->section, place, field);
    if (value->kind == VALUE_LIST || !key->section->shorthand)
        return place_refuse(place, NULL, "%s: this must be a mapping, such as {%s: ...}", key->name,
                            key_at(key->section, 0)->name);
    value_t word = *value, mapping = {VALUE_MAPPING, value->line, .items = &word, .count = 1};
    word.key = (char *)key->section->shorthand;
    place_t written_out = place_at(place, &mapping);
    return keys_read(key->section, &written_out, field);
}

static bool read_item(const config_key_t *key, const place_t *place, void *field) {
    if (key->section)
        return read_section(key, place, field);
    if (place->mapping->kind == VALUE_NULL)
        return place_refuse(place, NULL, "%s: it has no value", key->name);
    if (place->mapping->kind != VALUE_SCALAR)
        return place_refuse(place, NULL, "%s: this must be one value, not a list or a mapping", key->name);
    return read_text(key, place, place->mapping->text, field);
}

static bool read_list(const config_key_t *key, const place_t *place, void *into) {
    const value_t *value = place->mapping;
    if (value->kind == VALUE_MAPPING)
        return place_refuse(place, NULL, "%s: this must be a list; start each item with '- '", key->name);
    bool is_single = value->kind == VALUE_SCALAR;
    size_t count = is_single ? 1 : value->count;
    if (count == 0)
        return !key->required || place_refuse(place, NULL, "%s: the list is empty", key->name);
    *(void **)field_of(into, key->offset) = memory_zeroed(count + 1, item_size(key));
    *(size_t *)field_of(into, key->count_offset) = count;
    for (size_t i = 0; i < count; i++) {
        place_t item = place_at(place, is_single ? value : &value->items[i]);
        if (!read_item(key, &item, item_of(key, into, i)))
            return false;
    }
    return true;
}

static bool read_key(const config_key_t *key, const place_t *place, void *into) {
    const value_t absent = {VALUE_NULL, .line = place->mapping->line};
    const value_t *value = value_find(place->mapping, key->name);
    place_t here = place_at(place, value ? value : &absent);
    if (!value && key->required)
        return place_refuse(place, NULL, "the key '%s' is missing", key->name);
    if (key->is_list)
        return read_list(key, &here, into);
    if (value || key->section)
        return read_item(key, &here, item_of(key, into, 0));
    return !key->fallback || read_text(key, &here, key->fallback, item_of(key, into, 0));
}

bool keys_read(const section_t *section, const place_t *place, void *into) {
    if (!check_spelling(section, place))
        return false;
    const config_key_t *key;
    for (size_t i = 0; (key = key_at(section, i)); i++)
        if (!read_key(key, place, into))
            return false;
    for (; section; section = section->base)
        if (section->finish && !section->finish(into, place))
            return false;
    return true;
}

void keys_clear(const section_t *section, void *self) {
    const config_key_t *key;
    for (size_t i = 0; (key = key_at(section, i)); i++) {
        for (size_t item = 0; item < item_count(key, self); item++)
            if (key->section)
                keys_clear(key->section, item_of(key, self, item));
            else if (scalar_is_string(key))
                free(*(char **)item_of(key, self, item));
        if (key->is_list)
            free(*(void **)field_of(self, key->offset));
    }
}

static json_t *describe_item(const config_key_t *key, const void *item) {
    return key->section ? keys_describe(key->section, item) : scalar_describe(key, item);
}

static json_t *describe_key(const config_key_t *key, const void *self) {
    if (!key->is_list)
        return describe_item(key, item_of(key, self, 0));
    json_t *list = json_array();
    for (size_t i = 0; i < item_count(key, self); i++)
        json_array_append_new(list, describe_item(key, item_of(key, self, i)));
    return list;
}

json_t *keys_describe(const section_t *section, const void *self) {
    json_t *object = json_object();
    const config_key_t *key;
    for (size_t i = 0; (key = key_at(section, i)); i++)
        json_object_set_new(object, key->name, describe_key(key, self));
    return object;
}

static bool key_differs(const config_key_t *key, const void *before, const void *after) {
    json_t *old_value = describe_key(key, before), *new_value = describe_key(key, after);
    bool differs = !json_equal(old_value, new_value);
    json_decref(old_value);
    json_decref(new_value);
    return differs;
}

const char *keys_needing_restart(const section_t *section, const void *before, const void *after) {
    const char *found = NULL;
    const config_key_t *key;
    for (size_t i = 0; !found && (key = key_at(section, i)); i++)
        if (key->needs_restart && key_differs(key, before, after))
            found = key->name;
        else if (key->section && !key->is_list)
            found = keys_needing_restart(key->section, item_of(key, before, 0), item_of(key, after, 0));
    return found;
}
