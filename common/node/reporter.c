#include "common/node/reporter.h"

#include "common/base/clock.h"
#include "common/base/map.h"
#include "common/base/memory.h"
#include "common/base/release.h"
#include "common/base/ticker.h"
#include "common/metrics/metrics.h"
#include "proto/registry.pb-c.h"

#include <sodium.h>

static const double report_interval_s = 0.5;

typedef struct {
    char *name;
    double interval_s, due_s;
    json_t *(*describe)(void *context);
    void *context;
} section_t;

struct reporter {
    node_t *node;
    bus_peer_t *peer;
    ticker_t *ticker;
    uint64_t run;
    map_t reported; /* each sample's last value in this session */
    section_t *sections;
    size_t section_count;
    Coldreel__Report report; /* being built, of parts that protobuf-c can free */
};

static void add_sample(void *context, const char *name, const char *labels, double value) {
    reporter_t *self = context;
    char *key = string_format("%s{%s", name, labels);
    double *last = map_get_string(&self->reported, key);
    if (!last || *last != value) {
        free(map_put_string(&self->reported, key, memory_copy(&value, sizeof value)));
        Coldreel__Sample *sample = NEW(Coldreel__Sample);
        coldreel__sample__init(sample);
        sample->name = string_copy(name);
        sample->labels = string_copy(labels);
        sample->value = value;
        *APPEND(self->report.samples, self->report.n_samples) = sample;
    }
    free(key);
}

static void add_section(reporter_t *self, section_t *section) {
    json_t *description = section->describe(section->context);
    char *json = description ? json_dumps(description, JSON_COMPACT | JSON_ENCODE_ANY) : NULL;
    json_decref(description);
    if (!json)
        return;
    Coldreel__ReportSection *part = NEW(Coldreel__ReportSection);
    coldreel__report_section__init(part);
    part->name = string_copy(section->name);
    part->json = json;
    *APPEND(self->report.sections, self->report.n_sections) = part;
}

static void send_report(reporter_t *self, size_t section_count) {
    if (!bus_peer_is_up(self->peer))
        return;
    coldreel__report__init(&self->report);
    double now_s = clock_now_s();
    for (size_t i = 0; i < section_count; i++) {
        if (now_s < self->sections[i].due_s)
            continue;
        self->sections[i].due_s = now_s + self->sections[i].interval_s - report_interval_s / 2;
        add_section(self, &self->sections[i]);
    }
    metrics_visit(add_sample, self);
    self->report.unready = string_copy(node_unready(self->node));
    bus_send(self->peer, &self->report.base, NULL);
    coldreel__report__free_unpacked(memory_copy(&self->report, sizeof self->report), NULL);
}

static void on_tick(void *context) {
    reporter_t *self = context;
    send_report(self, self->section_count);
}

static void register_node(reporter_t *self) {
    const node_config_t *own = node_own_config(self->node);
    Coldreel__Member member = COLDREEL__MEMBER__INIT;
    member.name = own->name;
    member.role = (Coldreel__Role)node_role(self->node);
    member.address = own->address;
    member.url = own->url;
    member.group = node_role(self->node) == ROLE_EDGE ? own->group : NULL;
    Coldreel__Register message = COLDREEL__REGISTER__INIT;
    message.member = &member;
    message.run = self->run;
    message.release = (char *)coldreel_release;
    bus_send(self->peer, &message.base, NULL);

    map_clear(&self->reported, free);
    for (size_t i = 0; i < self->section_count; i++)
        self->sections[i].due_s = 0;
    on_tick(self);
}

static void on_link(void *context, bus_peer_t *peer, bool up) {
    reporter_t *self = context;
    if (peer == self->peer && up)
        register_node(self);
}

reporter_t *reporter_open(node_t *node) {
    reporter_t *self = NEW(reporter_t);
    self->node = node;
    randombytes_buf(&self->run, sizeof self->run);
    self->ticker = ticker_open(node_loop(node), on_tick, self);
    ticker_every(self->ticker, report_interval_s);
    bus_watch(node_bus(node), on_link, self);
    self->peer = bus_dial(node_bus(node), node_config(node)->coordinator.address);
    return self;
}

void reporter_reload(reporter_t *self) {
    bus_peer_t *old = self->peer;
    self->peer = bus_dial(node_bus(self->node), node_config(self->node)->coordinator.address);
    bus_hang_up(&old);
    if (bus_peer_is_up(self->peer))
        register_node(self);
}

void reporter_close(reporter_t **pointer) {
    reporter_t *self = *pointer;
    if (!self)
        return;
    send_report(self, 0);
    bus_forget(node_bus(self->node), self);
    bus_hang_up(&self->peer);
    ticker_close(&self->ticker);
    map_clear(&self->reported, free);
    for (size_t i = 0; i < self->section_count; i++)
        free(self->sections[i].name);
    free(self->sections);
    free(self);
    *pointer = NULL;
}

bus_peer_t *reporter_peer(const reporter_t *self) {
    return self->peer;
}

void reporter_add(reporter_t *self, const char *section, double interval_s,
                  json_t *(*describe)(void *context), void *context) {
    *APPEND(self->sections, self->section_count) =
        (section_t){string_copy(section), interval_s, 0, describe, context};
}
