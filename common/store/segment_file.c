#include "common/store/segment_file.h"

#include "common/base/files.h"
#include "common/base/memory.h"

#include <assert.h>
#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>
#include <xxhash.h>

enum { SEGMENT_FORMAT = 1 };
static const char magic[12] = "coldreel seg", suffix[] = ".segment";

typedef struct {
    char magic[12];
    uint32_t format;
    version_t version;
    uint64_t title_size;
    uint32_t segment_blocks, index;
    uint64_t own_checksum; /* of the fields above */
    uint8_t unused[SEGMENT_PAGE_BYTES - 56 - SEGMENT_MAX_BLOCKS * 8];
    uint64_t checksums[SEGMENT_MAX_BLOCKS];
} trailer_t;

static_assert(sizeof(trailer_t) == SEGMENT_PAGE_BYTES, "the trailer is one page");

uint32_t segment_first_block(const segment_id_t *id) {
    return id->index * id->segment_blocks;
}

uint32_t segment_block_count(const segment_id_t *id) {
    return MIN(id->segment_blocks, block_count(id->title_size) - segment_first_block(id));
}

static uint64_t trailer_offset(const segment_id_t *id) {
    uint64_t bytes =
        MIN(block_offset(id->segment_blocks), id->title_size - block_offset(segment_first_block(id)));
    return (bytes + SEGMENT_PAGE_BYTES - 1) / SEGMENT_PAGE_BYTES * SEGMENT_PAGE_BYTES;
}

static uint64_t checksum_offset(const segment_id_t *id, uint32_t slot) {
    return trailer_offset(id) + offsetof(trailer_t, checksums) + slot * sizeof(uint64_t);
}

static uint64_t own_checksum(const trailer_t *trailer) {
    return htole64(XXH3_64bits(trailer, offsetof(trailer_t, own_checksum)));
}

char *segment_file_path(const char *folder, const segment_id_t *id) {
    char version[VERSION_TEXT_BYTES];
    version_to_text(&id->version, version);
    return string_format("%s/%.2s/%s-%u%s", folder, version, version, id->index, suffix);
}

bool segment_file_is_named(const char *name) {
    return strspn(name, "0123456789abcdef") == VERSION_TEXT_BYTES - 1 &&
           string_ends_with_any_case(name, suffix);
}

static int create_empty(char *path) {
    const int flags = O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC;
    int fd = open(path, flags, 0644);
    if (fd >= 0 || (errno != EEXIST && errno != ENOENT))
        return fd;
    unlink(path);
    char *slash = strrchr(path, '/');
    *slash = '\0';
    bool made = files_make_folders(path, NULL);
    *slash = '/';
    return made ? open(path, flags, 0644) : -1;
}

int segment_file_create(const char *folder, const segment_id_t *id) {
    trailer_t trailer = {.format = htole32(SEGMENT_FORMAT),
                         .version = id->version,
                         .title_size = htole64(id->title_size),
                         .segment_blocks = htole32(id->segment_blocks),
                         .index = htole32(id->index)};
    memcpy(trailer.magic, magic, sizeof magic);
    trailer.own_checksum = own_checksum(&trailer);
    char *path = segment_file_path(folder, id);
    int fd = create_empty(path);
    if (fd >= 0 && !files_write_at(fd, &trailer, sizeof trailer, trailer_offset(id))) {
        int error = errno;
        close(fd);
        unlink(path);
        fd = -1;
        errno = error;
    }
    free(path);
    return fd;
}

int segment_file_open(const char *folder, const segment_id_t *id) {
    char *path = segment_file_path(folder, id);
    int fd = open(path, O_RDWR | O_CLOEXEC);
    if (fd < 0 && (errno == EROFS || errno == EACCES || errno == EPERM))
        fd = open(path, O_RDONLY | O_CLOEXEC);
    free(path);
    return fd;
}

bool segment_file_write(int fd, const segment_id_t *id, uint32_t slot, const void *data, uint64_t checksum) {
    uint64_t stored = htole64(checksum);
    return files_write_at(fd, data, block_size(id->title_size, segment_first_block(id) + slot),
                          block_offset(slot)) &&
           files_write_at(fd, &stored, sizeof stored, checksum_offset(id, slot));
}

bool segment_file_read(int fd, const segment_id_t *id, uint32_t slot, void *data, uint64_t *checksum) {
    uint32_t index = segment_first_block(id) + slot;
    size_t size = block_size(id->title_size, index);
    uint64_t stored;
    if (!files_read_at(fd, data, size, block_offset(slot)) ||
        !files_read_at(fd, &stored, sizeof stored, checksum_offset(id, slot)))
        return false;
    *checksum = le64toh(stored);
    return *checksum == block_checksum(&id->version, index, data, size);
}

bool segment_file_describe(int fd, uint64_t file_size, segment_id_t *id, bool present[SEGMENT_MAX_BLOCKS]) {
    trailer_t trailer;
    if (file_size < sizeof trailer ||
        !files_read_at(fd, &trailer, sizeof trailer, file_size - sizeof trailer) ||
        memcmp(trailer.magic, magic, sizeof magic) != 0 || le32toh(trailer.format) != SEGMENT_FORMAT ||
        trailer.own_checksum != own_checksum(&trailer))
        return false;
    *id = (segment_id_t){trailer.version, le64toh(trailer.title_size), le32toh(trailer.segment_blocks),
                         le32toh(trailer.index)};
    if (id->title_size > TITLE_MAX_BYTES || id->segment_blocks == 0 ||
        id->segment_blocks > SEGMENT_MAX_BLOCKS ||
        (uint64_t)id->index * id->segment_blocks >= block_count(id->title_size))
        return false;
    for (uint32_t slot = 0; slot < SEGMENT_MAX_BLOCKS; slot++)
        present[slot] = trailer.checksums[slot] != 0;
    return trailer_offset(id) + sizeof trailer == file_size;
}
