#include "common/base/memory.h"
#include "common/config/sections.h"
#include "common/title/title.h"

#include <string.h>

static const double shortest_period_s = 0.1;

/* Refuses a key that this policy would ignore. */
static bool check_keys_apply(const policy_config_t *self, const place_t *place) {
    policy_kind_t kind = self->settings.kind;
    batch_scheme_t scheme = self->settings.scheme;
    bool sized = scheme == BATCH_SIZE || scheme == BATCH_ADAPTIVE || scheme == BATCH_COMBINED;
    const struct {
        const char *key, *users;
        bool applies;
    } rows[] = {
        {"trim", "lifetime and regenerative", kind == POLICY_LIFETIME || kind == POLICY_REGENERATIVE},
        {"periodic", "precaching and latching", kind == POLICY_PRECACHING || kind == POLICY_LATCHING},
        {"channels", "latching", kind == POLICY_LATCHING},
        {"scheme", "batching", kind == POLICY_BATCHING},
        {"size", "batch-size, adaptive and combined batching", sized},
        {"max_window", "adaptive batching", scheme == BATCH_ADAPTIVE},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        if (!rows[i].applies && place_has(place, rows[i].key))
            return place_refuse(place, rows[i].key, "%s: it is only for %s", rows[i].key, rows[i].users);
    return true;
}

static bool finish_settings(void *policy, const place_t *place) {
    policy_config_t *self = policy;
    policy_settings_t *settings = &self->settings;
    while (strcmp(policy_names[settings->kind], self->name) != 0)
        settings->kind++;
    if (!place_has(place, "window"))
        settings->window_s = policy_defaults(settings->kind).window_s;
    if (!place_has(place, "max_window"))
        settings->max_window_s = 4 * settings->window_s;
    if (!check_keys_apply(self, place))
        return false;
    if (settings->max_window_s < settings->window_s)
        return place_refuse(place, "max_window", "max_window: it is shorter than the window");
    bool scheduled =
        settings->periodic || settings->scheme == BATCH_FIXED || settings->scheme == BATCH_FIXED_GATED;
    if (scheduled && settings->window_s < shortest_period_s)
        return place_refuse(place, "window", "window: a schedule needs at least %gs", shortest_period_s);
    return true;
}

static bool finish_folder(void *policy, const place_t *place) {
    policy_config_t *self = policy;
    for (size_t length = strlen(self->path); length && self->path[length - 1] == '/';)
        self->path[--length] = '\0';
    return title_id_is_valid(self->path) ||
           place_refuse(place, "path",
                        "path: give a title or a folder below a library's root, such as films/new");
}

static bool finish_cluster_policy(void *policy, const place_t *place) {
    const policy_config_t *self = policy;
    for (size_t i = 0; i < self->folder_count; i++)
        for (size_t earlier = 0; earlier < i; earlier++)
            if (strcmp(self->folders[i].path, self->folders[earlier].path) == 0) {
                place_t item = place_of_item(place, "folders", i);
                return place_refuse(&item, "path", "path: '%s' has a policy already", self->folders[i].path);
            }
    return true;
}

#define SECTION policy_config_t
static const config_key_t settings_keys[] = {
    {KEY_TEXT("name", name), .choices = policy_names, .fallback = "auto"},
    {KEY_SECONDS("window", settings.window_s)},
    {KEY_SWITCH("trim", settings.trim), .fallback = "off"},
    {KEY_SWITCH("periodic", settings.periodic), .fallback = "off"},
    {KEY_COUNT("channels", settings.channels), .fallback = "1", .min = 1, .max = POLICY_MAX_CHANNELS},
    {KEY_CHOICE("scheme", settings.scheme, batch_scheme_names), .fallback = "auto-gated"},
    {KEY_COUNT("size", settings.batch_size), .fallback = "4", .min = 1},
    {KEY_SECONDS("max_window", settings.max_window_s)},
};
static const section_t settings_section = {SECTION_OF("Policy", settings_keys), .finish = finish_settings};

static const config_key_t folder_keys[] = {
    {KEY_TEXT("path", path), .required = true},
};
static const section_t folder_section = {SECTION_OF("A folder's policy", folder_keys),
                                         .base = &settings_section, .finish = finish_folder};

static const config_key_t cluster_keys[] = {
    {KEY_SWITCH("rented", rented), .fallback = "off"},
    {KEY_SECTIONS("folders", folders, folder_count, folder_section)},
};
const section_t policy_section = {SECTION_OF("Policy", cluster_keys), .base = &settings_section,
                                  .shorthand = "name", .finish = finish_cluster_policy};
