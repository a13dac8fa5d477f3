/* The key tables of the cluster file, each in a file named after it. */
#pragma once

#include "common/config/config.h"
#include "common/config/keys.h"

extern const section_t cluster_section;
extern const section_t coordinator_section, repository_section, edge_section;
extern const section_t library_section, sections_section, disks_section;
extern const section_t multicast_section;
extern const section_t policy_section;

/* What holds between nodes: unique names, ports that do not clash, and a key beyond loopback. */
bool topology_check(const config_t *config, const place_t *place);
