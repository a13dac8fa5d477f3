#include "common/policy/sharing/rules.h"

#include "common/base/memory.h"

#include <assert.h>
#include <math.h>
#include <string.h>

/* Where the item that begins with `key` is, or belongs, in a sorted array. */
static size_t place_of(const void *items, size_t count, size_t size, uint32_t key) {
    size_t low = 0;
    while (low < count) {
        size_t middle = (low + count) / 2;
        if (*(const uint32_t *)((const char *)items + middle * size) < key)
            low = middle + 1;
        else
            count = middle;
    }
    return low;
}

static void *insert_at(void *items, size_t *count, size_t size, size_t place) {
    char *grown = memory_grow(items, *count, size);
    memmove(grown + (place + 1) * size, grown + place * size, ((*count)++ - place) * size);
    return grown;
}

site_group_t *dispatch_group(const dispatcher_t *self, const site_t *site) {
    uint32_t id = self->cluster->groups[site->edge];
    return &self->groups[place_of(self->groups, self->group_count, sizeof *self->groups, id)];
}

site_t *dispatch_find_site(const site_group_t *group, uint32_t edge) {
    size_t place = place_of(group->sites, group->site_count, sizeof(site_t), edge);
    return place < group->site_count && group->sites[place].edge == edge ? &group->sites[place] : NULL;
}

site_t *dispatch_site(dispatcher_t *self, uint32_t edge) {
    assert(edge < self->cluster->edge_count);
    uint32_t id = self->cluster->groups[edge];
    size_t place = place_of(self->groups, self->group_count, sizeof *self->groups, id);
    if (place == self->group_count || self->groups[place].id != id) {
        self->groups = insert_at(self->groups, &self->group_count, sizeof *self->groups, place);
        self->groups[place] = (site_group_t){.id = id};
    }
    site_group_t *group = &self->groups[place];
    place = place_of(group->sites, group->site_count, sizeof(site_t), edge);
    if (!group->sites || place == group->site_count || group->sites[place].edge != edge) {
        group->sites = insert_at(group->sites, &group->site_count, sizeof(site_t), place);
        group->sites[place] = (site_t){.edge = edge, .presumed_until_s = -INFINITY, .served_s = -INFINITY};
    }
    return &group->sites[place];
}

dispatcher_t *dispatcher_open(const policy_settings_t *settings, const policy_cluster_t *cluster,
                              policy_title_t title, const dispatcher_actions_t *actions, void *context) {
    dispatcher_t *self = NEW(dispatcher_t);
    *self = (dispatcher_t){.settings = *settings,
                           .cluster = cluster,
                           .title = title,
                           .actions = actions,
                           .context = context,
                           .due_s = INFINITY,
                           .misses = {.last_s = -INFINITY, .gap_s = INFINITY}};
    return self;
}

void dispatcher_close(dispatcher_t **self) {
    dispatcher_t *dispatcher = *self;
    if (!dispatcher)
        return;
    for (size_t i = 0; i < dispatcher->group_count; i++)
        free(dispatcher->groups[i].sites);
    for (size_t i = 0; i < dispatcher->airing_count; i++)
        free(dispatcher->airings[i].listeners);
    free(dispatcher->groups);
    free(dispatcher->airings);
    free(dispatcher->batch.waiters);
    free(dispatcher);
    *self = NULL;
}

static void sweep_airings(dispatcher_t *self, double now_s) {
    size_t kept = 0;
    for (size_t i = 0; i < self->airing_count; i++) {
        airing_t *airing = &self->airings[i];
        bool over = now_s >= airing->start_s + airing->end_s;
        if (!over && (airing->listener_count || now_s < airing->open_until_s)) {
            self->airings[kept++] = *airing;
            continue;
        }
        if (!over)
            self->actions->end_channel(self->context, airing->id, 0);
        free(airing->listeners);
    }
    self->airing_count = kept;
}

static void stop_listening(airing_t *airing, uint32_t edge) {
    for (size_t i = airing->listener_count; i-- > 0;)
        if (airing->listeners[i] == edge)
            airing->listeners[i] = airing->listeners[--airing->listener_count];
}

void dispatcher_report(dispatcher_t *self, uint32_t edge, const policy_report_t *report, double now_s) {
    site_t *site = dispatch_site(self, edge);
    site->held_s = MIN(report->held_s, self->title.length_s);
    site->window_until_s = report->window_s > 0 ? now_s + report->window_s : -INFINITY;
    site->spare_bytes = report->spare_bytes;
    site->storage_price = report->storage_price;
    site->edge_views = report->edge_views;
    site->memory = report->memory;
    if (report->deserted)
        site->presumed_until_s = -INFINITY;
    for (size_t i = 0; (report->deserted || report->claim) && i < self->airing_count; i++) {
        if (report->deserted)
            stop_listening(&self->airings[i], edge);
        if (report->claim == self->airings[i].id)
            dispatch_listen(&self->airings[i], edge);
    }
    if (report->views || report->asks)
        self->asked_s = now_s;

    const policy_rules_t *rules = policy_rules(self->settings.kind);
    if (rules->hear)
        rules->hear(self, site, report, now_s);
    dispatcher_tick(self, now_s);
    if (report->asks && rules->ask)
        rules->ask(self, site, report->asks, now_s);
    else if (report->asks)
        dispatch_transfer(self, site, now_s);
}

uint32_t dispatcher_find_holders(dispatcher_t *self, uint32_t edge, uint32_t peers[ORDER_MAX_PEERS],
                                 double now_s) {
    policy_order_t order = {0};
    dispatch_find_peers(self, dispatch_site(self, edge), &order, now_s);
    memcpy(peers, order.peers, sizeof order.peers);
    return order.peer_count;
}

void dispatcher_forget(dispatcher_t *self, uint32_t edge, double now_s) {
    dispatcher_report(self, edge, &(policy_report_t){.reneges = UINT32_MAX, .deserted = true}, now_s);
}

void dispatcher_release(dispatcher_t *self, double now_s) {
    if (!self->batch.count)
        return;
    self->due_s = now_s;
    dispatcher_tick(self, now_s);
}

double dispatcher_deadline_s(const dispatcher_t *self) {
    double deadline_s = self->due_s;
    for (size_t i = 0; i < self->airing_count; i++)
        if (!self->airings[i].listener_count)
            deadline_s = MIN(deadline_s, self->airings[i].open_until_s);
    return deadline_s;
}

void dispatcher_tick(dispatcher_t *self, double now_s) {
    sweep_airings(self, now_s);
    if (now_s >= self->due_s)
        policy_rules(self->settings.kind)->due(self, now_s);
}

bool dispatcher_is_idle(const dispatcher_t *self, double now_s) {
    for (size_t i = 0; i < self->airing_count; i++)
        if (now_s < self->airings[i].start_s + self->airings[i].end_s)
            return false;
    for (size_t i = 0; i < self->group_count; i++) {
        const site_group_t *group = &self->groups[i];
        if (!demand_is_forgotten(&group->demand, now_s))
            return false;
        for (const site_t *site = group->sites; site < group->sites + group->site_count; site++)
            if (site->held_s > 0 || now_s < MAX(site->window_until_s, site->presumed_until_s))
                return false;
    }
    return !self->batch.count && isinf(self->due_s);
}
