#include "common/config/document.h"

#include "common/base/memory.h"
#include "common/config/encoding.h"

#include <string.h>
#include <yaml.h>

enum { MAX_ANCHORS = 256, MAX_TEXT_BYTES = 8 * DOCUMENT_MAX_BYTES };

typedef struct {
    char *name;
    value_t value;
} anchor_t;

typedef struct {
    yaml_parser_t parser;
    yaml_event_t event; /* the latest */
    const char *file, *text;
    anchor_t *anchors;
    size_t anchor_count, value_count, text_bytes;
    failure_t *why;
} reader_t;

#define refuse(self, line, format, ...)                                                                      \
    failure_set((self)->why, "%s:%zu: " format, (self)->file, (size_t)(line), ##__VA_ARGS__)

const value_t *value_find(const value_t *mapping, const char *key) {
    for (size_t i = 0; mapping->kind == VALUE_MAPPING && i < mapping->count; i++)
        if (strcmp(mapping->items[i].key, key) == 0)
            return &mapping->items[i];
    return NULL;
}

void value_clear(value_t *self) {
    for (size_t i = 0; i < self->count; i++)
        value_clear(&self->items[i]);
    free(self->items);
    free(self->key);
    free(self->text);
    *self = (value_t){0};
}

static size_t event_line(const reader_t *self) {
    return self->event.start_mark.line + 1;
}

static size_t line_at(const char *text, size_t offset) {
    size_t line = 1;
    for (size_t at = 0; at < offset && text[at]; at++)
        line += text[at] == '\n';
    return line;
}

/* It names the two causes that cannot be seen in an editor. */
static bool refuse_syntax(reader_t *self) {
    const yaml_parser_t *parser = &self->parser;
    const char *problem = parser->problem ? parser->problem : "it cannot be read";
    if (parser->error == YAML_READER_ERROR)
        return refuse(self, line_at(self->text, parser->problem_offset), "this is not valid YAML: %s",
                      problem);
    size_t line = parser->problem_mark.line + 1;
    if (parser->buffer.pointer && *parser->buffer.pointer == '\t')
        return refuse(self, line, "YAML does not indent with tabs; use spaces");
    const char *no_break = strstr(self->text, "\xc2\xa0");
    size_t no_break_line = no_break ? line_at(self->text, (size_t)(no_break - self->text)) : 0;
    if (no_break && no_break_line <= line && no_break_line + 1 >= line)
        return refuse(self, no_break_line, "this line has a no-break space, where YAML needs a plain one");
    if (!parser->context)
        return refuse(self, line, "this is not valid YAML: %s", problem);
    return refuse(self, line, "this is not valid YAML: %s, %s that starts on line %zu", problem,
                  parser->context, parser->context_mark.line + 1);
}

static bool advance(reader_t *self) {
    yaml_event_delete(&self->event);
    return yaml_parser_parse(&self->parser, &self->event) || refuse_syntax(self);
}

/* Counts one more value against the limits. */
static bool admit(reader_t *self, size_t depth, size_t text_bytes) {
    if (depth > DOCUMENT_MAX_DEPTH)
        return refuse(self, event_line(self), "this is nested deeper than the limit of %d levels",
                      DOCUMENT_MAX_DEPTH);
    self->text_bytes += text_bytes;
    if (++self->value_count > DOCUMENT_MAX_VALUES || self->text_bytes > MAX_TEXT_BYTES)
        return refuse(self, event_line(self), "the file is over the limit of %d values or %d bytes, %s",
                      DOCUMENT_MAX_VALUES, MAX_TEXT_BYTES, "with its aliases written out");
    return true;
}

/* Copies the content of `from`; `to` keeps its own key and line. */
static bool copy_value(reader_t *self, const value_t *from, value_t *to, size_t depth) {
    if (!admit(self, depth, (from->text ? strlen(from->text) : 0) + (to->key ? strlen(to->key) : 0)))
        return false;
    to->kind = from->kind;
    to->text = string_copy(from->text);
    for (size_t i = 0; i < from->count; i++) {
        value_t *item = APPEND(to->items, to->count);
        *item = (value_t){.key = string_copy(from->items[i].key), .line = from->items[i].line};
        if (!copy_value(self, &from->items[i], item, depth + 1))
            return false;
    }
    return true;
}

static bool read_value(reader_t *self, value_t *into, size_t depth);

static bool read_alias(reader_t *self, value_t *into, size_t depth) {
    const char *name = (const char *)self->event.data.alias.anchor;
    for (size_t i = self->anchor_count; i-- > 0;)
        if (strcmp(self->anchors[i].name, name) == 0)
            return copy_value(self, &self->anchors[i].value, into, depth);
    return refuse(self, event_line(self), "the alias *%s has no finished anchor &%s above it", name, name);
}

static bool read_scalar(reader_t *self, value_t *into) {
    static const char *const nulls[] = {"", "~", "null", "Null", "NULL"};
    const char *text = (const char *)self->event.data.scalar.value;
    if (strlen(text) != self->event.data.scalar.length)
        return refuse(self, event_line(self), "a value holds a NUL character");
    for (size_t i = 0; i < COUNT_OF(nulls); i++)
        if (self->event.data.scalar.style == YAML_PLAIN_SCALAR_STYLE && strcmp(text, nulls[i]) == 0)
            return true;
    into->kind = VALUE_SCALAR;
    into->text = string_copy(text);
    return true;
}

static bool read_list(reader_t *self, value_t *into, size_t depth) {
    into->kind = VALUE_LIST;
    while (advance(self)) {
        if (self->event.type == YAML_SEQUENCE_END_EVENT)
            return true;
        value_t *item = APPEND(into->items, into->count);
        item->line = event_line(self);
        if (!read_value(self, item, depth + 1))
            break;
    }
    return false;
}

/* The new, empty item, or NULL when the mapping cannot take it. */
static value_t *add_key(reader_t *self, value_t *mapping, const char *key, size_t line) {
    const value_t *earlier = value_find(mapping, key);
    if (earlier)
        (void)refuse(self, line, "duplicate key '%s': it is already set on line %zu", key, earlier->line);
    else if (mapping->count == DOCUMENT_MAX_KEYS)
        (void)refuse(self, line, "a mapping has more than the limit of %d keys", DOCUMENT_MAX_KEYS);
    else {
        value_t *item = APPEND(mapping->items, mapping->count);
        *item = (value_t){.key = string_copy(key), .line = line};
        return item;
    }
    return NULL;
}

/* Gives `into` the keys that it lacks from `from`, a mapping or a list of them. */
static bool merge(reader_t *self, const value_t *from, value_t *into, size_t depth) {
    if (from->kind != VALUE_MAPPING && from->kind != VALUE_LIST)
        return refuse(self, from->line, "'<<' takes a mapping, usually an alias of one");
    for (size_t i = 0; i < from->count; i++) {
        const value_t *source = &from->items[i];
        if (from->kind == VALUE_LIST) {
            if (!merge(self, source, into, depth))
                return false;
        } else if (!value_find(into, source->key)) {
            value_t *item = add_key(self, into, source->key, source->line);
            if (!item || !copy_value(self, source, item, depth + 1))
                return false;
        }
    }
    return true;
}

static bool apply_merge_key(reader_t *self, value_t *mapping, size_t depth) {
    const value_t *found = value_find(mapping, "<<");
    if (!found)
        return true;
    value_t from = *found;
    size_t at = (size_t)(found - mapping->items);
    mapping->items[at] = mapping->items[--mapping->count];
    bool merged = merge(self, &from, mapping, depth);
    value_clear(&from);
    return merged;
}

static bool read_mapping(reader_t *self, value_t *into, size_t depth) {
    into->kind = VALUE_MAPPING;
    while (advance(self)) {
        if (self->event.type == YAML_MAPPING_END_EVENT)
            return apply_merge_key(self, into, depth);
        if (self->event.type != YAML_SCALAR_EVENT)
            return refuse(self, event_line(self), "a key must be a plain word");
        value_t *item = add_key(self, into, (const char *)self->event.data.scalar.value, event_line(self));
        if (!item || !advance(self) || !read_value(self, item, depth + 1))
            break;
    }
    return false;
}

static bool keep_anchor(reader_t *self, const char *name, const value_t *value) {
    if (self->anchor_count == MAX_ANCHORS)
        return refuse(self, value->line, "there are more than the limit of %d anchors", MAX_ANCHORS);
    anchor_t *anchor = APPEND(self->anchors, self->anchor_count);
    anchor->name = string_copy(name);
    return copy_value(self, value, &anchor->value, 0);
}

/* Reads the value that the latest event starts. */
static bool read_value(reader_t *self, value_t *into, size_t depth) {
    const yaml_event_t *event = &self->event;
    if (event->type == YAML_ALIAS_EVENT)
        return read_alias(self, into, depth);
    if (!admit(self, depth, 0))
        return false;
    bool is_scalar = event->type == YAML_SCALAR_EVENT, is_list = event->type == YAML_SEQUENCE_START_EVENT;
    char *anchor = string_copy((const char *)(is_scalar ? event->data.scalar.anchor
                                              : is_list ? event->data.sequence_start.anchor
                                                        : event->data.mapping_start.anchor));
    bool good = is_scalar ? read_scalar(self, into)
                : is_list ? read_list(self, into, depth)
                          : read_mapping(self, into, depth);
    good = good && (!anchor || keep_anchor(self, anchor, into));
    free(anchor);
    return good;
}

/* Reads the first document that holds anything; a second such document is an error. */
static bool read_stream(reader_t *self, value_t *root) {
    while (advance(self)) {
        if (self->event.type == YAML_STREAM_END_EVENT)
            return true;
        if (self->event.type != YAML_DOCUMENT_START_EVENT)
            continue;
        if (!advance(self))
            break;
        if (self->event.type == YAML_SCALAR_EVENT && self->event.data.scalar.length == 0)
            continue;
        if (root->kind != VALUE_NULL)
            return refuse(self, event_line(self), "a second document starts here; remove the '---' above it");
        root->line = event_line(self);
        if (!read_value(self, root, 1))
            break;
    }
    return false;
}

bool document_parse(const void *bytes, size_t size, const char *file, value_t *root, failure_t *why) {
    *root = (value_t){.line = 1};
    if (size > DOCUMENT_MAX_BYTES)
        return failure_set(why, "%s is longer than the limit of %d bytes", file, DOCUMENT_MAX_BYTES);
    text_t text = {0};
    failure_t cause;
    if (!encoding_to_utf8(bytes, size, NULL, &text, &cause)) {
        text_free(&text);
        return failure_set(why, "%s:%s", file, cause.text + strlen("line "));
    }
    reader_t self = {.file = file, .text = text.data, .why = why};
    if (!yaml_parser_initialize(&self.parser))
        abort();
    yaml_parser_set_input_string(&self.parser, (const unsigned char *)text.data, text.length);
    bool good = read_stream(&self, root);

    for (size_t i = 0; i < self.anchor_count; i++) {
        free(self.anchors[i].name);
        value_clear(&self.anchors[i].value);
    }
    free(self.anchors);
    yaml_event_delete(&self.event);
    yaml_parser_delete(&self.parser);
    text_free(&text);
    return good;
}
