/* Opening a file without leaving a library's root. */
#include "repository/library/library.h"

#include "common/base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

static int fail_with(int error, int fd) {
    if (fd >= 0)
        close(fd);
    errno = error;
    return -1;
}

/* Follows no link, so one that is planted while this runs leads nowhere. */
static int open_plainly(const char *root, const char *path) {
    if (!title_id_is_valid(path))
        return fail_with(EACCES, -1);
    char *parts = string_copy(path), *rest = parts;
    int fd = open(root, O_PATH | O_DIRECTORY | O_CLOEXEC), error = errno;
    while (fd >= 0 && rest) {
        const char *part = strsep(&rest, "/");
        int flags = rest ? O_PATH | O_DIRECTORY : O_RDONLY | O_NONBLOCK | O_NOCTTY;
        int next = openat(fd, part, flags | O_NOFOLLOW | O_CLOEXEC);
        error = errno;
        close(fd);
        fd = next;
    }
    free(parts);
    return fd >= 0 ? fd : fail_with(error, -1);
}

static int open_through_links(const char *root, const char *path) {
    char *joined = string_format("%s/%s", root, path);
    char *real_root = realpath(root, NULL), *real = real_root ? realpath(joined, NULL) : NULL;
    int fd = -1, error = errno;
    if (real) {
        size_t length = strcmp(real_root, "/") == 0 ? 0 : strlen(real_root);
        bool below = strncmp(real, real_root, length) == 0 && real[length] == '/';
        fd = below ? open_plainly(real_root, real + length + 1) : -1;
        error = below ? errno : EACCES;
    }
    free(joined);
    free(real_root);
    free(real);
    return fd >= 0 ? fd : fail_with(error, -1);
}

int library_open_below(const char *root, const char *path) {
    int fd = open_plainly(root, path);
    if (fd < 0 && (errno == ELOOP || errno == ENOTDIR))
        fd = open_through_links(root, path);
    if (fd < 0)
        return -1;
    struct stat status;
    if (fstat(fd, &status) != 0)
        return fail_with(errno, fd);
    if (!S_ISREG(status.st_mode))
        return fail_with(S_ISDIR(status.st_mode) ? EISDIR : EINVAL, fd);
    fcntl(fd, F_SETFL, 0);
    return fd;
}
