/* What keepers and dispatchers take from the cluster file. */
#pragma once

#include "common/config/config.h"

/* The policy of the deepest folder that has the title, or else the cluster's. */
const policy_settings_t *policy_config_for(const policy_config_t *self, const char *title_id);

/* As in policy_cluster_t, under the cluster-wide `policy`. */
double config_storage_price(const config_t *config, const policy_config_t *policy);

/* The edges are those of the file, in its order. It outlives `config`; the caller frees it. */
policy_cluster_t *config_sharing(const config_t *config);
void config_sharing_free(policy_cluster_t **self); /* *self may be NULL */
