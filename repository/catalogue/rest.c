#include "repository/catalogue/rest.h"

#include "common/base/clock.h"
#include "common/base/heap.h"
#include "common/base/map.h"
#include "common/base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <sys/vfs.h>
#include <unistd.h>

enum { ZFS_MAGIC = 0x2FC12FC1, UNFINISHED_SETTLES = 5 };
static const double remote_clock_error_s = 600, min_look_gap_s = 0.5;

typedef struct {
    uint64_t stamp;
    double since_s, judged_s;
    heap_node_t due;
} waiter_t;

struct rest {
    const library_t *library;
    pthread_mutex_t lock;
    map_t waiters;
    heap_t by_due;
    _Atomic double due_s;
};

/* What the files themselves say. */
typedef struct {
    bool is_local, is_written, is_surely_closed;
    uint64_t position;
    int error;
} evidence_t;

rest_t *rest_open(const library_t *library) {
    rest_t *self = NEW(rest_t);
    *self = (rest_t){.library = library, .lock = PTHREAD_MUTEX_INITIALIZER, .due_s = INFINITY};
    return self;
}

void rest_close(rest_t **self) {
    heap_free(&(*self)->by_due);
    map_clear(&(*self)->waiters, free);
    free(*self);
    *self = NULL;
}

/* Only here does the kernel see every writer, and set the times by our own clock. */
static bool is_local(int fd) {
    static const unsigned long types[] = {EXT4_SUPER_MAGIC, XFS_SUPER_MAGIC, BTRFS_SUPER_MAGIC,
                                          F2FS_SUPER_MAGIC, TMPFS_MAGIC,     OVERLAYFS_SUPER_MAGIC,
                                          ZFS_MAGIC};
    struct statfs status;
    if (fstatfs(fd, &status) != 0)
        return false;
    for (size_t i = 0; i < COUNT_OF(types); i++)
        if ((unsigned long)status.f_type == types[i])
            return true;
    return false;
}

/* A read lease is refused with EAGAIN while the file is open for writing. A writer who comes during the
 * lease causes a signal, so that is made one which is ignored. Gives 0 or an errno. */
static int try_lease(int fd) {
    if (fcntl(fd, F_SETSIG, SIGURG) != 0 || fcntl(fd, F_SETLEASE, F_RDLCK) != 0)
        return errno;
    fcntl(fd, F_SETLEASE, F_UNLCK);
    return 0;
}

static evidence_t examine(const rest_t *self, const char *root, const sighting_t *sighting) {
    evidence_t evidence = {.is_local = true, .is_surely_closed = true, .position = UINT64_MAX};
    for (size_t i = 0; i < title_stamp_count(sighting->title) && !evidence.is_written; i++) {
        char *path = title_file_path(sighting->title, i);
        int fd = library_open_below(root, path);
        evidence.error = fd < 0 ? errno : 0;
        free(path);
        if (fd < 0)
            break;
        evidence.is_local &= is_local(fd);
        int refusal = evidence.is_local ? try_lease(fd) : ENOTSUP;
        evidence.is_surely_closed &= refusal == 0;
        struct stat status;
        evidence.is_written = refusal == EAGAIN || fstat(fd, &status) != 0 ||
                              library_stamp(self->library, &status) != sighting->stamps[i];
        if (!evidence.is_written && status.st_size)
            evidence.position = MIN(evidence.position, library_position(self->library, fd));
        close(fd);
    }
    return evidence;
}

static void remove_waiter(rest_t *self, const char *id) {
    waiter_t *waiter = map_remove_string(&self->waiters, id);
    if (waiter)
        heap_remove(&self->by_due, &waiter->due);
    free(waiter);
}

static void unlock(rest_t *self) {
    self->due_s = self->by_due.count ? heap_first(&self->by_due)->key : INFINITY;
    pthread_mutex_unlock(&self->lock);
}

/* The title's waiter, whose time starts again if the files have changed. */
static waiter_t *watch(rest_t *self, const sighting_t *sighting, double now_s) {
    waiter_t *waiter = map_get_string(&self->waiters, sighting->title->id);
    if (!waiter)
        map_put_string(&self->waiters, sighting->title->id, waiter = NEW(waiter_t));
    uint64_t stamp = sighting_stamp(sighting);
    if (waiter->stamp != stamp)
        waiter->since_s = now_s;
    waiter->stamp = stamp;
    waiter->judged_s = now_s;
    return waiter;
}

rest_verdict_t rest_judge(rest_t *self, const char *root, const sighting_t *sighting, double settle_s) {
    evidence_t evidence = examine(self, root, sighting);
    if (evidence.error)
        return (rest_verdict_t){.state = REST_UNREADABLE, .error = evidence.error};
    double now_s = clock_now_s();
    double age_s = clock_wall_s() - sighting->changed_s - (evidence.is_local ? 0 : remote_clock_error_s);
    double needed_s = sighting->is_sealed && evidence.is_surely_closed ? 0
                      : sighting->is_unfinished                        ? UNFINISHED_SETTLES * settle_s
                                                                       : settle_s;
    pthread_mutex_lock(&self->lock);
    waiter_t *waiter = watch(self, sighting, now_s);
    double left_s = needed_s - fmax(age_s, now_s - waiter->since_s);
    rest_verdict_t verdict = {.position = evidence.position == UINT64_MAX ? 0 : evidence.position};
    if (evidence.is_written) {
        verdict.state = REST_UNBEGUN;
        heap_set(&self->by_due, &waiter->due, now_s + fmax(settle_s, min_look_gap_s), 0);
    } else if (left_s > 0) {
        verdict = (rest_verdict_t){.state = REST_NEEDED, .left_s = left_s};
        heap_set(&self->by_due, &waiter->due, now_s + left_s, 0);
    } else {
        remove_waiter(self, sighting->title->id);
    }
    unlock(self);
    return verdict;
}

void rest_forget(rest_t *self, const char *id, double time_s) {
    pthread_mutex_lock(&self->lock);
    if (id) {
        const waiter_t *waiter = map_get_string(&self->waiters, id);
        if (waiter && waiter->judged_s < time_s)
            remove_waiter(self, id);
    } else {
        MAP_FOREACH (entry, &self->waiters)
            if (((waiter_t *)entry->value)->judged_s < time_s)
                remove_waiter(self, entry->key);
    }
    unlock(self);
}

double rest_due_s(const rest_t *self) {
    return self->due_s;
}

size_t rest_list(rest_t *self, char **ids, size_t room) {
    pthread_mutex_lock(&self->lock);
    size_t count = self->waiters.count;
    for (const map_entry_t *entry = self->waiters.oldest; entry && room; entry = entry->newer, room--)
        *ids++ = string_copy(entry->key);
    pthread_mutex_unlock(&self->lock);
    return count;
}
