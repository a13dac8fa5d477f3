#include "common/node/members.h"

#include "common/base/files.h"
#include "common/base/log.h"
#include "common/base/map.h"
#include "common/base/memory.h"
#include "common/base/workers.h"
#include "common/bus/frame.h"
#include "common/config/address.h"
#include "proto/registry.pb-c.h"

typedef struct {
    void (*changed)(void *context);
    void *context;
} watcher_t;

typedef struct {
    node_member_t *items;
    size_t count;
} list_t;

typedef struct {
    char *path;
    blob_t *frame;
} save_t;

struct members {
    node_t *node;
    char *path;
    blob_t *directory; /* the last Directory, as the bus frames it; that is also the file's format */
    list_t list;
    workers_t *saver;
    watcher_t *watchers;
    size_t watcher_count;
};

static void list_free(list_t *list) {
    for (size_t i = 0; i < list->count; i++) {
        free(list->items[i].name);
        free(list->items[i].address);
        free(list->items[i].url);
        free(list->items[i].group);
    }
    free(list->items);
}

static void list_add(list_t *list, map_t *names, node_member_t member) {
    if (map_put_string(names, member.name, list))
        return;
    *APPEND(list->items, list->count) =
        (node_member_t){string_copy(member.name), member.role, string_copy(member.address),
                        string_copy(member.url ? member.url : ""),
                        string_copy(member.role == ROLE_EDGE && member.group ? member.group : "")};
}

static bool list_equals(const list_t *a, const list_t *b) {
    for (size_t i = 0; a->count == b->count && i < a->count; i++) {
        const node_member_t *x = &a->items[i], *y = &b->items[i];
        if (x->role != y->role || strcmp(x->name, y->name) || strcmp(x->address, y->address) ||
            strcmp(x->url, y->url) || strcmp(x->group, y->group))
            return false;
    }
    return a->count == b->count;
}

static void add_configured(list_t *list, map_t *names, const node_config_t *nodes, size_t count,
                           role_t role) {
    for (size_t i = 0; i < count; i++)
        list_add(list, names,
                 (node_member_t){nodes[i].name, role, nodes[i].address, nodes[i].url, nodes[i].group});
}

static void add_directory(list_t *list, map_t *names, const blob_t *packed) {
    frame_t frame;
    if (!packed || !frame_read(&frame, packed->data, packed->size))
        return;
    Coldreel__Directory *directory =
        (Coldreel__Directory *)frame_unpack(&frame, &coldreel__directory__descriptor);
    for (size_t i = 0; directory && i < directory->n_members; i++) {
        const Coldreel__Member *member = directory->members[i];
        role_t role = (role_t)member->role;
        address_t address;
        if (member->name[0] && (role == ROLE_EDGE || role == ROLE_REPOSITORY) &&
            address_parse(member->address, &address, NULL))
            list_add(list, names,
                     (node_member_t){member->name, role, member->address, member->url, member->group});
    }
    coldreel__directory__free_unpacked(directory, NULL);
}

void members_reload(members_t *self) {
    const config_t *config = node_config(self->node);
    list_t list = {0};
    map_t names = {0};
    map_put_string(&names, node_name(self->node), self);
    add_configured(&list, &names, &config->coordinator, 1, ROLE_COORDINATOR);
    add_configured(&list, &names, config->repositories, config->repository_count, ROLE_REPOSITORY);
    add_configured(&list, &names, config->edges, config->edge_count, ROLE_EDGE);
    add_directory(&list, &names, self->directory);
    map_clear(&names, NULL);

    if (!list_equals(&list, &self->list)) {
        list_t old = self->list;
        self->list = list;
        list = old;
        for (size_t i = 0; i < self->watcher_count; i++)
            self->watchers[i].changed(self->watchers[i].context);
    }
    list_free(&list);
}

static void save(void *context) {
    save_t *job = context;
    failure_t why;
    if (!files_replace(job->path, job->frame->data, job->frame->size, 0644, &why))
        log_warning("%s", why.text);
    blob_release(&job->frame);
    free(job);
}

void members_set_directory(members_t *self, const Coldreel__Directory *directory) {
    blob_t *frame = blob_new(frame_size(&directory->base));
    frame_write(&directory->base, frame->data);
    blob_t *old = self->directory;
    self->directory = frame;
    if (!old || old->size != frame->size || memcmp(old->data, frame->data, frame->size) != 0) {
        save_t *job = NEW(save_t);
        *job = (save_t){self->path, blob_retain(frame)};
        workers_submit(self->saver, save, NULL, NULL, job);
        members_reload(self);
    }
    blob_release(&old);
}

static void on_directory(void *context, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    members_t *self = context;
    if (peer == node_coordinator(self->node))
        members_set_directory(self, message);
}

members_t *members_open(node_t *node) {
    members_t *self = NEW(members_t);
    self->node = node;
    self->path = string_format("%s/directory", node_folder(node));
    self->saver = workers_open("directory", 1);
    text_t saved = {0};
    if (files_read(self->path, BUS_MAX_FRAME_BYTES, &saved, NULL))
        self->directory = blob_copy(saved.data, saved.length);
    text_free(&saved);
    members_reload(self);
    bus_handle(node_bus(node), &coldreel__directory__descriptor, on_directory, self);
    return self;
}

void members_close(members_t **pointer) {
    members_t *self = *pointer;
    if (!self)
        return;
    bus_forget(node_bus(self->node), self);
    workers_close(&self->saver);
    list_free(&self->list);
    blob_release(&self->directory);
    free(self->watchers);
    free(self->path);
    free(self);
    *pointer = NULL;
}

const node_member_t *members_list(const members_t *self, size_t *count) {
    *count = self->list.count;
    return self->list.items;
}

void members_watch(members_t *self, void (*changed)(void *context), void *context) {
    *APPEND(self->watchers, self->watcher_count) = (watcher_t){changed, context};
}
