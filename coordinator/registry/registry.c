#include "coordinator/registry/registry.h"

#include "common/base/clock.h"
#include "common/base/log.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/config/address.h"
#include "proto/registry.pb-c.h"

#include <math.h>

enum { MAX_MEMBERS = 2 * CONFIG_MAX_NODES, MAX_SECTIONS = 32, MAX_NAME_BYTES = 63, MAX_URL_BYTES = 1024 };

struct registry {
    node_t *node;
    archive_t *archive;
    member_t **members;
    size_t count;
    map_t by_name;
    registry_watcher_t *watchers;
    size_t watcher_count;
};

member_t *registry_at(const registry_t *self, size_t index) {
    return index < self->count ? self->members[index] : NULL;
}

member_t *registry_find(const registry_t *self, const char *name) {
    member_t *member = map_get_string(&self->by_name, name);
    return member && !member->forgotten ? member : NULL;
}

member_t *registry_of_peer(const registry_t *self, const bus_peer_t *peer) {
    member_t *member = map_get_string(&self->by_name, bus_peer_name(peer));
    return member && member->peer == peer ? member : NULL;
}

size_t registry_count(const registry_t *self, role_t role) {
    size_t count = 0;
    MEMBER_FOREACH (member, self)
        count += member_is(member, role);
    return count;
}

figures_t registry_totals(const registry_t *self) {
    figures_t totals = {0};
    MEMBER_FOREACH (member, self)
        figures_add(&totals, &member->ledger.totals, 1);
    return totals;
}

double registry_recent_per_s(const registry_t *self, figure_t figure) {
    double rate = 0;
    MEMBER_FOREACH (member, self)
        rate += average_mean(&member->ledger.recent[figure]);
    return rate;
}

static member_t *adopt(registry_t *self, member_t *member) {
    member->index = self->count;
    *APPEND(self->members, self->count) = member;
    map_put_string(&self->by_name, member->name, member);
    return member;
}

/* The archive */

static json_t *read_members(database_t *database, const json_t *input) {
    (void)input;
    json_t *records = json_object();
    sqlite3_stmt *row = database_query(database, "SELECT name, record FROM members", "");
    while (database_row(row))
        json_object_set_new(records, archive_column_text(row, 0), archive_column_json(row, 1));
    return records;
}

static void write_members(database_t *database, const json_t *records) {
    const char *name;
    json_t *record;
    json_object_foreach ((json_t *)records, name, record) {
        char *text = json_dumps(record, JSON_COMPACT);
        database_run(database, "REPLACE INTO members VALUES (?, ?)", "ss", name, text);
        free(text);
    }
}

static void save_member(registry_t *self, const member_t *member) {
    archive_write(self->archive, write_members, json_pack("{s:o}", member->name, member_pack(member)));
}

static void save_members(registry_t *self, bool all) {
    json_t *records = json_object();
    MEMBER_FOREACH (member, self)
        if (all || member_is_live(member))
            json_object_set_new(records, member->name, member_pack(member));
    archive_write(self->archive, write_members, records);
}

void registry_save(registry_t *self) {
    save_members(self, false);
}

/* The directory */

/* To one peer, or with NULL to every node and to this one. */
static void send_directory(registry_t *self, bus_peer_t *only) {
    Coldreel__Directory directory = COLDREEL__DIRECTORY__INIT;
    Coldreel__Member *lines = NEW_ARRAY(Coldreel__Member, self->count);
    MEMBER_FOREACH (member, self) {
        if (member->forgotten)
            continue;
        Coldreel__Member *line = &lines[member->index];
        coldreel__member__init(line);
        line->name = member->name;
        line->role = (Coldreel__Role)member->role;
        line->address = member->address;
        line->url = member->url;
        line->group = member->group;
        *APPEND(directory.members, directory.n_members) = line;
    }
    MEMBER_FOREACH (member, self)
        if (member->peer && (!only || member->peer == only))
            bus_send(member->peer, &directory.base, NULL);
    if (!only)
        node_set_directory(self->node, &directory);
    free(directory.members);
    free(lines);
}

static member_t *member_named(registry_t *self, const char *name, role_t role) {
    member_t *member = map_get_string(&self->by_name, name);
    return member ? member : adopt(self, member_new(name, role, clock_now_s()));
}

static void list_nodes(registry_t *self, const node_config_t *nodes, size_t count, role_t role) {
    for (size_t i = 0; i < count; i++) {
        member_t *member = member_named(self, nodes[i].name, role);
        member->listed = true;
        member->forgotten = false;
        if (!member_is_live(member)) {
            member->role = role;
            member_set_place(member, nodes[i].address, nodes[i].url, nodes[i].group);
        }
    }
}

/* A node that has been taken out of the file is forgotten, unless it is running still. */
void registry_reload(registry_t *self) {
    const config_t *config = node_config(self->node);
    MEMBER_FOREACH (member, self) {
        member->forgotten = member->forgotten || (member->listed && !member_is_live(member));
        member->listed = false;
    }
    list_nodes(self, config->repositories, config->repository_count, ROLE_REPOSITORY);
    list_nodes(self, config->edges, config->edge_count, ROLE_EDGE);
    save_members(self, true);
    send_directory(self, NULL);
}

void registry_set_drained(registry_t *self, member_t *member, bool drained) {
    member->drained = drained;
    save_member(self, member);
}

void registry_forget(registry_t *self, member_t *member) {
    member->forgotten = true;
    member->drained = false;
    save_member(self, member);
    send_directory(self, NULL);
}

/* Sessions */

static void end_session(registry_t *self, member_t *member) {
    member->peer = NULL;
    member->changed_wall_s = clock_wall_s();
    free(member->unready);
    member->unready = NULL;
    json_object_clear(member->sections);
    ledger_end_session(&member->ledger);
    for (size_t i = 0; i < self->watcher_count; i++)
        if (self->watchers[i].down)
            self->watchers[i].down(self->watchers[i].context, member);
    save_member(self, member);
}

static bool is_made_of(const char *text, const char *others, size_t most_bytes) {
    size_t length = 0;
    for (const char *c = text; *c; c++, length++)
        if (!(*c >= '0' && *c <= '9') && !((*c | 0x20) >= 'a' && (*c | 0x20) <= 'z') && !strchr(others, *c))
            return false;
    return length > 0 && length <= most_bytes;
}

/* Its URL goes into redirects and pages. */
static const char *fault_in(const registry_t *self, const bus_peer_t *peer, const Coldreel__Member *given) {
    if (!given || strcmp(given->name, bus_peer_name(peer)) != 0 ||
        !is_made_of(given->name, "._-", MAX_NAME_BYTES) || strcmp(given->name, node_name(self->node)) == 0)
        return "it cannot have that name";
    const member_t *known = map_get_string(&self->by_name, given->name);
    role_t role = (role_t)given->role;
    if ((role != ROLE_EDGE && role != ROLE_REPOSITORY) || (known && !known->forgotten && known->role != role))
        return "that name belongs to another kind of node";
    if (!address_parse(given->address, &(address_t){0}, NULL))
        return "its address is not host:port";
    if (!(string_starts_with(given->url, "http://") || string_starts_with(given->url, "https://")) ||
        !is_made_of(given->url, "-._~:/[]!$&'()*+,;=%", MAX_URL_BYTES))
        return "its URL is not a plain http or https one";
    return known || self->count < MAX_MEMBERS ? NULL : "there are too many nodes";
}

static void begin_run(member_t *member, const Coldreel__Register *message) {
    free(member->release);
    member->release = string_copy(message->release);
    if (member->run == message->run)
        return;
    member->run = message->run;
    member->integrated_wall_s = clock_wall_s();
    ledger_begin_run(&member->ledger);
}

static void on_register(void *context, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    registry_t *self = context;
    const Coldreel__Member *given = ((const Coldreel__Register *)message)->member;
    const char *fault = fault_in(self, peer, given);
    if (fault) {
        log_warning("%s may not register: %s", bus_peer_name(peer), fault);
        return;
    }
    bool is_new = !registry_find(self, given->name);
    member_t *member = member_named(self, given->name, (role_t)given->role);
    if (member->peer && member->peer != peer) {
        if (strcmp(member->address, given->address) != 0)
            log_warning("%s at %s takes the place of %s at %s", given->name, given->address, member->name,
                        member->address);
        end_session(self, member);
    }
    if (!member->peer) {
        log_info("%s %s is up at %s", role_name((role_t)given->role), given->name, given->url);
        member->changed_wall_s = clock_wall_s();
    }
    member->peer = peer;
    member->role = (role_t)given->role;
    member->forgotten = false;
    begin_run(member, message);
    bool moved = member_set_place(member, given->address, given->url, given->group);
    save_member(self, member);
    send_directory(self, is_new || moved ? NULL : peer);
}

static void take_section(registry_t *self, member_t *member, const Coldreel__ReportSection *given) {
    json_t *section = json_loads(given->json, JSON_DECODE_ANY, NULL);
    if (!section)
        return;
    for (size_t i = 0; i < self->watcher_count; i++)
        if (self->watchers[i].section)
            self->watchers[i].section(self->watchers[i].context, member, given->name, section);
    if (strcmp(given->name, "site") == 0)
        member_set_site(member, section);
    else if (json_object_size(member->sections) < MAX_SECTIONS ||
             json_object_get(member->sections, given->name))
        json_object_set(member->sections, given->name, section);
    json_decref(section);
}

static void on_report(void *context, bus_peer_t *peer, const void *message, blob_t *payload) {
    (void)payload;
    const Coldreel__Report *report = message;
    member_t *member = registry_of_peer(context, peer);
    if (!member)
        return;
    double stalls = member->ledger.totals.of[FIGURE_STALLS];
    for (size_t i = 0; i < report->n_samples; i++)
        ledger_take_sample(&member->ledger, report->samples[i]->name, report->samples[i]->labels,
                           report->samples[i]->value);
    ledger_settle(&member->ledger, !member->unready);
    if (member->ledger.totals.of[FIGURE_STALLS] > stalls)
        member->stalled_wall_s = clock_wall_s();
    free(member->unready);
    member->unready = string_copy(report->unready);
    member->redirects = 0;
    member->heard_s = clock_now_s();
    for (size_t i = 0; i < report->n_sections; i++)
        take_section(context, member, report->sections[i]);
}

static void on_peer(void *context, bus_peer_t *peer, bool up) {
    member_t *member = up ? NULL : registry_of_peer(context, peer);
    if (!member)
        return;
    log_info("%s %s is down", role_name(member->role), member->name);
    end_session(context, member);
}

/* A node that ran on unheard is taken to have stood at the levels that it has now. */
void registry_integrate(registry_t *self, uint64_t catalogue_bytes) {
    double wall_s = clock_wall_s(), now_s = clock_now_s(),
           window_s = node_config(self->node)->grants.window_s;
    MEMBER_FOREACH (member, self) {
        ledger_t *ledger = &member->ledger;
        ledger_fade(ledger, window_s, now_s);
        if (!member->unready || member->role != ROLE_EDGE)
            continue;
        double elapsed_s = fmax(0, wall_s - member->integrated_wall_s);
        member->integrated_wall_s = wall_s;
        ledger_add(ledger, FIGURE_VIEWER_S, elapsed_s * ledger->levels[LEVEL_VIEWERS]);
        ledger_add(ledger, FIGURE_STORED_BYTE_S, elapsed_s * ledger->levels[LEVEL_STORED_BYTES]);
        ledger_add(ledger, FIGURE_CATALOGUE_BYTE_S, elapsed_s * (double)catalogue_bytes);
    }
}

registry_t *registry_open(node_t *node, archive_t *archive) {
    registry_t *self = NEW(registry_t);
    *self = (registry_t){.node = node, .archive = archive};
    json_t *records = archive_read_now(archive, read_members), *record;
    const char *name;
    json_object_foreach (records, name, record)
        adopt(self, member_unpack(name, record, clock_now_s()));
    json_decref(records);
    registry_reload(self);
    bus_handle(node_bus(node), &coldreel__register__descriptor, on_register, self);
    bus_handle(node_bus(node), &coldreel__report__descriptor, on_report, self);
    bus_watch(node_bus(node), on_peer, self);
    return self;
}

void registry_close(registry_t **pointer) {
    registry_t *self = *pointer;
    if (!self)
        return;
    bus_forget(node_bus(self->node), self);
    registry_save(self);
    for (size_t i = 0; i < self->count; i++)
        member_free(&self->members[i]);
    map_clear(&self->by_name, NULL);
    free(self->members);
    free(self->watchers);
    free(self);
    *pointer = NULL;
}

void registry_watch(registry_t *self, registry_watcher_t watcher) {
    *APPEND(self->watchers, self->watcher_count) = watcher;
}
