/* DASH manifests (ISO/IEC 23009-1), as far as they name files and times: base URLs, segment lists, and
 * segment templates with or without a timeline. */
#include "common/base/memory.h"
#include "common/base/text.h"
#include "repository/catalogue/package_format.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

enum { MAX_STEPS = 8 * PACKAGE_MAX_MEMBERS, MAX_NUMBER_WIDTH = 32 };
enum { LEVEL_MPD, LEVEL_PERIOD, LEVEL_SET, LEVEL_REPRESENTATION, LEVELS };
static const char *const level_tags[LEVELS] = {"MPD", "Period", "AdaptationSet", "Representation"};

/* A tag's text, from its name up to its '>'. */
typedef const char *tag_t;

/* What an element inherits from those around it. */
typedef struct {
    char *base; /* NULL once it has led elsewhere */
    bool has_own_base, has_list;
    tag_t element, template;
    size_t first_row, row_count; /* of its timeline */
} scope_t;

typedef struct {
    package_t *package;
    scope_t scopes[LEVELS];
    int level;
    tag_t *rows;
    size_t row_count, steps;
    double period_start_s, period_s, total_s, list_step_s;
    uint64_t listed;
} manifest_t;

static bool is_tag(tag_t tag, const char *name) {
    return string_starts_with(tag, name) && strchr(" \t\r\n/", tag[strlen(name)]);
}

static char *unescape(const char *value, size_t length) {
    text_t text = {0};
    for (size_t i = 0; i < length; i++) {
        text_add_bytes(&text, value + i, 1);
        i += string_starts_with(value + i, "&amp;") ? 4 : 0;
    }
    return text_take(&text);
}

/* The attribute's value, for the caller to free; NULL if there is none, or no tag. */
static char *attribute(tag_t tag, const char *name) {
    while (tag && *(tag += strcspn(tag, " \t\r\n"))) {
        tag += strspn(tag, " \t\r\n");
        const char *quote = tag + strcspn(tag, "\"'");
        const char *end = *quote ? strchr(quote + 1, *quote) : NULL;
        if (end && string_starts_with(tag, name) && strchr("= ", tag[strlen(name)]))
            return unescape(quote + 1, (size_t)(end - quote - 1));
        tag = end;
    }
    return NULL;
}

static int64_t number_attribute(tag_t tag, const char *name, int64_t otherwise) {
    char *value = attribute(tag, name);
    int64_t number = value ? strtoll(value, NULL, 10) : otherwise;
    free(value);
    return number;
}

/* As in PT1H30M4.5S. */
static double duration_attribute(tag_t tag, const char *name, double otherwise) {
    char *value = attribute(tag, name);
    double total_s = value ? 0 : otherwise;
    for (char *at = value; at && *(at += strcspn(at, "0123456789"));) {
        double count = strtod(at, &at);
        total_s += count * (*at == 'D' ? 86400 : *at == 'H' ? 3600 : *at == 'M' ? 60 : 1);
    }
    free(value);
    return total_s;
}

/* The innermost template that has the attribute. */
static tag_t template_with(const manifest_t *self, const char *name) {
    for (int level = self->level; level >= 0; level--) {
        char *value = attribute(self->scopes[level].template, name);
        bool found = value != NULL;
        free(value);
        if (found)
            return self->scopes[level].template;
    }
    return NULL;
}

static int64_t template_number(const manifest_t *self, const char *name, int64_t otherwise) {
    return number_attribute(template_with(self, name), name, otherwise);
}

static void add_identifier(text_t *out, const char *identifier, tag_t representation, uint64_t number,
                           uint64_t time) {
    const char *format = identifier + strcspn(identifier, "%$");
    long width = *format == '%' ? strtol(format + 1, NULL, 10) : 0;
    if (*identifier == '$') {
        text_add(out, "$");
    } else if (string_starts_with(identifier, "RepresentationID")) {
        char *id = attribute(representation, "id");
        text_add(out, id ? id : "");
        free(id);
    } else {
        uint64_t value = string_starts_with(identifier, "Number") ? number
                         : string_starts_with(identifier, "Time")
                             ? time
                             : (uint64_t)number_attribute(representation, "bandwidth", 0);
        text_format(out, "%0*" PRIu64, (int)MIN(MAX(width, 0), MAX_NUMBER_WIDTH), value);
    }
}

/* The name that a template's attribute gives for one segment, for the caller to free, or NULL. */
static char *expand(const manifest_t *self, const char *name, uint64_t number, uint64_t time) {
    char *pattern = attribute(template_with(self, name), name);
    if (!pattern)
        return NULL;
    const scope_t *scope = &self->scopes[self->level];
    text_t uri = {0};
    text_add(&uri, "");
    for (const char *at = pattern; *at && uri.length < 4096; at++) {
        const char *end = *at == '$' ? strchr(at + 1, '$') : NULL;
        if (end) {
            add_identifier(&uri, at + 1, scope->element, number, time);
            at = end;
        } else {
            text_add_bytes(&uri, at, 1);
        }
    }
    char *member = package_resolve(scope->base, uri.data);
    text_free(&uri);
    free(pattern);
    return member;
}

/* Whether the template names one file for every segment, as it does with a misspelt identifier. */
static bool is_constant(const manifest_t *self, uint64_t number, uint64_t time, uint64_t ticks) {
    char *name = expand(self, "media", number, time), *next = expand(self, "media", number + 1, time + ticks);
    bool same = name && next && strcmp(name, next) == 0;
    free(name);
    free(next);
    return same;
}

/* A run of `count` segments of one length, or with a negative count, as many as there are files.
 * `number` and `time` move on past it. False if a file is missing. */
static bool add_run(manifest_t *self, uint64_t *number, uint64_t *time, uint64_t ticks, int64_t count) {
    double ticks_per_s = fmax(1, (double)template_number(self, "timescale", 1));
    double origin = (double)template_number(self, "presentationTimeOffset", 0);
    if (count != 1 && self->steps < MAX_STEPS && is_constant(self, *number, *time, ticks))
        count = 1;
    for (int64_t i = 0; i != count; i++, ++*number, *time += ticks) {
        double start_s = ((double)*time - origin) / ticks_per_s, length_s = (double)ticks / ticks_per_s;
        char *name = ++self->steps < MAX_STEPS ? expand(self, "media", *number, *time) : NULL;
        bool is_due = count >= 0 || start_s + length_s < self->period_s;
        bool added =
            (is_due || package_has_file(self->package, name)) &&
            package_add_media(self->package, name, self->period_start_s + start_s,
                              self->period_s > 0 ? fmin(length_s, self->period_s - start_s) : length_s);
        free(name);
        if (!added)
            return false;
    }
    return true;
}

static void add_template(manifest_t *self) {
    const scope_t *scope = &self->scopes[self->level];
    char *setup = expand(self, "initialization", 0, 0);
    package_add_setup(self->package, setup);
    free(setup);

    uint64_t number = (uint64_t)template_number(self, "startNumber", 1), time = 0;
    if (!scope->row_count) {
        time = (uint64_t)template_number(self, "presentationTimeOffset", 0);
        add_run(self, &number, &time, (uint64_t)template_number(self, "duration", 0), -1);
    }
    for (size_t i = 0; i < scope->row_count; i++) {
        tag_t row = self->rows[scope->first_row + i];
        int64_t repeats = number_attribute(row, "r", 0);
        time = (uint64_t)number_attribute(row, "t", (int64_t)time);
        if (!add_run(self, &number, &time, (uint64_t)number_attribute(row, "d", 0),
                     repeats < 0 ? -1 : MIN(repeats, MAX_STEPS) + 1))
            return;
    }
}

static void leave(manifest_t *self) {
    scope_t *scope = &self->scopes[self->level];
    if (self->level == LEVEL_REPRESENTATION && template_with(self, "media"))
        add_template(self);
    else if (self->level == LEVEL_REPRESENTATION && scope->has_own_base && !scope->has_list)
        package_add_media(self->package, scope->base, self->period_start_s, self->period_s);
    else if (self->level == LEVEL_PERIOD)
        self->period_start_s += self->period_s;
    free(scope->base);
    self->level--;
}

static void enter(manifest_t *self, tag_t tag) {
    const scope_t *outer = &self->scopes[self->level++];
    self->scopes[self->level] = (scope_t){.base = string_copy(outer->base),
                                          .element = tag,
                                          .first_row = outer->first_row,
                                          .row_count = outer->row_count};
    if (self->level == LEVEL_PERIOD) {
        self->period_start_s = duration_attribute(tag, "start", self->period_start_s);
        self->period_s = duration_attribute(tag, "duration", self->total_s - self->period_start_s);
    }
    if (string_ends_with_any_case(tag, "/"))
        leave(self);
}

/* The name in an attribute, for the caller to free; without it, the base is meant. */
static char *named_by(const scope_t *scope, tag_t tag, const char *name) {
    char *uri = attribute(tag, name);
    char *member = uri ? package_resolve(scope->base, uri) : string_copy(scope->base);
    free(uri);
    return member;
}

static void read_list_tag(manifest_t *self, scope_t *scope, tag_t tag) {
    char *name = NULL;
    if (is_tag(tag, "SegmentList")) {
        scope->has_list = true;
        self->listed = 0;
        self->list_step_s = (double)number_attribute(tag, "duration", 0) /
                            fmax(1, (double)number_attribute(tag, "timescale", 1));
    } else if (is_tag(tag, "Initialization")) {
        package_add_setup(self->package, name = named_by(scope, tag, "sourceURL"));
    } else if (is_tag(tag, "SegmentURL")) {
        double start_s = (double)self->listed++ * self->list_step_s;
        package_add_media(self->package, name = named_by(scope, tag, "media"), self->period_start_s + start_s,
                          fmin(self->list_step_s, self->period_s - start_s));
    }
    free(name);
}

static void set_base(scope_t *scope, const char *content) {
    content += strspn(content, " \t\r\n");
    char *uri = unescape(content, strcspn(content, "<\r\n"));
    char *base = package_resolve(scope->base, uri);
    free(uri);
    free(scope->base);
    scope->base = base;
    scope->has_own_base = true;
}

/* `content` is what follows the tag. */
static void read_tag(manifest_t *self, tag_t tag, const char *content) {
    scope_t *scope = &self->scopes[self->level];
    if (is_tag(tag, "MPD")) {
        self->total_s = duration_attribute(tag, "mediaPresentationDuration", 0);
        if (strstr(tag, "\"dynamic\""))
            package_set_unfinished(self->package);
    } else if (self->level + 1 < LEVELS && is_tag(tag, level_tags[self->level + 1])) {
        enter(self, tag);
    } else if (self->level > LEVEL_MPD && tag[0] == '/' && is_tag(tag + 1, level_tags[self->level])) {
        leave(self);
    } else if (is_tag(tag, "BaseURL") && !scope->has_own_base) {
        set_base(scope, content);
    } else if (is_tag(tag, "SegmentTemplate")) {
        scope->template = tag;
    } else if (is_tag(tag, "SegmentTimeline")) {
        scope->first_row = self->row_count;
        scope->row_count = 0;
    } else if (is_tag(tag, "S")) {
        *APPEND(self->rows, self->row_count) = tag;
        scope->row_count++;
    } else {
        read_list_tag(self, scope, tag);
    }
}

void dash_read(package_t *package, const char *name, char *text) {
    manifest_t self = {.package = package, .scopes[LEVEL_MPD].base = string_copy(name)};
    for (char *tag = text, *end; (tag = strchr(tag, '<')); tag = end + 1) {
        bool is_comment = string_starts_with(++tag, "!--");
        if (!(end = strstr(tag, is_comment ? "-->" : ">")))
            break;
        *end = '\0';
        read_tag(&self, tag, end + 1);
    }
    while (self.level >= LEVEL_MPD)
        leave(&self);
    free(self.rows);
}
