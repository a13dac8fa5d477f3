#include "coordinator/cli/simulate/setup.h"

#include "common/base/memory.h"
#include "common/config/sections.h"
#include "common/config/sharing.h"
#include "coordinator/cli/workload/sources.h"

#include <math.h>
#include <string.h>
#include <strings.h>

enum { MOST_EDGES = 100000 };

static const double usual_requests_per_s = 200 / 3600.0, usual_duration_s = 7 * 86400.0, usual_warm_up = 0.1;

static const char usual_cluster[] = "coordinator: 127.0.0.1:7400\n"
                                    "edges:\n"
                                    "  - {name: edge1, address: 127.0.0.1:7421, http: 127.0.0.1:8081}\n"
                                    "  - {name: edge2, address: 127.0.0.1:7422, http: 127.0.0.1:8082}\n";

static bool read_policy(setup_t *self, const value_t *value, failure_t *why) {
    value_t name = *value, mapping = {.kind = VALUE_MAPPING, .line = 1, .items = &name, .count = 1};
    name.key = "name";
    place_t place = {"--policy", ".", value->kind == VALUE_MAPPING ? value : &mapping, why};
    return keys_read(&policy_section, &place, APPEND(self->policies, self->policy_count));
}

/* A name, a mapping as in the cluster file, or several of either between commas. */
static bool read_policies(setup_t *self, const setup_flags_t *flags, failure_t *why) {
    if (!flags->policy)
        return !flags->window || failure_set(why, "--window goes with --policy");
    char *list = string_format("[%s]", flags->policy);
    value_t root;
    bool good = document_parse(list, strlen(list), "--policy", &root, why);
    good = good && ((root.kind == VALUE_LIST && root.count) || failure_set(why, "--policy: name a policy"));
    for (size_t i = 0; good && i < root.count; i++) {
        value_t *item = &root.items[i];
        if (flags->window && item->kind == VALUE_SCALAR) {
            value_t keys[] = {{VALUE_SCALAR, 1, "name", item->text, NULL, 0},
                              {VALUE_SCALAR, 1, "window", (char *)flags->window, NULL, 0}};
            good = read_policy(self, &(value_t){VALUE_MAPPING, 1, .items = keys, .count = 2}, why);
        } else {
            good = read_policy(self, item, why);
        }
    }
    value_clear(&root);
    free(list);
    return good;
}

static bool read_multicast(const char *text, bool *multicast, failure_t *why) {
    if (!text)
        return true;
    *multicast = strcasecmp(text, "on") == 0;
    return *multicast || strcasecmp(text, "off") == 0 || failure_set(why, "--multicast: it is on or off");
}

/* With --edges, the file's edges are repeated or cut short. */
static bool make_edges(setup_t *self, const setup_flags_t *flags, failure_t *why) {
    const config_t *config = self->config;
    double count = (double)config->edge_count, groups = 0, disk_bytes = -1;
    if (!config->edge_count)
        return failure_set(why, "%s has no edges", flags->config);
    if (!workload_flag("edges", flags->edges, QUANTITY_COUNT, false, &count, why) ||
        !workload_flag("groups", flags->groups, QUANTITY_COUNT, false, &groups, why) ||
        !workload_flag("disk", flags->disk, QUANTITY_BYTES, true, &disk_bytes, why))
        return false;
    if (count > MOST_EDGES)
        return failure_set(why, "--edges: there can be at most %d", MOST_EDGES);
    if (groups > count)
        return failure_set(why, "--groups: there are only %.0f edges", count);

    policy_cluster_t *sharing = config_sharing(config), *cluster = &self->scenario.cluster;
    *cluster = *sharing;
    cluster->edge_count = (uint32_t)count;
    cluster->groups = self->groups = NEW_ARRAY(uint32_t, cluster->edge_count);
    self->scenario.disk_bytes = self->disk_bytes = NEW_ARRAY(double, cluster->edge_count);
    self->edge_names = NEW_ARRAY(char *, cluster->edge_count);
    for (uint32_t i = 0; i < cluster->edge_count; i++) {
        const node_config_t *like = &config->edges[i % config->edge_count];
        self->groups[i] = groups ? i % (uint32_t)groups : sharing->groups[i % config->edge_count];
        self->disk_bytes[i] = disk_bytes < 0 ? (double)like->disk_bytes : disk_bytes;
        self->edge_names[i] =
            i < config->edge_count ? string_copy(like->name) : string_format("edge%u", i + 1);
    }
    config_sharing_free(&sharing);
    return read_multicast(flags->multicast, &cluster->multicast, why);
}

static bool make_workload(setup_t *self, const setup_flags_t *flags, failure_t *why) {
    workload_world_t world = {.edges = (const char *const *)self->edge_names,
                              .edge_count = self->scenario.cluster.edge_count,
                              .bytes_per_s = self->config->default_bytes_per_s,
                              .requests_per_s = usual_requests_per_s,
                              .duration_s = usual_duration_s};
    self->scenario.workload = self->workload = workload_make(&flags->workload, &world, why);
    if (!self->workload)
        return false;
    double duration_s = self->workload->duration_s, warm_up = flags->workload.log ? 0 : usual_warm_up;
    bool is_share = !flags->warm_up || strchr(flags->warm_up, '%');
    if (!workload_flag("warm-up", flags->warm_up, is_share ? QUANTITY_FRACTION : QUANTITY_SECONDS, true,
                       &warm_up, why))
        return false;
    self->scenario.warm_up_s = is_share ? warm_up * duration_s : warm_up;
    return self->scenario.warm_up_s < duration_s ||
           failure_set(why, "--warm-up: the workload lasts only %s",
                       quantity_format(duration_s, QUANTITY_SECONDS).text);
}

setup_t *setup_open(const setup_flags_t *flags, failure_t *why) {
    setup_t *self = NEW(setup_t);
    self->scenario.config = self->config =
        flags->config ? config_load(flags->config, why)
                      : config_parse(usual_cluster, strlen(usual_cluster), "cluster.yaml", why);
    if (!self->config || !read_policies(self, flags, why) || !make_edges(self, flags, why) ||
        !make_workload(self, flags, why))
        setup_close(&self);
    return self;
}

void setup_close(setup_t **self) {
    setup_t *setup = *self;
    if (!setup)
        return;
    for (size_t i = 0; i < setup->policy_count; i++)
        keys_clear(&policy_section, &setup->policies[i]);
    for (size_t i = 0; i < setup->scenario.cluster.edge_count; i++)
        free(setup->edge_names[i]);
    free(setup->policies);
    free(setup->edge_names);
    free(setup->groups);
    free(setup->disk_bytes);
    workload_free(&setup->workload);
    config_free(&setup->config);
    free(setup);
    *self = NULL;
}

size_t setup_scenario_count(const setup_t *self) {
    return MAX(self->policy_count, 1);
}

scenario_t setup_scenario(const setup_t *self, size_t index) {
    scenario_t scenario = self->scenario;
    scenario.policy = self->policy_count ? &self->policies[index] : &self->config->policy;
    scenario.cluster.storage_price = config_storage_price(self->config, scenario.policy);
    return scenario;
}
