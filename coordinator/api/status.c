#include "common/base/clock.h"
#include "common/base/json.h"
#include "common/base/release.h"
#include "coordinator/api/figures.h"
#include "coordinator/api/routes.h"
#include "coordinator/api/warnings.h"
#include "coordinator/history/usage.h"

static const char *state_of(const member_t *member) {
    if (!member_is_live(member))
        return "down";
    return member->drained ? "drained" : member_is_ready(member) ? "ready" : "unready";
}

static json_t *describe_member(const member_t *member) {
    const double *levels = member->ledger.levels;
    json_t *out = json_pack("{s:s, s:s, s:s, s:b, s:b, s:b, s:o, s:o}", "name", member->name, "role",
                            role_name(member->role), "state", state_of(member), "live",
                            member_is_live(member), "drained", member->drained, "listed", member->listed,
                            "unready", json_text(member_is_ready(member) ? NULL : member->unready), "since_s",
                            member->changed_wall_s > 0 ? json_real(member->changed_wall_s) : json_null());
    json_object_update_new(out, json_pack("{s:o, s:o, s:o, s:o}", "address", json_text(member->address),
                                          "url", json_text(member->url), "group", json_text(member->group),
                                          "release", json_text(member->release)));
    json_object_update_new(out, json_pack("{s:o, s:o, s:o, s:o, s:o}", "viewers",
                                          json_whole(levels[LEVEL_VIEWERS]), "streams",
                                          json_whole(levels[LEVEL_STREAMS]), "stored_bytes",
                                          json_whole(levels[LEVEL_STORED_BYTES]), "capacity_bytes",
                                          json_whole(levels[LEVEL_CAPACITY_BYTES]), "totals",
                                          figures_describe_traffic(&member->ledger.totals)));
    return out;
}

void answer_status(call_t *call) {
    coordinator_t *coordinator = call->coordinator;
    const config_t *config = call_config(call);
    json_t *nodes = json_array();
    double viewers = 0;
    MEMBER_FOREACH (member, coordinator->registry) {
        viewers += member->ledger.levels[LEVEL_VIEWERS];
        if (!member->forgotten)
            json_array_append_new(nodes, describe_member(member));
    }
    figures_t totals = registry_totals(coordinator->registry);
    json_t *catalogue = json_pack(
        "{s:I, s:I, s:b}", "titles", (json_int_t)replica_count(coordinator->replica), "bytes",
        (json_int_t)replica_bytes(coordinator->replica), "current", replica_is_current(coordinator->replica));
    json_t *goals = json_pack("{s:f, s:f}", "startup_delay_s", config->goals.startup_delay_s, "outage",
                              config->goals.outage);
    call_answer(call, 200,
                json_pack("{s:s, s:f, s:o, s:o, s:o, s:o, s:o, s:o}", "release", coldreel_release, "now_s",
                          clock_wall_s(), "viewers", json_whole(viewers), "totals",
                          figures_describe_traffic(&totals), "goals", goals, "catalogue", catalogue, "nodes",
                          nodes, "warnings", warnings_describe(coordinator)));
}

/* NULL after refusing the call. */
static member_t *member_in_path(call_t *call) {
    member_t *member = registry_find(call->coordinator->registry, call->rest);
    if (!member)
        call_refuse(call, 404, "there is no node named '%s'", call->rest);
    return member;
}

void answer_node(call_t *call) {
    const member_t *member = member_in_path(call);
    if (member)
        call_answer(call, 200, describe_member(member));
}

void answer_node_change(call_t *call) {
    member_t *member = member_in_path(call);
    if (!member || !call_take_body(call))
        return;
    json_t *drained = json_object_get(call->draft, "drained");
    if (!json_is_boolean(drained) || json_object_size(call->draft) != 1) {
        call_refuse(call, 400, "the body must be {\"drained\": true} or {\"drained\": false}");
    } else if (member->role != ROLE_EDGE) {
        call_refuse(call, 400, "%s is a repository; only an edge can be drained", member->name);
    } else {
        registry_set_drained(call->coordinator->registry, member, json_is_true(drained));
        call_answer(call, 200, describe_member(member));
    }
}

void answer_node_removal(call_t *call) {
    member_t *member = member_in_path(call);
    if (!member)
        return;
    if (member_is_live(member)) {
        call_refuse(call, 409, "%s is running; stop it first", member->name);
    } else if (member->listed) {
        call_refuse(call, 409, "%s is in the cluster file; take it out there", member->name);
    } else {
        registry_forget(call->coordinator->registry, member);
        archive_write(call->coordinator->archive, usage_forget, json_pack("{s:s}", "edge", member->name));
        call_answer(call, 200, describe_member(member));
    }
}
