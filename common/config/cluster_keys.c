#include "common/config/sections.h"

enum { FORMAT_VERSION = 1, DAY_S = 86400 };

#define SECTION goals_config_t
static const config_key_t goals_keys[] = {
    {KEY_SECONDS("startup_delay", startup_delay_s), .fallback = "2min", .positive = true},
    {KEY_FRACTION("outage", outage), .fallback = "5%", .positive = true},
};
static const section_t goals_section = {SECTION_OF("Goals", goals_keys)};
#undef SECTION

#define SECTION prices_config_t
static const config_key_t prices_keys[] = {
    {KEY_NUMBER("transfer_gb", transfer_gb), .fallback = "0.05"},
    {KEY_NUMBER("relay_gb", relay_gb), .fallback = "0.005"},
    {KEY_NUMBER("storage_gb_month", storage_gb_month), .fallback = "0.02"},
};
static const section_t prices_section = {SECTION_OF("Prices", prices_keys)};
#undef SECTION

#define SECTION pacing_config_t
static const config_key_t pacing_keys[] = {
    {KEY_SWITCH("enabled", enabled), .fallback = "on"},
    {KEY_SECONDS("buffer", buffer_s), .fallback = "5s", .positive = true, .max = DAY_S},
    {KEY_NUMBER("speed", speed), .fallback = "1.25", .min = 1, .max = 1000},
};
static const section_t pacing_section = {SECTION_OF("Pacing", pacing_keys), .shorthand = "enabled"};
#undef SECTION

static const char *const viewer_choices[] = {"open", "signed", NULL};
static const char *const dashboard_choices[] = {"open", "closed", NULL};

/* The dashboard and the API list titles, which signed URLs keep from strangers. */
static bool finish_access(void *access, const place_t *place) {
    access_config_t *self = access;
    if (self->viewers == VIEWERS_OPEN)
        return true;
    if (self->dashboard == DASHBOARD_OPEN && place_has(place, "dashboard"))
        return place_refuse(place, "dashboard",
                            "dashboard: it lists titles, so it cannot be open while viewers are signed");
    self->dashboard = DASHBOARD_CLOSED;
    return true;
}

#define SECTION access_config_t
static const config_key_t access_keys[] = {
    {KEY_CHOICE("viewers", viewers, viewer_choices), .fallback = "open"},
    {KEY_CHOICE("dashboard", dashboard, dashboard_choices), .fallback = "open"},
};
static const section_t access_section = {SECTION_OF("Access", access_keys), .finish = finish_access};
#undef SECTION

#define SECTION http_config_t
static const config_key_t http_keys[] = {
    {KEY_SECONDS("idle_timeout", idle_timeout_s), .fallback = "60s", .positive = true, .max = DAY_S,
     .needs_restart = true},
    {KEY_SECONDS("stall_timeout", stall_timeout_s), .fallback = "2min", .positive = true, .max = DAY_S,
     .needs_restart = true},
    {KEY_COUNT("max_connections", max_connections), .needs_restart = true},
};
static const section_t http_section = {SECTION_OF("HTTP", http_keys)};
#undef SECTION

#define SECTION grants_config_t
static const char *const grants_modes[] = {"pooled", "partitioned", NULL};
static const config_key_t grants_keys[] = {
    {KEY_CHOICE("mode", mode, grants_modes), .fallback = "pooled"},
    {KEY_SECONDS("window", window_s), .fallback = "1h", .min = 1, .max = 365 * DAY_S},
};
static const section_t grants_section = {SECTION_OF("Grants", grants_keys), .shorthand = "mode"};
#undef SECTION

#define SECTION config_t
static const config_key_t cluster_keys[] = {
    {KEY_COUNT("version", version), .fallback = "1"},
    {KEY_PATH("state", state), .fallback = "./state", .needs_restart = true},
    {KEY_PATH("key", key_path)},
    {KEY_BYTES("segment", segment_bytes), .fallback = "8MiB", .min = 256 << 10, .max = 64 << 20,
     .needs_restart = true},
    {KEY_BYTES_PER_S("default_bitrate", default_bytes_per_s), .fallback = "8Mb/s", .positive = true,
     .needs_restart = true},
    {KEY_SECONDS("rescan", rescan_s), .fallback = "5min", .max = 365 * DAY_S},
    {KEY_SECONDS("settle", settle_s), .fallback = "2s", .max = DAY_S},
    {KEY_SECONDS("link_timeout", link_timeout_s), .fallback = "5s", .min = 0.1, .max = 3600},
    {KEY_SECONDS("drain", drain_s), .fallback = "10s", .max = DAY_S},
    {KEY_SECONDS("read_ahead", read_ahead_s), .fallback = "30s", .max = DAY_S},
    {KEY_SECONDS("source_wait", source_wait_s), .fallback = "1min", .max = DAY_S},
    {KEY_FRACTION("edge_heads", edge_heads), .fallback = "10%"},
    {KEY_SECTION("access", access, access_section)},
    {KEY_SECTION("http", http, http_section)},
    {KEY_SECTION("goals", goals, goals_section)},
    {KEY_SECTION("prices", prices, prices_section)},
    {KEY_SECTION("pacing", pacing, pacing_section)},
    {KEY_SECTION("grants", grants, grants_section)},
    {KEY_SECTION("multicast", multicast, multicast_section)},
    {KEY_SECTION("policy", policy, policy_section)},
    {KEY_SECTION("coordinator", coordinator, coordinator_section), .required = true},
    {KEY_SECTIONS("repositories", repositories, repository_count, repository_section)},
    {KEY_SECTIONS("edges", edges, edge_count, edge_section)},
};

static bool finish_cluster(void *config, const place_t *place) {
    config_t *self = config;
    if (self->version != FORMAT_VERSION)
        return place_refuse(place, "version", "version: this release reads version %d, not %u",
                            FORMAT_VERSION, self->version);
    failure_t cause;
    self->has_key = self->key_path != NULL;
    if (self->has_key && !cluster_key_read(self->key_path, self->key, &cause))
        return place_refuse(place, "key", "key: %s", cause.text);
    if (!self->has_key && self->access.dashboard == DASHBOARD_CLOSED)
        return place_refuse(place, "access", "access: signed URLs and a closed dashboard need a `key`");
    if (!self->has_key && self->multicast.enabled)
        return place_refuse(place, "multicast", "multicast: its frames are sealed, so it needs a `key`");
    return topology_check(self, place);
}

const section_t cluster_section = {SECTION_OF("Cluster", cluster_keys), .finish = finish_cluster};
