#include "repository/catalogue/scanner.h"

#include "common/base/clock.h"
#include "common/base/log.h"
#include "common/base/memory.h"
#include "repository/catalogue/probe.h"
#include "repository/catalogue/rest.h"
#include "repository/catalogue/walk.h"

#include <dirent.h>
#include <errno.h>
#include <math.h>
#include <sys/vfs.h>
#include <unistd.h>
#include <xxhash.h>

enum {
    MAX_SINGLE_LOOKS = 32, /* with more titles waiting, one walk is cheaper */
    IDLE_PER_WALK = 10,    /* and takes only this small a part of the time */
    MAX_WARNINGS = 10,     /* in a walk */
};
static const double max_wait_s = 10, nap_s = 0.02;

struct scanner {
    node_t *node;
    library_t *library;
    records_t *records;
    rest_t *rest;
    const atomic_bool *cancel;
    _Atomic double idle_until_s;
};

typedef struct {
    char **items;
    size_t count;
} names_t;

/* One walk, of a volume or to a target. */
typedef struct {
    scanner_t *scanner;
    place_t place;
    const char *root, *target;
    uint64_t seen_at;
    uint64_t *seen; /* hashes of the ids that stay */
    size_t seen_count, warnings;
    names_t unreadable, gone;
    double rested_s; /* when those that had only to rest will have */
    look_t look;
} pass_t;

scanner_t *scanner_open(node_t *node, library_t *library, records_t *records, const atomic_bool *cancel) {
    scanner_t *self = NEW(scanner_t);
    *self = (scanner_t){
        .node = node, .library = library, .records = records, .rest = rest_open(library), .cancel = cancel};
    return self;
}

void scanner_close(scanner_t **self) {
    rest_close(&(*self)->rest);
    free(*self);
    *self = NULL;
}

static void add_name(void *names, const char *name) {
    names_t *self = names;
    *APPEND(self->items, self->count) = string_copy(name);
}

static void free_names(names_t *self) {
    for (size_t i = 0; i < self->count; i++)
        free(self->items[i]);
    free(self->items);
}

/* An empty folder that is not the one last scanned is the mount point of a library that is not mounted. */
static bool root_is_there(scanner_t *self, place_t place, const char *root, uint64_t *root_id,
                          failure_t *why) {
    DIR *folder = opendir(root);
    if (!folder)
        return failure_set(why, "cannot read %s: %s", root, strerror(errno));
    struct stat status = {0};
    struct statfs system = {0};
    fstat(dirfd(folder), &status);
    fstatfs(dirfd(folder), &system);
    const struct dirent *entry;
    while ((entry = readdir(folder)) && entry->d_name[0] == '.')
        ;
    bool is_empty = !entry;
    closedir(folder);
    *root_id = XXH3_64bits_withSeed(&status.st_ino, sizeof status.st_ino, (uint64_t)system.f_type) | 1;
    uint64_t known_id = is_empty ? records_root_id(self->records, place) : 0;
    return !known_id || known_id == *root_id ||
           failure_set(why, "%s is empty, and is not the folder that was there: is it mounted?", root);
}

static void warn(pass_t *pass, const char *path, int error) {
    if (!pass->target && pass->warnings++ < MAX_WARNINGS)
        log_warning("cannot read %s/%s: %s", pass->root, path, strerror(error));
}

static void on_unreadable(void *context, const char *path, int error) {
    pass_t *pass = context;
    warn(pass, path, error);
    add_name(&pass->unreadable, path);
    pass->look.is_away = true;
}

static bool has_path(const title_t *title, const char *path) {
    if (!title_id_is_within(path, title->id))
        return false;
    const char *rest = path + strlen(title->id);
    return !rest[0] || title_find_member(title, rest + 1);
}

/* Says whether the title stays in the catalogue. Its old version cannot be read while it changes. */
static bool take_changed(pass_t *pass, sighting_t *sighting) {
    scanner_t *self = pass->scanner;
    rest_verdict_t verdict = rest_judge(self->rest, pass->root, sighting, node_config(self->node)->settle_s);
    if (verdict.state == REST_UNREADABLE) {
        warn(pass, sighting->title->id, verdict.error);
        return verdict.error != EACCES && verdict.error != ENOENT;
    }
    if (verdict.state == REST_OVER &&
        records_put(self->records, pass->place, sighting, verdict.position, pass->seen_at))
        return true;
    if (verdict.state != REST_UNBEGUN && verdict.left_s <= max_wait_s)
        pass->rested_s = fmax(pass->rested_s, clock_now_s() + verdict.left_s);
    if (!pass->target || has_path(sighting->title, pass->target))
        pass->look = (look_t){.is_changing = true, .ready_in_s = verdict.left_s};
    return false;
}

static uint64_t hash_of(const char *id) {
    return XXH3_64bits(id, strlen(id));
}

static void on_sighted(void *context, sighting_t *sighting) {
    pass_t *pass = context;
    if (sighting->title->size <= TITLE_MAX_BYTES &&
        (records_have(pass->scanner->records, pass->place, sighting) || take_changed(pass, sighting)))
        *APPEND(pass->seen, pass->seen_count) = hash_of(sighting->title->id);
}

static int by_value(const void *left, const void *right) {
    uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

static void note_if_gone(void *context, const char *id) {
    pass_t *pass = context;
    uint64_t hash = hash_of(id);
    if (pass->seen_count && bsearch(&hash, pass->seen, pass->seen_count, sizeof hash, by_value))
        return;
    for (size_t i = 0; i < pass->unreadable.count; i++)
        if (title_id_is_within(id, pass->unreadable.items[i]))
            return;
    add_name(&pass->gone, id);
}

/* Removes what the walk would have met, and did not. */
static void sweep(pass_t *pass) {
    records_t *records = pass->scanner->records;
    if (pass->seen_count)
        qsort(pass->seen, pass->seen_count, sizeof *pass->seen, by_value);
    if (pass->target) {
        char *id = string_copy(pass->target);
        for (char *end = id + strlen(id); end; end = strrchr(id, '/')) {
            *end = '\0';
            note_if_gone(pass, id);
        }
        free(id);
    } else {
        records_visit(records, pass->place, false, note_if_gone, pass);
    }
    for (size_t i = 0; i < pass->gone.count; i++)
        records_remove(records, pass->place, pass->gone.items[i], pass->seen_at);
}

/* The root is checked afterwards, since a library may be unmounted while it is walked. */
static bool run_pass(pass_t *pass, uint64_t *root_id, failure_t *why) {
    scanner_t *self = pass->scanner;
    double began_s = clock_now_s();
    pass->seen_at = records_sequence(self->records);
    walk_t walk = {self->library, pass->root, pass->target, on_sighted, on_unreadable, pass, self->cancel};
    bool done = walk_run(&walk, why) && root_is_there(self, pass->place, pass->root, root_id, why);
    if (done)
        sweep(pass);
    pass->look.is_away |= !done;
    rest_forget(self->rest, pass->target, began_s);
    records_flush(self->records);
    free(pass->seen);
    free_names(&pass->unreadable);
    free_names(&pass->gone);
    return done;
}

bool scanner_lacks(scanner_t *self, const char *path, look_t *look) {
    const char *root = library_root(self->library);
    char *file = string_format("%s/%s", root, path);
    bool is_absent = access(file, F_OK) != 0 && errno == ENOENT;
    free(file);
    if (is_absent)
        *look = (look_t){.is_away =
                             !root_is_there(self, (place_t){self->library, ""}, root, &(uint64_t){0}, NULL)};
    return is_absent;
}

look_t scanner_look(scanner_t *self, const char *path) {
    pass_t pass = {
        .scanner = self, .place = {self->library, ""}, .root = library_root(self->library), .target = path};
    run_pass(&pass, &(uint64_t){0}, NULL);
    return pass.look;
}

void scanner_look_again(scanner_t *self) {
    char *ids[MAX_SINGLE_LOOKS];
    size_t count = rest_list(self->rest, ids, COUNT_OF(ids));
    double began_s = clock_now_s();
    if (count > COUNT_OF(ids))
        scanner_look(self, NULL);
    for (size_t i = 0; i < MIN(count, COUNT_OF(ids)); i++) {
        if (count <= COUNT_OF(ids))
            scanner_look(self, ids[i]);
        free(ids[i]);
    }
    self->idle_until_s = clock_now_s() + IDLE_PER_WALK * (clock_now_s() - began_s);
}

double scanner_due_s(const scanner_t *self) {
    return fmax(rest_due_s(self->rest), self->idle_until_s);
}

static int by_position(const void *left, const void *right) {
    return by_value(&(*(copy_t *const *)left)->position, &(*(copy_t *const *)right)->position);
}

/* On tape a title's head is collected before anyone asks for it, and a cartridge cannot be probed later. */
static void probe_new_titles(scanner_t *self, place_t place, const char *root) {
    names_t ids = {0};
    records_visit(self->records, place, true, add_name, &ids);
    copy_t **copies = NEW_ARRAY(copy_t *, ids.count + 1);
    size_t count = 0;
    for (size_t i = 0; i < ids.count; i++)
        if ((copies[count] = records_get(self->records, place, ids.items[i])))
            count++;
    free_names(&ids);
    qsort(copies, count, sizeof *copies, by_position);
    probe_effort_t effort = library_root(self->library) ? PROBE_INDEX : PROBE_PATIENTLY;
    for (size_t i = 0; i < count; i++) {
        if (!*self->cancel)
            probe_title(self->records, place, root, copies[i]->id, effort, self->cancel);
        copy_free(&copies[i]);
    }
    free(copies);
    records_flush(self->records);
}

bool scanner_scan(scanner_t *self, const char *volume, const char *root, failure_t *why) {
    place_t place = {self->library, volume};
    pass_t pass = {.scanner = self, .place = place, .root = root};
    uint64_t root_id = 0;
    if (!run_pass(&pass, &root_id, why))
        return false;
    if (pass.rested_s > 0) {
        while (clock_now_s() < pass.rested_s + nap_s && !*self->cancel)
            usleep((useconds_t)(nap_s * 1e6));
        pass = (pass_t){.scanner = self, .place = place, .root = root, .warnings = MAX_WARNINGS};
        if (!run_pass(&pass, &root_id, why))
            return false;
    }
    if (library_config(self->library)->kind != LIBRARY_DIRECTORY)
        probe_new_titles(self, place, root);
    if (!library_root(self->library) && (*self->cancel || pass.look.is_changing))
        return failure_set(why, "cartridge %s was not read to the end", volume);
    records_set_volume(self->records, place, root_id);
    return true;
}
