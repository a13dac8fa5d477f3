/* A lookup asks every library that needs no mount to look at the path again, and answers from the entries
 * once they have, or once it has waited long enough for one that hangs. */
#include "common/base/clock.h"
#include "common/base/memory.h"
#include "common/base/ticker.h"
#include "common/title/title_wire.h"
#include "repository/catalogue/parts.h"
#include "repository/catalogue/probe.h"

enum { MAX_GLANCES = 4096 }; /* waiting for one library */
static const double patience_s = 2;

typedef struct lookup {
    TAILQ_ENTRY(lookup) link; /* until it is answered */
    lookups_t *owner;
    bus_peer_t *peer; /* NULL when nobody is waiting */
    uint64_t id;
    char *path;
    bool is_doubt;
    version_t folder_version; /* that the asker has, or zeros */
    double deadline_s;
    unsigned glances;
    look_t look;
} lookup_t;

/* One library's part in a lookup. */
typedef struct {
    lookup_t *lookup;
    size_t shelf;
    title_t *title;  /* that the library is known to have at the path, or NULL */
    size_t files[2]; /* the one asked for, and a folder's entry */
    uint64_t stamps[2];
    bool wants_probe;
    look_t look;
} glance_t;

typedef struct {
    size_t glances;
    double moved_s; /* when it last finished one, or had none */
} load_t;

struct lookups {
    catalogue_t *catalogue;
    TAILQ_HEAD(, lookup) waiting;
    ticker_t *deadline;
    load_t loads[]; /* for each shelf */
};

static void stop_waiting(lookup_t *self) {
    TAILQ_REMOVE(&self->owner->waiting, self, link);
    self->peer = NULL;
}

static void answer(lookup_t *self) {
    catalogue_t *catalogue = self->owner->catalogue;
    entry_t *entry = entries_at(&catalogue->entries, self->path);
    Coldreel__LookupReply reply = COLDREEL__LOOKUP_REPLY__INIT;
    Coldreel__TitleRecord record;
    reply.id = self->id;
    if (entry) {
        reply.unchanged = version_equals(&entry->title->version, &self->folder_version);
        if (!reply.unchanged)
            title_to_record(entry->title, reply.title = &record);
        reply.library = (char *)entry_library(entry);
        reply.slow = entry_is_slow(entry);
        prober_offer(catalogue->prober, entry, true);
    } else if (self->look.is_changing) {
        reply.result = COLDREEL__LOOKUP_RESULT__LOOKUP_RESULT_CHANGING;
        reply.ready_in_s = self->look.ready_in_s;
    } else if (self->look.is_away || self->glances) {
        reply.result = COLDREEL__LOOKUP_RESULT__LOOKUP_RESULT_NOT_READY;
    } else {
        reply.result = COLDREEL__LOOKUP_RESULT__LOOKUP_RESULT_UNKNOWN;
    }
    bus_send(self->peer, &reply.base, NULL);
    if (reply.title)
        title_record_clear(&record);
    stop_waiting(self);
}

static void finish_if_done(lookup_t *self) {
    if (self->glances)
        return;
    if (self->peer && !self->owner->catalogue->is_closing)
        answer(self);
    else if (self->peer)
        stop_waiting(self);
    free(self->path);
    free(self);
}

static bool is_unchanged(const glance_t *self, const library_t *library) {
    bool same = true;
    for (size_t i = 0; same && i < (self->title->kind == TITLE_FILE ? 1 : COUNT_OF(self->files)); i++) {
        char *file = title_file_path(self->title, self->files[i]);
        char *path = string_format("%s/%s", library_root(library), file);
        struct stat status;
        same = stat(path, &status) == 0 && library_stamp(library, &status) == self->stamps[i];
        free(path);
        free(file);
    }
    return same;
}

static void run_glance(void *glance) {
    glance_t *self = glance;
    catalogue_t *catalogue = self->lookup->owner->catalogue;
    const shelf_t *shelf = &catalogue->shelves[self->shelf];
    const char *path = self->lookup->path;
    if (catalogue->is_closing)
        return;
    if (!self->title && !self->lookup->is_doubt && scanner_lacks(shelf->scanner, path, &self->look))
        return;
    if (!self->title || !is_unchanged(self, shelf->library)) {
        self->look = scanner_look(shelf->scanner, path);
        self->wants_probe = true;
    }
    if (self->wants_probe) {
        probe_title(catalogue->records, (place_t){shelf->library, ""}, library_root(shelf->library), path,
                    PROBE_QUICKLY, &catalogue->is_closing);
        records_flush(catalogue->records);
    }
}

static void end_glance(void *glance) {
    glance_t *self = glance;
    lookup_t *lookup = self->lookup;
    lookup->look.is_away |= self->look.is_away;
    lookup->look.is_changing |= self->look.is_changing;
    lookup->look.ready_in_s = MAX(lookup->look.ready_in_s, self->look.ready_in_s);
    load_t *load = &lookup->owner->loads[self->shelf];
    *load = (load_t){load->glances - 1, clock_now_s()};
    lookup->glances--;
    title_release(&self->title);
    free(self);
    finish_if_done(lookup);
}

static size_t file_index(const title_t *title, const char *name) {
    const title_member_t *member = name ? title_find_member(title, name) : NULL;
    return member ? (size_t)(member - title->members) : 0;
}

static void expect_copy(glance_t *self, const entry_t *entry, const copy_t *copy) {
    const char *rest = self->lookup->path + strlen(entry->id);
    self->title = title_retain(copy->title);
    self->files[0] = file_index(copy->title, rest[0] ? rest + 1 : NULL);
    self->files[1] = file_index(copy->title, copy->title->entry);
    for (size_t i = 0; i < COUNT_OF(self->files); i++)
        self->stamps[i] = copy->stamps[self->files[i]];
    self->wants_probe = !entry->was_probed && probe_is_wanted(entry->title);
}

/* A library that hangs is not waited for again. */
static bool take_on(load_t *load) {
    if (!load->glances)
        load->moved_s = clock_now_s();
    if (load->glances >= MAX_GLANCES || clock_now_s() - load->moved_s > patience_s)
        return false;
    load->glances++;
    return true;
}

/* `known` is the entry whose copies may be trusted if the files asked for have not changed, or NULL. */
static void start(lookup_t *self, const entry_t *known) {
    catalogue_t *catalogue = self->owner->catalogue;
    for (size_t i = 0; i < catalogue->shelf_count && title_id_is_valid(self->path); i++) {
        const shelf_t *shelf = &catalogue->shelves[i];
        if (!library_root(shelf->library) || !take_on(&self->owner->loads[i])) {
            self->look.is_away |= library_root(shelf->library) || !shelf->is_scanned;
            continue;
        }
        glance_t *glance = NEW(glance_t);
        *glance = (glance_t){.lookup = self, .shelf = i};
        for (size_t j = 0; known && j < known->copy_count; j++)
            if (known->copies[j]->library == shelf->library && !glance->title)
                expect_copy(glance, known, known->copies[j]);
        self->glances++;
        workers_submit(shelf->workers, run_glance, catalogue->mailbox, end_glance, glance);
    }
    finish_if_done(self);
}

void lookups_doubt(lookups_t *self, const char *id) {
    lookup_t *lookup = NEW(lookup_t);
    *lookup = (lookup_t){.owner = self, .path = string_copy(id), .is_doubt = true};
    start(lookup, NULL);
}

static void on_lookup(void *lookups, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    lookups_t *self = lookups;
    const Coldreel__Lookup *request = message;
    lookup_t *lookup = NEW(lookup_t);
    *lookup = (lookup_t){.owner = self,
                         .peer = peer,
                         .id = request->id,
                         .path = string_copy(request->path),
                         .deadline_s = clock_now_s() + patience_s};
    version_from_wire(&lookup->folder_version, request->folder_version);
    TAILQ_INSERT_TAIL(&self->waiting, lookup, link);
    ticker_within(self->deadline, patience_s);
    start(lookup, entries_at(&self->catalogue->entries, lookup->path));
}

static void on_deadline(void *lookups) {
    lookups_t *self = lookups;
    lookup_t *lookup;
    while ((lookup = TAILQ_FIRST(&self->waiting)) && lookup->deadline_s <= clock_now_s())
        answer(lookup);
    if (lookup)
        ticker_after(self->deadline, lookup->deadline_s - clock_now_s());
}

static void on_peer(void *lookups, bus_peer_t *peer, bool up) {
    lookups_t *self = lookups;
    for (lookup_t *lookup = TAILQ_FIRST(&self->waiting), *next; lookup && !up; lookup = next) {
        next = TAILQ_NEXT(lookup, link);
        if (lookup->peer == peer)
            stop_waiting(lookup);
    }
}

lookups_t *lookups_open(catalogue_t *catalogue) {
    lookups_t *self = memory_zeroed(1, sizeof *self + catalogue->shelf_count * sizeof self->loads[0]);
    self->catalogue = catalogue;
    TAILQ_INIT(&self->waiting);
    self->deadline = ticker_open(node_loop(catalogue->node), on_deadline, self);
    bus_handle(node_bus(catalogue->node), &coldreel__lookup__descriptor, on_lookup, self);
    bus_watch(node_bus(catalogue->node), on_peer, self);
    return self;
}

void lookups_close(lookups_t **self) {
    bus_forget(node_bus((*self)->catalogue->node), *self);
    ticker_close(&(*self)->deadline);
    free(*self);
    *self = NULL;
}
