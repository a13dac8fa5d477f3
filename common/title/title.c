#include "common/title/title.h"

#include "common/base/memory.h"

#include <sodium.h>
#include <xxhash.h>
#if defined(__x86_64__) && __has_include(<xxh_x86dispatch.h>)
#include <xxh_x86dispatch.h>
#endif

enum { LONGEST_ID_BYTES = 4095 };

title_t *title_new(const char *id) {
    title_t *self = NEW(title_t);
    self->references = 1;
    self->id = string_copy(id);
    return self;
}

title_t *title_retain(title_t *self) {
    atomic_fetch_add(&self->references, 1);
    return self;
}

void title_release(title_t **pointer) {
    title_t *self = *pointer;
    *pointer = NULL;
    if (!self || atomic_fetch_sub(&self->references, 1) > 1)
        return;
    for (size_t i = 0; i < self->member_count; i++)
        free(self->members[i].name);
    free(self->members);
    free(self->marks);
    free(self->entry);
    free(self->id);
    free(self);
}

static int compare_name(const void *name, const void *member) {
    return strcmp(name, ((const title_member_t *)member)->name);
}

const title_member_t *title_find_member(const title_t *self, const char *name) {
    if (!self->member_count)
        return NULL;
    return bsearch(name, self->members, self->member_count, sizeof *self->members, compare_name);
}

double title_bytes_per_s(const title_t *self) {
    return (double)MAX(self->size, 1) / self->duration_s;
}

/* The marks with the title's two ends: 0 is its start, and mark_count + 1 its end. */
static title_mark_t mark_at(const title_t *self, size_t index) {
    if (index == 0)
        return (title_mark_t){0, 0};
    return index <= self->mark_count ? self->marks[index - 1] : (title_mark_t){self->size, self->duration_s};
}

/* The last mark that is past neither the offset nor the time of `limit`. */
static size_t mark_before(const title_t *self, title_mark_t limit) {
    size_t low = 0, high = self->mark_count + 1;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        title_mark_t mark = mark_at(self, middle);
        *(mark.offset <= limit.offset && mark.time_s <= limit.time_s ? &low : &high) = middle;
    }
    return low;
}

double title_time_at(const title_t *self, uint64_t offset) {
    if (offset >= self->size)
        return self->duration_s;
    size_t index = mark_before(self, (title_mark_t){offset, self->duration_s});
    title_mark_t from = mark_at(self, index), to = mark_at(self, index + 1);
    if (to.offset <= from.offset)
        return from.time_s;
    return from.time_s +
           (to.time_s - from.time_s) * (double)(offset - from.offset) / (double)(to.offset - from.offset);
}

uint64_t title_offset_at(const title_t *self, double time_s) {
    if (!(time_s >= 0))
        return 0;
    if (time_s >= self->duration_s)
        return self->size;
    size_t index = mark_before(self, (title_mark_t){self->size, time_s});
    title_mark_t from = mark_at(self, index), to = mark_at(self, index + 1);
    if (to.time_s <= from.time_s || to.offset <= from.offset)
        return from.offset;
    return from.offset +
           (uint64_t)((double)(to.offset - from.offset) * (time_s - from.time_s) / (to.time_s - from.time_s));
}

bool title_id_is_valid(const char *id) {
    if (strlen(id) > LONGEST_ID_BYTES)
        return false;
    for (const char *part = id;; part++) {
        if (*part == '\0' || *part == '/' || *part == '.')
            return false;
        if (!(part = strchr(part, '/')))
            return true;
    }
}

bool title_id_is_within(const char *id, const char *folder) {
    size_t length = strlen(folder);
    while (length && folder[length - 1] == '/')
        length--;
    return length == 0 || (strncmp(id, folder, length) == 0 && (id[length] == '\0' || id[length] == '/'));
}

void version_to_text(const version_t *self, char text[VERSION_TEXT_BYTES]) {
    sodium_bin2hex(text, VERSION_TEXT_BYTES, self->bytes, VERSION_BYTES);
}

bool version_from_text(version_t *self, const char *text) {
    size_t length = 0;
    return sodium_hex2bin(self->bytes, VERSION_BYTES, text, strlen(text), NULL, &length, NULL) == 0 &&
           length == VERSION_BYTES;
}

/* Bound to the version and the index, so that a good block in the wrong place fails too. */
uint64_t block_checksum(const version_t *version, uint32_t index, const void *data, size_t size) {
    return XXH3_64bits(data, size) ^ XXH3_64bits_withSeed(version->bytes, VERSION_BYTES, index);
}
