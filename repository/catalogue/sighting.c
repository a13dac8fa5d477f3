#include "repository/catalogue/sighting.h"

#include "common/base/memory.h"

#include <endian.h>
#include <math.h>
#include <xxhash.h>

void sighting_add_file(sighting_t *self, const library_t *library, size_t index, const struct stat *status) {
    title_t *title = self->title;
    if (!self->stamps)
        self->stamps = NEW_ARRAY(uint64_t, title_stamp_count(title));
    self->stamps[index] = library_stamp(library, status);

    struct timespec modified = status->st_mtim, changed = status->st_ctim;
    uint64_t facts[] = {htole64((uint64_t)status->st_size), htole64((uint64_t)modified.tv_sec),
                        htole64((uint64_t)modified.tv_nsec)};
    self->likeness = XXH3_64bits_withSeed(facts, sizeof facts, self->likeness);
    if (title->kind != TITLE_FILE) {
        const title_member_t *member = &title->members[index];
        self->likeness =
            XXH3_64bits_withSeed(member->name, strlen(member->name), self->likeness ^ member->offset);
    }
    title->modified_s = index ? MAX(title->modified_s, modified.tv_sec) : modified.tv_sec;
    self->changed_s = fmax(self->changed_s, (double)changed.tv_sec + (double)changed.tv_nsec / 1e9);
    self->is_sealed = title->kind == TITLE_FILE &&
                      (changed.tv_sec != modified.tv_sec || changed.tv_nsec != modified.tv_nsec);
}

void sighting_free(sighting_t *self) {
    title_release(&self->title);
    free(self->stamps);
    *self = (sighting_t){0};
}

uint64_t sighting_stamp(const sighting_t *self) {
    return XXH3_64bits_withSeed(self->stamps, title_stamp_count(self->title) * sizeof *self->stamps,
                                self->likeness);
}

char *title_file_path(const title_t *title, size_t index) {
    return title->kind == TITLE_FILE ? string_copy(title->id)
                                     : string_format("%s/%s", title->id, title->members[index].name);
}
