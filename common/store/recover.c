/* Taking over the segments that an earlier run left. Only trailers are read; blocks are checked on first use.
 */
#include "common/store/internal.h"

#include "common/base/log.h"
#include "common/base/memory.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

enum { SUBFOLDERS = 256, RECOVERY_THREADS = 8 };

typedef struct {
    store_t *store;
    unsigned number;
} subfolder_t;

static bool adopt(store_t *store, const segment_id_t *id, const bool *present, double used_s) {
    store_lock(store);
    store_title_t *title = title_enter(store, &id->version, id->title_size);
    if (title->segment_count == 0)
        title->segment_blocks = id->segment_blocks;
    bool fits = title->size == id->title_size && title->segment_blocks == id->segment_blocks;
    if (fits) {
        title->used_s = fmax(title->used_s, used_s);
        segment_t *segment = segment_enter(title, segment_first_block(id));
        segment->created = true;
        for (uint32_t slot = 0; slot < segment_block_count(id); slot++)
            if (present[slot])
                segment_set_state(segment, slot, BLOCK_UNCHECKED);
        segment_remove_if_empty(segment);
    }
    title_leave(title);
    store_unlock(store);
    return fits;
}

static bool is_at_home(const store_t *store, const segment_id_t *id, const char *path) {
    char *home = segment_file_path(store->folder, id);
    bool same = strcmp(home, path) == 0;
    free(home);
    return same;
}

static void recover_file(store_t *store, const char *path) {
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK);
    if (fd < 0)
        return;
    struct stat status;
    segment_id_t id;
    bool present[SEGMENT_MAX_BLOCKS];
    posix_fadvise(fd, 0, 0, POSIX_FADV_RANDOM);
    bool sound =
        fstat(fd, &status) == 0 && segment_file_describe(fd, (uint64_t)status.st_size, &id, present) &&
        is_at_home(store, &id, path) &&
        adopt(store, &id, present, (double)status.st_mtim.tv_sec + (double)status.st_mtim.tv_nsec * 1e-9);
    close(fd);
    if (!sound) {
        log_warning("dropped %s: it is truncated or damaged", path);
        unlink(path);
    }
}

static void recover_subfolder(void *context) {
    subfolder_t *subfolder = context;
    char *folder = string_format("%s/%02x", subfolder->store->folder, subfolder->number);
    DIR *listing = opendir(folder);
    for (struct dirent *entry; listing && (entry = readdir(listing));) {
        if (!segment_file_is_named(entry->d_name))
            continue;
        char *path = string_format("%s/%s", folder, entry->d_name);
        recover_file(subfolder->store, path);
        free(path);
    }
    if (listing)
        closedir(listing);
    free(folder);
}

void store_recover(store_t *self, bool keep_until_ranked) {
    subfolder_t subfolders[SUBFOLDERS];
    workers_t *workers = workers_open("store-recover", RECOVERY_THREADS);
    for (unsigned number = 0; number < SUBFOLDERS; number++) {
        subfolders[number] = (subfolder_t){self, number};
        workers_submit(workers, recover_subfolder, NULL, NULL, &subfolders[number]);
    }
    workers_close(&workers);
    if (!keep_until_ranked)
        return;
    store_lock(self);
    MAP_FOREACH (entry, &self->titles) {
        rank_pending(entry->value);
    }
    store_unlock(self);
}
