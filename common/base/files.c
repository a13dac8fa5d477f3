#include "common/base/files.h"

#include "common/base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bool files_make_folders(const char *path, failure_t *why) {
    char *prefix = string_copy(path);
    for (char *slash = prefix; *slash && (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        mkdir(prefix, 0755);
    }
    free(prefix);
    struct stat status;
    if (mkdir(path, 0755) == 0 || (errno == EEXIST && stat(path, &status) == 0 && S_ISDIR(status.st_mode)))
        return true;
    return failure_set(why, "cannot make the folder %s: %s", path, strerror(errno));
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place) {
    (void)status, (void)kind, (void)place;
    return remove(path);
}

bool files_remove_tree(const char *path) {
    return nftw(path, remove_entry, 16, FTW_DEPTH | FTW_PHYS) == 0 || errno == ENOENT;
}

bool files_is_private_folder(const char *path, bool make_if_missing) {
    if (make_if_missing)
        mkdir(path, 0700);
    struct stat status;
    return lstat(path, &status) == 0 && S_ISDIR(status.st_mode) && status.st_uid == geteuid() &&
           !(status.st_mode & (S_IRWXG | S_IRWXO));
}

bool files_read(const char *path, size_t limit_bytes, text_t *out, failure_t *why) {
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return failure_set(why, "cannot read %s: %s", path, strerror(errno));
    char chunk[16384];
    size_t total = 0;
    ssize_t got;
    text_add(out, "");
    while ((got = TEMP_FAILURE_RETRY(read(fd, chunk, sizeof chunk))) > 0 &&
           (total += (size_t)got) <= limit_bytes)
        text_add_bytes(out, chunk, (size_t)got);
    if (got < 0)
        failure_write(why, "cannot read %s: %s", path, strerror(errno));
    else if (got > 0)
        failure_write(why, "%s is longer than the limit of %zu bytes", path, limit_bytes);
    close(fd);
    return got == 0;
}

bool files_replace(const char *path, const void *data, size_t size, mode_t mode, failure_t *why) {
    char *draft = string_format("%s.XXXXXX", path);
    int fd = mkostemp(draft, O_CLOEXEC);
    bool done = fd >= 0 && fchmod(fd, mode) == 0 && files_write_at(fd, data, size, 0) && fsync(fd) == 0 &&
                rename(draft, path) == 0;
    if (!done)
        failure_write(why, "cannot write %s: %s", path, strerror(errno));
    if (fd >= 0) {
        close(fd);
        if (!done)
            unlink(draft);
    }
    free(draft);
    return done;
}

static bool moved_some(ssize_t moved) {
    if (moved == 0)
        errno = EIO;
    return moved > 0;
}

bool files_read_at(int fd, void *data, size_t size, uint64_t offset) {
    for (size_t done = 0; done < size;) {
        ssize_t moved =
            TEMP_FAILURE_RETRY(pread(fd, (char *)data + done, size - done, (off_t)(offset + done)));
        if (!moved_some(moved))
            return false;
        done += (size_t)moved;
    }
    return true;
}

bool files_write_at(int fd, const void *data, size_t size, uint64_t offset) {
    for (size_t done = 0; done < size;) {
        ssize_t moved =
            TEMP_FAILURE_RETRY(pwrite(fd, (const char *)data + done, size - done, (off_t)(offset + done)));
        if (!moved_some(moved))
            return false;
        done += (size_t)moved;
    }
    return true;
}
