#include "coordinator/registry/member.h"

#include "common/base/json.h"
#include "common/base/memory.h"

member_t *member_new(const char *name, role_t role, double now_s) {
    member_t *self = NEW(member_t);
    *self = (member_t){.name = string_copy(name), .role = role, .sections = json_object()};
    self->release = string_copy("");
    member_set_place(self, NULL, NULL, NULL);
    ledger_start(&self->ledger, now_s);
    return self;
}

void member_free(member_t **pointer) {
    member_t *self = *pointer;
    ledger_free(&self->ledger);
    json_decref(self->sections);
    json_decref(self->site);
    free(self->name);
    free(self->address);
    free(self->url);
    free(self->group);
    free(self->release);
    free(self->unready);
    free(self);
    *pointer = NULL;
}

static bool replace(char **field, const char *value) {
    value = value ? value : "";
    if (*field && strcmp(*field, value) == 0)
        return false;
    free(*field);
    *field = string_copy(value);
    return true;
}

bool member_set_place(member_t *self, const char *address, const char *url, const char *group) {
    return replace(&self->address, address) + replace(&self->url, url) + replace(&self->group, group) > 0;
}

void member_set_site(member_t *self, json_t *site) {
    json_decref(self->site);
    self->site = json_incref(site);
}

json_t *member_pack(const member_t *self) {
    return json_pack("{s:s, s:o, s:o, s:o, s:b, s:b, s:b, s:I, s:f, s:f, s:o, s:o, s:o?}", "role",
                     role_name(self->role), "address", json_text(self->address), "url", json_text(self->url),
                     "group", json_text(self->group), "listed", self->listed, "drained", self->drained,
                     "forgotten", self->forgotten, "run", (json_int_t)self->run, "changed_s",
                     self->changed_wall_s, "integrated_s", self->integrated_wall_s, "totals",
                     figures_pack(&self->ledger.totals), "this_run", figures_pack(&self->ledger.this_run),
                     "site", json_deep_copy(self->site));
}

member_t *member_unpack(const char *name, const json_t *record, double now_s) {
    bool is_edge = strcmp(json_text_at(record, "role"), role_name(ROLE_EDGE)) == 0;
    member_t *self = member_new(name, is_edge ? ROLE_EDGE : ROLE_REPOSITORY, now_s);
    member_set_place(self, json_text_at(record, "address"), json_text_at(record, "url"),
                     json_text_at(record, "group"));
    member_set_site(self, json_object_get(record, "site"));
    self->listed = json_is_true(json_object_get(record, "listed"));
    self->drained = json_is_true(json_object_get(record, "drained"));
    self->forgotten = json_is_true(json_object_get(record, "forgotten"));
    self->run = (uint64_t)json_integer_value(json_object_get(record, "run"));
    self->changed_wall_s = json_number_at(record, "changed_s");
    self->integrated_wall_s = json_number_at(record, "integrated_s");
    self->ledger.totals = figures_unpack(json_object_get(record, "totals"));
    self->ledger.this_run = figures_unpack(json_object_get(record, "this_run"));
    return self;
}
