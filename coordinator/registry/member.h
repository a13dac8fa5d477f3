/* A repository or an edge, as the coordinator knows it. */
#pragma once

#include "common/bus/bus.h"
#include "coordinator/registry/ledger.h"

typedef struct {
    size_t index; /* in the registry */
    char *name, *address, *url, *group, *release;
    role_t role;
    bus_peer_t *peer; /* NULL while it is down */
    char *unready;    /* why its /readyz fails, or ""; NULL until a session's first report */
    bool listed;      /* in the coordinator's cluster file */
    bool drained;     /* no viewer is sent to it */
    bool forgotten;   /* only its figures remain */
    uint64_t run;
    double changed_wall_s;    /* when it last came up or went down */
    double integrated_wall_s; /* how far its levels have been added to its figures */
    double stalled_wall_s;    /* when a viewer last stalled there */
    unsigned redirects;       /* since its last report */
    double heard_s;           /* of that report, by clock_now_s */
    json_t
        *site; /* an edge's own {bandwidth_bytes_per_s, subnets}, which hold while it is unheard; or NULL */
    json_t *sections; /* the latest of each, from this session */
    ledger_t ledger;
} member_t;

member_t *member_new(const char *name, role_t role, double now_s);
void member_free(member_t **self);

/* Says whether anything changed. NULL stands for "". */
bool member_set_place(member_t *self, const char *address, const char *url, const char *group);

void member_set_site(member_t *self, json_t *site); /* retains it */

json_t *member_pack(const member_t *self); /* what outlasts the coordinator's run */
member_t *member_unpack(const char *name, const json_t *record, double now_s);

static inline bool member_is_live(const member_t *self) {
    return self->peer != NULL;
}

static inline bool member_is_ready(const member_t *self) {
    return self->unready && !self->unready[0];
}

static inline bool member_is(const member_t *self, role_t role) {
    return self->role == role && !self->forgotten;
}
