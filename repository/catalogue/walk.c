#include "repository/catalogue/walk.h"

#include "common/base/map.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "repository/catalogue/package.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <unistd.h>

enum { MAX_DEPTH = 64 };

typedef struct {
    const walk_t *walk;
    char root[PATH_MAX]; /* with its links resolved */
    map_t members;       /* paths that the folder titles now being walked have taken */
} walker_t;

typedef struct folder {
    const struct folder *parent;
    const char *path; /* below the root */
    int fd;
    struct stat status;
    char **names;
    size_t name_count;
} folder_t;

static void walk_folder(walker_t *self, const folder_t *parent, const char *path, int fd);

static bool is_ignored(const char *name) {
    static const char *const names[] = {"lost+found",   "@eaDir",    "#recycle",
                                        "$RECYCLE.BIN", "Thumbs.db", "System Volume Information"};
    static const char *const endings[] = {".part", ".partial", ".filepart", ".crdownload", ".tmp", "~"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (strcmp(name, names[i]) == 0)
            return true;
    for (size_t i = 0; i < COUNT_OF(endings); i++)
        if (string_ends_with_any_case(name, endings[i]))
            return true;
    return name[0] == '.';
}

static char *join(const char *folder, const char *name) {
    return string_format("%s%s%s", folder, folder[0] ? "/" : "", name);
}

static void note_error(const walker_t *self, const char *path, int error) {
    if (error != ENOENT && error != ENOTDIR && error != ELOOP && error != ENAMETOOLONG)
        self->walk->unreadable(self->walk->context, path, error);
}

static int by_name(const void *left, const void *right) {
    return strcmp(*(char *const *)left, *(char *const *)right);
}

/* A walk to a target needs only the playlists. */
static bool list_names(const walker_t *self, folder_t *folder) {
    int fd = openat(folder->fd, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *stream = fd >= 0 ? fdopendir(fd) : NULL;
    if (!stream)
        return false;
    for (struct dirent *entry; errno = 0, (entry = readdir(stream));)
        if ((!self->walk->target || package_is_playlist(entry->d_name)) && !is_ignored(entry->d_name))
            *APPEND(folder->names, folder->name_count) = string_copy(entry->d_name);
    int error = errno;
    closedir(stream);
    if (folder->name_count)
        qsort(folder->names, folder->name_count, sizeof *folder->names, by_name);
    errno = error;
    return !error;
}

/* Where a link leads, for the caller to free; NULL unless that is a visible name below the root. */
static char *follow_link(const walker_t *self, const char *path) {
    char *link = join(self->root, path), *target = realpath(link, NULL);
    size_t length = strcmp(self->root, "/") == 0 ? 0 : strlen(self->root);
    if (target && (strncmp(target, self->root, length) != 0 || target[length] != '/' ||
                   !title_id_is_valid(target + length + 1))) {
        free(target);
        target = NULL;
    }
    free(link);
    return target;
}

static void sight_file(const walker_t *self, const char *path, const struct stat *status) {
    sighting_t sighting = {.title = title_new(path)};
    sighting.title->size = (uint64_t)status->st_size;
    sighting_add_file(&sighting, self->walk->library, 0, status);
    self->walk->sighted(self->walk->context, &sighting);
    sighting_free(&sighting);
}

/* `name` is in the folder, or else absolute. */
static void visit(walker_t *self, const folder_t *folder, const char *name, const char *path) {
    struct stat status;
    if (fstatat(folder->fd, name, &status, AT_SYMLINK_NOFOLLOW) != 0) {
        note_error(self, path, errno);
    } else if (S_ISLNK(status.st_mode) && name[0] != '/') {
        char *target = follow_link(self, path);
        if (target)
            visit(self, folder, target, path);
        free(target);
    } else if (S_ISDIR(status.st_mode)) {
        int fd = openat(folder->fd, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
        if (fd < 0)
            note_error(self, path, errno);
        else
            walk_folder(self, folder, path, fd);
    } else if (S_ISREG(status.st_mode)) {
        sight_file(self, path, &status);
    }
}

static void visit_name(walker_t *self, const folder_t *folder, const char *name) {
    char *path = join(folder->path, name);
    if (title_id_is_valid(path) && !is_ignored(name) && !map_get_string(&self->members, path))
        visit(self, folder, name, path);
    free(path);
}

static void visit_names(walker_t *self, const folder_t *folder) {
    const char *target = self->walk->target;
    if (!target) {
        for (size_t i = 0; i < folder->name_count && !*self->walk->cancel; i++)
            visit_name(self, folder, folder->names[i]);
    } else if (target[strlen(folder->path)]) {
        const char *rest = target + strlen(folder->path) + (folder->parent ? 1 : 0);
        char *name = string_format("%.*s", (int)strcspn(rest, "/"), rest);
        visit_name(self, folder, name);
        free(name);
    }
}

/* The root has no id, so playlists there make no folder title. */
static bool sight_package(const walker_t *self, const folder_t *folder, sighting_t *sighting) {
    char **playlists = NULL;
    size_t count = 0;
    for (size_t i = 0; folder->parent && i < folder->name_count; i++) {
        if (!package_is_playlist(folder->names[i]))
            continue;
        char *path = join(folder->path, folder->names[i]);
        if (!map_get_string(&self->members, path))
            *APPEND(playlists, count) = folder->names[i];
        free(path);
    }
    bool found =
        count && package_sight(sighting, self->walk->library, self->root, folder->path, playlists, count);
    free(playlists);
    return found;
}

static void take_members(walker_t *self, title_t *package, bool take) {
    for (size_t i = 0; package && i < package->member_count; i++) {
        char *path = title_file_path(package, i);
        const title_t *taker = map_get_string(&self->members, path);
        if (take && !taker)
            map_put_string(&self->members, path, package);
        else if (!take && taker == package)
            map_remove_string(&self->members, path);
        free(path);
    }
}

/* A link may lead back to a folder that is being walked. */
static bool is_too_deep(const folder_t *folder) {
    unsigned depth = 0;
    for (const folder_t *above = folder->parent; above; above = above->parent, depth++)
        if (above->status.st_dev == folder->status.st_dev && above->status.st_ino == folder->status.st_ino)
            return true;
    return depth > MAX_DEPTH;
}

/* Takes `fd`. */
static void walk_folder(walker_t *self, const folder_t *parent, const char *path, int fd) {
    folder_t folder = {.parent = parent, .path = path, .fd = fd};
    bool needs_names = parent || !self->walk->target;
    if (fstat(fd, &folder.status) != 0 || (needs_names && !list_names(self, &folder))) {
        self->walk->unreadable(self->walk->context, path, errno);
    } else if (!is_too_deep(&folder)) {
        sighting_t package = {0};
        if (sight_package(self, &folder, &package))
            self->walk->sighted(self->walk->context, &package);
        take_members(self, package.title, true);
        visit_names(self, &folder);
        take_members(self, package.title, false);
        sighting_free(&package);
    }
    for (size_t i = 0; i < folder.name_count; i++)
        free(folder.names[i]);
    free(folder.names);
    close(fd);
}

bool walk_run(const walk_t *walk, failure_t *why) {
    walker_t self = {.walk = walk};
    int fd = realpath(walk->root, self.root) ? open(self.root, O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;
    if (fd < 0)
        return failure_set(why, "cannot read %s: %s", walk->root, strerror(errno));
    walk_folder(&self, NULL, "", fd);
    map_clear(&self.members, NULL);
    return !*walk->cancel || failure_set(why, "the scan was stopped");
}
