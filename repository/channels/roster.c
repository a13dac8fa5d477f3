#include "repository/channels/roster.h"

#include "common/base/memory.h"
#include "common/config/sharing.h"

/* Numbers the keys of a map from 0, as they come. */
static uint32_t number_of(map_t *numbers, const char *key) {
    uint32_t *number = map_get_string(numbers, key);
    if (!number) {
        number = NEW(uint32_t);
        *number = (uint32_t)numbers->count;
        map_put_string(numbers, key, number);
    }
    return *number;
}

uint32_t roster_index(roster_t *self, const char *name) {
    uint32_t index = number_of(&self->edge_numbers, name);
    if (index < self->cluster.edge_count)
        return index;
    self->names = memory_grow(self->names, index, sizeof *self->names);
    self->sessions = memory_grow(self->sessions, index, sizeof *self->sessions);
    self->cluster.groups = self->groups = memory_grow(self->groups, index, sizeof *self->groups);
    self->names[index] = string_copy(name);
    self->groups[index] = UINT32_MAX - index;
    self->cluster.edge_count++;
    return index;
}

bool roster_update(roster_t *self, node_t *node) {
    policy_cluster_t *terms = config_sharing(node_config(node));
    const policy_cluster_t old = self->cluster;
    bool changed = terms->paced != old.paced || terms->transfer_price != old.transfer_price ||
                   terms->relay_price != old.relay_price || terms->storage_price != old.storage_price;
    self->cluster = *terms;
    self->cluster.edge_count = old.edge_count;
    self->cluster.groups = old.groups;
    config_sharing_free(&terms);

    size_t count;
    const node_member_t *members = node_members(node, &count);
    for (size_t i = 0; i < count; i++) {
        if (members[i].role != ROLE_EDGE)
            continue;
        uint32_t index = roster_index(self, members[i].name);
        uint32_t group = number_of(&self->group_numbers, members[i].group);
        changed |= index < old.edge_count && self->groups[index] != group;
        self->groups[index] = group;
    }
    return changed;
}

void roster_free(roster_t *self) {
    for (uint32_t i = 0; i < self->cluster.edge_count; i++)
        free(self->names[i]);
    free(self->names);
    free(self->sessions);
    free(self->groups);
    map_clear(&self->edge_numbers, free);
    map_clear(&self->group_numbers, free);
}
