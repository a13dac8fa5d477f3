#include "repository/catalogue/entries.h"

#include "common/base/memory.h"

#include <math.h>

static const double min_head_s = 5, min_duration_s = 0.001;

void entries_init(entries_t *self, node_t *node, stage_t *stage) {
    *self = (entries_t){.node = node, .stage = stage};
    TAILQ_INIT(&self->by_sequence);
}

static void free_entry(void *entry) {
    entry_t *self = entry;
    for (size_t i = 0; i < self->copy_count; i++)
        copy_free(&self->copies[i]);
    free(self->copies);
    free(self);
}

void entries_free(entries_t *self) {
    map_clear(&self->by_id, free_entry);
}

static int by_first_block(const void *left, const void *right) {
    const block_range_t *a = left, *b = right;
    return (a->first > b->first) - (a->first < b->first);
}

/* Adds what depends on the configuration: the default duration, and the opening seconds of the head. */
static void complete(title_t *title, const library_t *library, const config_t *config) {
    if (!title->probed)
        title->duration_s = fmax((double)title->size / config->default_bytes_per_s, min_duration_s);
    if (!title->size)
        return;
    double head_s = fmax(library_head_s(library), fmax(config->pacing.buffer_s, min_head_s));
    uint64_t opening_bytes = head_s < title->duration_s ? title_offset_at(title, head_s) : title->size;
    size_t count = MIN(title->head_count, TITLE_HEAD_RANGES - 1);
    title->head[count++] = (block_range_t){0, block_count(MAX(opening_bytes, 1))};
    qsort(title->head, count, sizeof *title->head, by_first_block);
    title->head_count = 1;
    for (size_t i = 1; i < count; i++) {
        block_range_t *last = &title->head[title->head_count - 1];
        if (title->head[i].first <= last->end)
            last->end = MAX(last->end, title->head[i].end);
        else
            title->head[title->head_count++] = title->head[i];
    }
}

static bool is_slow(const library_t *library) {
    const library_config_t *config = library_config(library);
    return config->kind != LIBRARY_DIRECTORY || config->bytes_per_s > 0;
}

/* Quick libraries first, and then in the order of the cluster file. */
static int by_speed(const void *left, const void *right) {
    const copy_t *a = *(copy_t *const *)left, *b = *(copy_t *const *)right;
    if (is_slow(a->library) != is_slow(b->library))
        return is_slow(a->library) ? 1 : -1;
    if (a->library != b->library)
        return library_config(a->library) < library_config(b->library) ? -1 : 1;
    return strcmp(a->volume, b->volume);
}

/* Where libraries disagree, the file that was modified last is the title. */
static void choose_version(entry_t *self) {
    self->title = NULL;
    self->current_count = 0;
    if (!self->copy_count)
        return;
    qsort(self->copies, self->copy_count, sizeof *self->copies, by_speed);
    self->title = self->copies[0]->title;
    for (size_t i = 1; i < self->copy_count; i++)
        if (self->copies[i]->title->modified_s > self->title->modified_s)
            self->title = self->copies[i]->title;
    for (size_t i = 0; i < self->copy_count; i++) {
        copy_t *copy = self->copies[i];
        if (!version_equals(&copy->title->version, &self->title->version))
            continue;
        self->copies[i] = self->copies[self->current_count];
        self->copies[self->current_count++] = copy;
        if (copy->title->probed && !self->title->probed)
            self->title = copy->title;
    }
}

static entry_t *take_entry(entries_t *self, const char *id) {
    entry_t *entry = map_get_string(&self->by_id, id);
    if (entry) {
        TAILQ_REMOVE(&self->by_sequence, entry, by_sequence);
    } else {
        entry = memory_zeroed(1, sizeof *entry + strlen(id) + 1);
        memcpy(entry->id, id, strlen(id) + 1);
        map_put_string(&self->by_id, id, entry);
    }
    TAILQ_INSERT_TAIL(&self->by_sequence, entry, by_sequence);
    return entry;
}

entry_t *entries_apply(entries_t *self, copy_t **pointer) {
    copy_t *copy = *pointer;
    *pointer = NULL;
    entry_t *entry = take_entry(self, copy->id);
    entry->sequence = copy->sequence;
    version_t before = entry->title ? entry->title->version : (version_t){0};
    self->title_count -= entry->title != NULL;

    for (size_t i = 0; i < entry->copy_count; i++) {
        if (entry->copies[i]->library == copy->library &&
            strcmp(entry->copies[i]->volume, copy->volume) == 0) {
            copy_free(&entry->copies[i]);
            entry->copies[i] = entry->copies[--entry->copy_count];
        }
    }
    if (copy->title) {
        complete(copy->title, copy->library, node_config(self->node));
        entry->copies = memory_resize(entry->copies, entry->copy_count + 1, sizeof *entry->copies);
        entry->copies[entry->copy_count++] = copy;
    } else {
        copy_free(&copy);
    }
    choose_version(entry);
    self->title_count += entry->title != NULL;
    entry->was_probed &= entry->title && version_equals(&before, &entry->title->version);
    return entry;
}

void entries_publish(const entries_t *self, const entry_t *entry) {
    if (!entry->title) {
        stage_remove_title(self->stage, entry->id);
        return;
    }
    library_copy_t *copies = NEW_ARRAY(library_copy_t, entry->current_count);
    for (size_t i = 0; i < entry->current_count; i++) {
        const copy_t *copy = entry->copies[i];
        copies[i] = (library_copy_t){.library = copy->library,
                                     .volume = copy->volume,
                                     .stamps = copy->stamps,
                                     .position = copy->position};
    }
    stage_set_title(self->stage, entry->title, copies, entry->current_count);
    free(copies);
}

entry_t *entries_at(const entries_t *self, const char *path) {
    for (const char *end = path + strlen(path); end; end = memrchr(path, '/', (size_t)(end - path))) {
        entry_t *entry = map_get(&self->by_id, path, (size_t)(end - path));
        if (entry && entry->title && (!*end || title_find_member(entry->title, end + 1)))
            return entry;
    }
    return NULL;
}

const char *entry_library(const entry_t *self) {
    return library_config(self->copies[0]->library)->name;
}

bool entry_is_slow(const entry_t *self) {
    return is_slow(self->copies[0]->library);
}
