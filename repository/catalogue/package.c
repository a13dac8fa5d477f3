#include "repository/catalogue/package.h"

#include "common/base/files.h"
#include "common/base/map.h"
#include "common/base/memory.h"
#include "repository/catalogue/package_format.h"
#include "repository/catalogue/timeline.h"

#include <ctype.h>
#include <math.h>
#include <unistd.h>

enum { MAX_PLAYLIST_BYTES = 16 << 20, MAX_NAMES_BYTES = 4 << 20, MAX_MISSING = 1000 };
enum { PLAYLIST_TIME_S = -2, SETUP_TIME_S = -1 }; /* which put them before the media */
static const double max_duration_s = 30 * 86400, opening_s = 30;

typedef struct {
    char *name;
    struct stat status;
    double start_s, end_s;
    size_t order; /* of discovery */
    uint64_t offset;
    bool is_named; /* by a playlist */
    bool is_master;
} part_t;

struct package {
    const char *root, *folder;
    map_t by_name;
    part_t **parts;
    size_t part_count, names_bytes, missing;
    bool is_unfinished;
};

bool package_is_playlist(const char *name) {
    return string_ends_with_any_case(name, ".m3u8") || string_ends_with_any_case(name, ".mpd");
}

static void add_decoded(text_t *out, const char *part, size_t length) {
    for (size_t i = 0; i < length; i++) {
        char byte = part[i];
        if (byte == '%' && i + 2 < length && isxdigit((uint8_t)part[i + 1]) &&
            isxdigit((uint8_t)part[i + 2])) {
            byte = (char)strtol((char[]){part[i + 1], part[i + 2], '\0'}, NULL, 16);
            i += 2;
        }
        text_add_bytes(out, byte ? &byte : "%", 1);
    }
}

/* Cuts a name back to the folder that it lies in. */
static void drop_last_part(text_t *name) {
    while (name->length && name->data[name->length - 1] != '/')
        name->data[--name->length] = '\0';
}

char *package_resolve(const char *base, const char *uri) {
    if (!base || uri[0] == '/' || uri[strcspn(uri, ":/?#")] == ':')
        return NULL;
    text_t name = {0};
    text_add(&name, base);
    drop_last_part(&name);
    for (const char *end = uri + strcspn(uri, "?#"); uri < end;) {
        size_t length = MIN(strcspn(uri, "/") + 1, (size_t)(end - uri));
        if (string_starts_with(uri, "../")) {
            if (!name.length) {
                text_free(&name);
                return NULL;
            }
            name.data[--name.length] = '\0';
            drop_last_part(&name);
        } else if (!string_starts_with(uri, "./")) {
            add_decoded(&name, uri, length);
        }
        uri += length;
    }
    return text_take(&name);
}

static int open_part(const package_t *self, const char *name, struct stat *status) {
    char *path = string_format("%s/%s", self->folder, name);
    int fd = title_id_is_valid(path) ? library_open_below(self->root, path) : -1;
    free(path);
    if (fd >= 0 && fstat(fd, status) != 0) {
        close(fd);
        return -1;
    }
    return fd;
}

static bool stat_part(const package_t *self, const char *name, struct stat *status) {
    int fd = open_part(self, name, status);
    if (fd >= 0)
        close(fd);
    return fd >= 0;
}

bool package_has_file(package_t *self, const char *name) {
    struct stat status;
    return name && stat_part(self, name, &status);
}

void package_set_unfinished(package_t *self) {
    self->is_unfinished = true;
}

/* Files past the limits stay titles of their own, and so are still served. */
static part_t *add_part(package_t *self, const char *name, double start_s) {
    if (!name)
        return NULL;
    part_t *part = map_get_string(&self->by_name, name);
    if (part || self->part_count >= PACKAGE_MAX_MEMBERS || self->names_bytes >= MAX_NAMES_BYTES ||
        self->missing >= MAX_MISSING)
        return part;
    struct stat status;
    if (!stat_part(self, name, &status)) {
        self->missing++;
        return NULL;
    }
    part = NEW(part_t);
    *part = (part_t){.name = string_copy(name),
                     .status = status,
                     .start_s = start_s,
                     .end_s = start_s,
                     .order = self->part_count};
    map_put_string(&self->by_name, name, part);
    *APPEND(self->parts, self->part_count) = part;
    self->names_bytes += strlen(name);
    return part;
}

void package_add_playlist(package_t *self, const char *name) {
    part_t *part = add_part(self, name, PLAYLIST_TIME_S);
    if (part)
        part->is_named = true;
}

void package_add_setup(package_t *self, const char *name) {
    add_part(self, name, SETUP_TIME_S);
}

bool package_add_media(package_t *self, const char *name, double start_s, double duration_s) {
    start_s = fmin(fmax(start_s, 0), max_duration_s);
    part_t *part = add_part(self, name, start_s);
    if (!part)
        return false;
    if (part->start_s == SETUP_TIME_S)
        part->start_s = start_s;
    part->end_s = fmax(part->end_s, fmin(start_s + fmax(duration_s, 0), max_duration_s));
    return true;
}

/* Takes the playlist's status anew, so that it is that of the text read. */
static void read_playlist(package_t *self, part_t *part) {
    int fd = open_part(self, part->name, &part->status);
    if (fd < 0)
        return;
    size_t size = (size_t)MIN(part->status.st_size, MAX_PLAYLIST_BYTES);
    char *text = NEW_ARRAY(char, size + 1);
    if (!files_read_at(fd, text, size, 0))
        self->is_unfinished = true;
    else if (string_ends_with_any_case(part->name, ".mpd"))
        dash_read(self, part->name, text);
    else
        part->is_master = hls_read(self, part->name, text);
    free(text);
    close(fd);
}

/* Players take HLS more readily than DASH, so a folder with both is opened by its master playlist. */
static const part_t *choose_entry(const package_t *self, size_t playlist_count) {
    const part_t *entry = NULL;
    int best = -1;
    for (size_t i = 0; i < playlist_count; i++) {
        const part_t *part = self->parts[i];
        int merit = part->is_named                                  ? 0
                    : part->is_master                               ? 3
                    : string_ends_with_any_case(part->name, ".mpd") ? 2
                                                                    : 1;
        if (merit > best) {
            best = merit;
            entry = part;
        }
    }
    return entry;
}

static int by_time(const void *left, const void *right) {
    const part_t *a = *(part_t *const *)left, *b = *(part_t *const *)right;
    return a->start_s != b->start_s ? (a->start_s < b->start_s ? -1 : 1) : (a->order < b->order ? -1 : 1);
}

static int by_name(const void *left, const void *right) {
    return strcmp((*(part_t *const *)left)->name, (*(part_t *const *)right)->name);
}

/* A rendition in one long file is not reached by a prefix, so its opening counts as index. */
static void add_opening(title_t *title, const part_t *part) {
    double length_s = part->end_s - part->start_s;
    if (part->start_s != 0 || length_s <= opening_s || title->head_count == TITLE_HEAD_RANGES - 1)
        return;
    uint64_t bytes = (uint64_t)((double)part->status.st_size * opening_s / length_s);
    if (bytes)
        title->head[title->head_count++] =
            (block_range_t){block_at(part->offset), block_count(part->offset + bytes)};
}

static void lay_out(package_t *self, title_t *title) {
    qsort(self->parts, self->part_count, sizeof *self->parts, by_time);
    for (size_t i = 0; i < self->part_count; i++) {
        self->parts[i]->offset = title->size;
        title->size += (uint64_t)self->parts[i]->status.st_size;
        title->duration_s = fmax(title->duration_s, self->parts[i]->end_s);
        add_opening(title, self->parts[i]);
    }
    timeline_t *timeline = timeline_open(title->size);
    for (size_t i = 0; i < self->part_count; i++)
        timeline_add(timeline, self->parts[i]->offset, self->parts[i]->start_s);
    title->probed = title->duration_s > 0;
    title->marks = timeline_marks(timeline, title->duration_s, &title->mark_count);
    timeline_close(&timeline);
}

static void describe(package_t *self, const part_t *entry, const library_t *library, sighting_t *sighting) {
    title_t *title = title_new(self->folder);
    *sighting = (sighting_t){.title = title, .is_unfinished = self->is_unfinished || self->missing};
    title->kind = string_ends_with_any_case(entry->name, ".mpd") ? TITLE_DASH : TITLE_HLS;
    title->entry = string_copy(entry->name);
    lay_out(self, title);
    qsort(self->parts, self->part_count, sizeof *self->parts, by_name);
    title->members = NEW_ARRAY(title_member_t, self->part_count);
    title->member_count = self->part_count;
    for (size_t i = 0; i < self->part_count; i++) {
        const part_t *part = self->parts[i];
        title->members[i] =
            (title_member_t){string_copy(part->name), part->offset, (uint64_t)part->status.st_size};
        sighting_add_file(sighting, library, i, &part->status);
    }
}

bool package_sight(sighting_t *sighting, const library_t *library, const char *root, const char *folder,
                   char *const *playlists, size_t playlist_count) {
    package_t self = {.root = root, .folder = folder};
    for (size_t i = 0; i < playlist_count; i++)
        add_part(&self, playlists[i], PLAYLIST_TIME_S);
    playlist_count = self.part_count;
    self.missing = 0;

    bool has_media = false;
    for (size_t i = 0; i < self.part_count; i++)
        if (self.parts[i]->start_s == PLAYLIST_TIME_S)
            read_playlist(&self, self.parts[i]);
    for (size_t i = 0; i < self.part_count; i++)
        has_media |= self.parts[i]->start_s >= 0;
    const part_t *entry = choose_entry(&self, playlist_count);
    bool is_title = entry && has_media;
    if (is_title)
        describe(&self, entry, library, sighting);

    for (size_t i = 0; i < self.part_count; i++)
        free(self.parts[i]->name);
    map_clear(&self.by_name, free);
    free(self.parts);
    return is_title;
}
