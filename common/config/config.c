#include "common/config/config.h"

#include "common/base/files.h"
#include "common/base/memory.h"
#include "common/config/sections.h"

#include <libgen.h>
#include <sodium.h>
#include <string.h>
#include <unistd.h>

static char *absolute_file(const char *path) {
    char *here = *path == '/' ? NULL : getcwd(NULL, 0);
    char *absolute = here ? string_format("%s/%s", here, path) : string_copy(path);
    free(here);
    return absolute;
}

static json_t *value_to_json(const value_t *value) {
    if (value->kind == VALUE_NULL || value->kind == VALUE_SCALAR)
        return value->text ? json_string(value->text) : json_null();
    json_t *json = value->kind == VALUE_LIST ? json_array() : json_object();
    for (size_t i = 0; i < value->count; i++)
        if (value->kind == VALUE_LIST)
            json_array_append_new(json, value_to_json(&value->items[i]));
        else
            json_object_set_new(json, value->items[i].key, value_to_json(&value->items[i]));
    return json;
}

static char *describe_shared(const value_t *root) {
    static const char *const local_keys[] = {"state", "key", "coordinator", "repositories", "edges"};
    json_t *shared = value_to_json(root);
    for (size_t i = 0; i < COUNT_OF(local_keys); i++)
        json_object_del(shared, local_keys[i]);
    char *text = json_dumps(shared, JSON_COMPACT);
    json_decref(shared);
    return text;
}

static config_t *read_cluster(const value_t *root, const char *path, failure_t *why) {
    config_t *self = NEW(config_t);
    self->path = absolute_file(path);
    char *folder = string_copy(self->path);
    place_t place = {path, dirname(folder), root, why};
    bool good = root->kind == VALUE_MAPPING
                    ? keys_read(&cluster_section, &place, self)
                    : place_refuse(&place, NULL, "the file %s; it needs at least a `coordinator:`",
                                   root->kind == VALUE_NULL ? "is empty" : "is not a mapping of keys");
    free(folder);
    if (good)
        self->shared_json = describe_shared(root);
    else
        config_free(&self);
    return self;
}

config_t *config_parse(const void *bytes, size_t size, const char *path, failure_t *why) {
    value_t root;
    config_t *self = document_parse(bytes, size, path, &root, why) ? read_cluster(&root, path, why) : NULL;
    value_clear(&root);
    return self;
}

config_t *config_load(const char *path, failure_t *why) {
    text_t saved = {0};
    bool found = files_read(path, DOCUMENT_MAX_BYTES, &saved, why);
    config_t *self = found ? config_parse(saved.data, saved.length, path, why) : NULL;
    text_free(&saved);
    return self;
}

void config_free(config_t **self) {
    if (!*self)
        return;
    keys_clear(&cluster_section, *self);
    sodium_memzero((*self)->key, sizeof(*self)->key);
    free((*self)->shared_json);
    free((*self)->path);
    free(*self);
    *self = NULL;
}

size_t config_node_count(const config_t *self) {
    return 1 + self->repository_count + self->edge_count;
}

const node_config_t *config_node_at(const config_t *self, size_t index) {
    if (index == 0)
        return &self->coordinator;
    return index <= self->repository_count ? &self->repositories[index - 1]
                                           : &self->edges[index - 1 - self->repository_count];
}

/* The node's keys, and the node itself in `found`; NULL when there is none of that name. */
static const section_t *find_node(const config_t *self, const char *name, const node_config_t **found) {
    for (size_t i = 0; i < config_node_count(self); i++)
        if (strcmp(config_node_at(self, i)->name, name) == 0) {
            *found = config_node_at(self, i);
            return i == 0                        ? &coordinator_section
                   : i <= self->repository_count ? &repository_section
                                                 : &edge_section;
        }
    return NULL;
}

const node_config_t *config_find_node(const config_t *self, const char *name) {
    const node_config_t *found = NULL;
    find_node(self, name, &found);
    return found;
}

bool config_can_reload(const config_t *self, const config_t *next, const char *name, failure_t *why) {
    const node_config_t *before = NULL, *after = NULL;
    const section_t *section = find_node(self, name, &before);
    if (!section || find_node(next, name, &after) != section)
        return failure_set(why, "%s no longer has this node, '%s'", next->path, name);
    const char *key = keys_needing_restart(&cluster_section, self, next);
    if (!key)
        key = keys_needing_restart(section, before, after);
    if (!key && (self->has_key != next->has_key || memcmp(self->key, next->key, sizeof self->key) != 0))
        key = "key";
    return !key || failure_set(why, "%s: a change of '%s' needs a restart", next->path, key);
}
