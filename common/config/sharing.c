#include "common/config/sharing.h"

#include "common/base/map.h"
#include "common/base/memory.h"
#include "common/model/cost.h"
#include "common/title/title.h"

const policy_settings_t *policy_config_for(const policy_config_t *self, const char *title_id) {
    const policy_config_t *best = self;
    for (const policy_config_t *folder = self->folders; folder && folder->path; folder++)
        if (title_id_is_within(title_id, folder->path) &&
            (best == self || strlen(folder->path) > strlen(best->path)))
            best = folder;
    return &best->settings;
}

double config_storage_price(const config_t *config, const policy_config_t *policy) {
    return policy->rented ? config->prices.storage_gb_month / 1e9 / COST_MONTH_S : 0;
}

policy_cluster_t *config_sharing(const config_t *config) {
    uint32_t *groups = NEW_ARRAY(uint32_t, config->edge_count);
    map_t first_of_group = {0};
    for (uint32_t i = 0; i < config->edge_count; i++) {
        const uint32_t *first = map_get_string(&first_of_group, config->edges[i].group);
        groups[i] = first ? *first : i;
        map_put_string(&first_of_group, config->edges[i].group, &groups[i]);
    }
    map_clear(&first_of_group, NULL);

    policy_cluster_t *self = NEW(policy_cluster_t);
    self->edge_count = (uint32_t)config->edge_count;
    self->groups = groups;
    self->paced = config->pacing.enabled;
    self->multicast = config->multicast.enabled;
    self->transfer_price = config->prices.transfer_gb / 1e9;
    self->relay_price = config->prices.relay_gb / 1e9;
    self->storage_price = config_storage_price(config, &config->policy);
    return self;
}

void config_sharing_free(policy_cluster_t **self) {
    if (*self)
        free((uint32_t *)(*self)->groups);
    free(*self);
    *self = NULL;
}
