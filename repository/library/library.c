#include "repository/library/kind.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "common/config/stager_settings.h"

#include <linux/magic.h>
#include <math.h>
#include <sys/vfs.h>
#include <xxhash.h>

METRIC_BY(read_bytes, METRIC_COUNTER, "coldreel_library_read_bytes_total",
          "Bytes of titles read from a library.", "library")
METRIC_BY(mounts, METRIC_COUNTER, "coldreel_mounts_total", "Cartridges loaded into a drive.", "library")

static const library_operations_t *const kinds[] = {
    [LIBRARY_DIRECTORY] = &directory_operations,
    [LIBRARY_EMULATED] = &emulated_operations,
    [LIBRARY_LTFS] = &ltfs_operations,
};

library_t *library_open(const library_config_t *config) {
    library_t *self = NEW(library_t);
    self->config = config;
    self->operations = kinds[config->kind];
    self->read_bytes = metric_child(&read_bytes, config->name, NULL);
    self->mounts = metric_child(&mounts, config->name, NULL);
    pthread_mutex_init(&self->lock, NULL);
    pthread_cond_init(&self->interruption, NULL);
    return self;
}

void library_close(library_t **self) {
    pthread_cond_destroy(&(*self)->interruption);
    pthread_mutex_destroy(&(*self)->lock);
    free(*self);
    *self = NULL;
}

void library_interrupt(library_t *self) {
    pthread_mutex_lock(&self->lock);
    self->interrupted = true;
    pthread_cond_broadcast(&self->interruption);
    pthread_mutex_unlock(&self->lock);
}

bool library_wait_until(library_t *self, double time_s) {
    struct timespec until = {.tv_sec = (time_t)time_s, .tv_nsec = (long)((time_s - floor(time_s)) * 1e9)};
    pthread_mutex_lock(&self->lock);
    while (!self->interrupted && clock_now_s() < time_s)
        pthread_cond_clockwait(&self->interruption, &self->lock, CLOCK_MONOTONIC, &until);
    pthread_mutex_unlock(&self->lock);
    return !self->interrupted;
}

const library_config_t *library_config(const library_t *self) {
    return self->config;
}

const char *library_root(const library_t *self) {
    return self->config->path;
}

const char *library_drive_root(const library_t *self, unsigned drive) {
    return self->config->path ? self->config->path : self->config->mount_points[drive];
}

double library_head_s(const library_t *self) {
    stager_library_settings_t settings = config_library_settings(self->config);
    return timing_head_s(&settings.timing);
}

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

/* The root is asked about only when a file is in hand, since until then it may not be mounted. */
static int64_t lasting_inode(const library_t *self, const struct stat *status) {
    atomic_ullong *last_device = (atomic_ullong *)&self->last_device;
    unsigned long long device = *last_device;
    if (device >> 1 != status->st_dev)
        *last_device = device =
            (unsigned long long)status->st_dev << 1 | has_stable_inodes(library_root(self));
    return device & 1 ? (int64_t)status->st_ino : 0;
}

uint64_t library_stamp(const library_t *self, const struct stat *status) {
    int64_t fields[] = {status->st_size,        status->st_mtim.tv_sec,  status->st_mtim.tv_nsec,
                        status->st_ctim.tv_sec, status->st_ctim.tv_nsec, lasting_inode(self, status)};
    return XXH3_64bits(fields, sizeof fields);
}

uint64_t library_position(const library_t *self, int fd) {
    return self->operations->position ? self->operations->position(fd) : 0;
}
