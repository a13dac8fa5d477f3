#include "repository/library/kind.h"

#include "common/base/memory.h"

#include <linux/magic.h>
#include <sys/vfs.h>
#include <xxhash.h>

METRIC_BY(read_bytes, METRIC_COUNTER, "coldreel_library_read_bytes_total",
          "Bytes of titles read from a library.", "library")
METRIC_BY(mounts, METRIC_COUNTER, "coldreel_mounts_total", "Cartridges loaded into a drive.", "library")

/* These file systems may number their files anew at each mount. */
static bool has_stable_inodes(const char *path) {
    static const unsigned long unstable[] = {MSDOS_SUPER_MAGIC, EXFAT_SUPER_MAGIC, CIFS_SUPER_MAGIC,
                                             SMB2_SUPER_MAGIC, FUSE_SUPER_MAGIC};
    struct statfs status;
    if (!path || statfs(path, &status) != 0)
        return false;
    for (size_t i = 0; i < COUNT_OF(unstable); i++)
        if ((unsigned long)status.f_type == unstable[i])
            return false;
    return true;
}

library_t *library_open(const library_config_t *config, failure_t *why) {
    if (config->kind == LIBRARY_LTFS) {
        failure_write(why, "library %s: this release cannot read LTFS", config->name);
        return NULL;
    }
    library_t *self = NEW(library_t);
    self->config = config;
    self->stable_inodes = has_stable_inodes(library_root(self));
    self->read_bytes = metric_child(&read_bytes, config->name, NULL);
    self->mounts = metric_child(&mounts, config->name, NULL);
    return self;
}

void library_close(library_t **self) {
    free(*self);
    *self = NULL;
}

const library_config_t *library_config(const library_t *self) {
    return self->config;
}

const char *library_root(const library_t *self) {
    return self->config->path;
}

double library_head_s(const library_t *self) {
    return self->config->exchange_s;
}

uint64_t library_stamp(const library_t *self, const struct stat *status) {
    int64_t fields[] = {status->st_size,         status->st_mtim.tv_sec,
                        status->st_mtim.tv_nsec, status->st_ctim.tv_sec,
                        status->st_ctim.tv_nsec, self->stable_inodes ? (int64_t)status->st_ino : 0};
    return XXH3_64bits(fields, sizeof fields);
}

uint64_t library_position(const library_t *self, int fd) {
    (void)self, (void)fd;
    return 0;
}
