#include "repository/library/title_files.h"

#include "common/base/files.h"
#include "common/base/memory.h"
#include "repository/library/kind.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

typedef struct {
    const char *member; /* NULL in a title of one file */
    uint64_t offset, size, stamp;
} part_t;

struct title_files {
    library_t *library;
    title_t *title;
    char *root;
    part_t *parts; /* in the order of their bytes; none is empty */
    size_t part_count;
    const part_t *open_part;
    int fd;
    struct stat opened;
};

static int compare_parts(const void *a, const void *b) {
    uint64_t left = ((const part_t *)a)->offset, right = ((const part_t *)b)->offset;
    return (left > right) - (left < right);
}

title_files_t *title_files_open(title_t *title, const library_copy_t *copy, const char *root) {
    title_files_t *self = NEW(title_files_t);
    self->library = copy->library;
    self->title = title_retain(title);
    self->root = string_copy(root);
    self->parts = NEW_ARRAY(part_t, title_stamp_count(title));
    if (!title->member_count)
        self->parts[self->part_count++] = (part_t){NULL, 0, title->size, copy->stamps[0]};
    for (size_t i = 0; i < title->member_count; i++) {
        const title_member_t *member = &title->members[i];
        if (member->size)
            self->parts[self->part_count++] =
                (part_t){member->name, member->offset, member->size, copy->stamps[i]};
    }
    qsort(self->parts, self->part_count, sizeof self->parts[0], compare_parts);
    return self;
}

static void close_part(title_files_t *self) {
    if (self->open_part)
        close(self->fd);
    self->open_part = NULL;
}

void title_files_close(title_files_t **pointer) {
    title_files_t *self = *pointer;
    if (!self)
        return;
    close_part(self);
    title_release(&self->title);
    free(self->root);
    free(self->parts);
    free(self);
    *pointer = NULL;
}

/* The first part that ends after `offset`. */
static const part_t *part_from(const title_files_t *self, uint64_t offset) {
    size_t low = 0, high = self->part_count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (self->parts[middle].offset + self->parts[middle].size <= offset)
            low = middle + 1;
        else
            high = middle;
    }
    return &self->parts[low];
}

static result_t give_up(title_files_t *self, const part_t *part, result_t result, const char *cause,
                        failure_t *why) {
    failure_write(why, "%s%s%s in library %s: %s", self->title->id, part->member ? "/" : "",
                  part->member ? part->member : "", self->library->config->name, cause);
    close_part(self);
    return result;
}

static result_t open_part(title_files_t *self, const part_t *part, failure_t *why) {
    close_part(self);
    const char *id = self->title->id;
    char *path = part->member ? string_format("%s/%s", id, part->member) : string_copy(id);
    self->fd = library_open_below(self->root, path);
    int error = errno;
    free(path);
    if (self->fd < 0) {
        bool gone = (error == ENOENT || error == ENOTDIR || error == EISDIR) && access(self->root, F_OK) == 0;
        return give_up(self, part, gone ? RESULT_MISS : RESULT_FAILED, strerror(error), why);
    }
    self->open_part = part;
    if (fstat(self->fd, &self->opened) != 0)
        return give_up(self, part, RESULT_FAILED, strerror(errno), why);
    if (library_stamp(self->library, &self->opened) != part->stamp)
        return give_up(self, part, RESULT_MISS, "the file has changed", why);
    posix_fadvise(self->fd, 0, 0, POSIX_FADV_SEQUENTIAL);
    return RESULT_DONE;
}

/* A write changes the stamp before it changes a byte. So does replacing the file by a rename, but that
 * leaves the open file as it was, and its readers may finish. */
static bool is_unchanged(const title_files_t *self, struct stat *status) {
    if (status->st_nlink == 0)
        status->st_ctim = self->opened.st_ctim;
    return library_stamp(self->library, status) == self->open_part->stamp;
}

static result_t read_part(title_files_t *self, const part_t *part, uint8_t *data, size_t size,
                          uint64_t offset, failure_t *why) {
    result_t result = part == self->open_part ? RESULT_DONE : open_part(self, part, why);
    if (result != RESULT_DONE)
        return result;
    int error = files_read_at(self->fd, data, size, offset - part->offset) ? 0 : errno;
    struct stat status;
    if (fstat(self->fd, &status) != 0)
        return give_up(self, part, RESULT_FAILED, strerror(errno), why);
    if (!is_unchanged(self, &status))
        return give_up(self, part, RESULT_MISS, "the file has changed", why);
    if (error)
        return give_up(self, part, RESULT_FAILED, strerror(error), why);
    metric_add(self->library->read_bytes, (double)size);
    return RESULT_DONE;
}

result_t title_files_read(title_files_t *self, uint32_t index, blob_t **block, uint64_t *checksum,
                          failure_t *why) {
    blob_t *blob = blob_new(block_size(self->title->size, index));
    uint64_t start = block_offset(index), end = start + blob->size, filled = start;
    const part_t *last = self->parts + self->part_count;
    for (const part_t *part = part_from(self, start); part < last && part->offset < end; part++) {
        uint64_t from = MAX(part->offset, filled), to = MIN(part->offset + part->size, end);
        memset(blob->data + (filled - start), 0, from - filled);
        result_t result = read_part(self, part, blob->data + (from - start), to - from, from, why);
        if (result != RESULT_DONE) {
            blob_release(&blob);
            return result;
        }
        filled = to;
    }
    memset(blob->data + (filled - start), 0, end - filled);
    *block = blob;
    *checksum = block_checksum(&self->title->version, index, blob->data, blob->size);
    return RESULT_DONE;
}
