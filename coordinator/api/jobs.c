#include "common/base/json.h"
#include "common/base/memory.h"
#include "coordinator/api/routes.h"

void answer_jobs(call_t *call) {
    call_answer(call, 200, json_pack("{s:o}", "jobs", jobs_describe_all(call->coordinator->jobs)));
}

void answer_job(call_t *call) {
    char *end;
    uint64_t id = strtoull(call->rest, &end, 10);
    json_t *job = *end ? NULL : jobs_describe(call->coordinator->jobs, id);
    if (job)
        call_answer(call, 200, job);
    else
        call_refuse(call, 404, "there is no such job; the nodes go on with those begun before a restart");
}

typedef struct {
    Coldreel__Verb verb;
    const char *target;
    member_t **members;
    size_t count;
} order_t;

static void add_member(order_t *order, member_t *member) {
    for (size_t i = 0; i < order->count; i++)
        if (order->members[i] == member)
            return;
    *APPEND(order->members, order->count) = member;
}

/* `chosen` is "all", a list of names, or NULL for none. */
static bool choose(const registry_t *registry, role_t role, const json_t *chosen, order_t *order,
                   failure_t *why) {
    if (json_is_string(chosen) && strcmp(json_string_value(chosen), "all") == 0) {
        MEMBER_FOREACH (member, registry)
            if (member_is(member, role))
                *APPEND(order->members, order->count) = member;
        return true;
    }
    if (chosen && !json_is_array(chosen))
        return failure_set(why, "edges and repositories are each \"all\" or a list of names");
    for (size_t i = 0; i < json_array_size(chosen); i++) {
        const char *name = json_string_value(json_array_get(chosen, i));
        member_t *member = name ? registry_find(registry, name) : NULL;
        if (!member || member->role != role)
            return failure_set(why, "there is no %s named '%s'", role_name(role), name ? name : "");
        add_member(order, member);
    }
    return true;
}

static bool check_keys(json_t *body, failure_t *why) {
    const char *key;
    json_t *value;
    json_object_foreach (body, key, value)
        if (strcmp(key, "verb") && strcmp(key, "target") && strcmp(key, "edges") &&
            strcmp(key, "repositories"))
            return failure_set(why, "'%s' is not one of verb, target, edges and repositories", key);
    return true;
}

/* The caller frees `order->members` either way. */
static bool read_order(const call_t *call, order_t *order, failure_t *why) {
    json_t *body = call->draft;
    if (!check_keys(body, why))
        return false;
    if (!jobs_verb_named(json_text_at(body, "verb"), &order->verb))
        return failure_set(why, "the verb must be rescan, prefetch, pin, unpin or purge");
    bool rescans = order->verb == COLDREEL__VERB__VERB_RESCAN;
    order->target = json_text_at(body, "target");
    if (!rescans && !json_is_string(json_object_get(body, "target")))
        return failure_set(why, "the target must be a title, a folder, or \"\" for all titles");
    if (*order->target && !title_id_is_valid(order->target))
        return failure_set(why, "'%s' is not a path below a library's root", order->target);

    json_t *edges = json_object_get(body, "edges"), *repositories = json_object_get(body, "repositories");
    if (rescans && edges)
        return failure_set(why, "only repositories rescan");
    json_t *all = edges || repositories ? NULL : json_string("all");
    const registry_t *registry = call->coordinator->registry;
    bool chosen = choose(registry, ROLE_REPOSITORY, all ? all : repositories, order, why) &&
                  choose(registry, ROLE_EDGE, all && !rescans ? all : edges, order, why);
    json_decref(all);
    return chosen && (order->count || failure_set(why, "there is no node to do it"));
}

static void start_job(call_t *call, const order_t *order) {
    jobs_t *jobs = call->coordinator->jobs;
    uint64_t id = jobs_start(jobs, order->verb, order->target, order->members, order->count);
    if (id)
        call_answer(call, 202, jobs_describe(jobs, id));
    else
        call_refuse(call, 503, "too many jobs are running");
}

/* With a page, the target has been looked up. What is gone from the catalogue can still be let go of. */
static void take_order(call_t *call, const replica_page_t *page) {
    order_t order = {0};
    failure_t why;
    if (!read_order(call, &order, &why))
        call_refuse(call, 400, "%s", why.text);
    else if (!page && *order.target &&
             (order.verb == COLDREEL__VERB__VERB_PREFETCH || order.verb == COLDREEL__VERB__VERB_PIN))
        call_find(call, &(replica_filter_t){.within = order.target, .after = "", .limit = 1}, take_order);
    else if (page && !page->count)
        call_refuse(call, 404, "no title is at or below '%s'", order.target);
    else
        start_job(call, &order);
    free(order.members);
}

void answer_new_job(call_t *call) {
    if (call_take_body(call))
        take_order(call, NULL);
}
