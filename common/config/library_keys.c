#include "common/base/memory.h"
#include "common/config/sections.h"

#include <string.h>

/* Pins and viewers need some of the disk whatever else it holds. */
static const double most_sections_share = 0.9;

static const char *const kinds[] = {"directory", "emulated", "ltfs", NULL};
static const char *const presets[] = {"none", "lto9", NULL};
static const char *const absents[] = {"keep", "forget", NULL};
static const char *const operations[] = {"stream", "complete", "trail", NULL};
static const char *const reservations[] = {"drp", "brp", NULL};
static const char *const retentions[] = {"lru", "use-and-free", "fixed", "adaptive", NULL};

#define SECTION library_commands_t
static const config_key_t command_keys[] = {
    {KEY_TEXTS("inventory", inventory.words, inventory.count)},
    {KEY_TEXTS("load", load.words, load.count)},
    {KEY_TEXTS("mount", mount.words, mount.count)},
    {KEY_TEXTS("unmount", unmount.words, unmount.count)},
    {KEY_TEXTS("unload", unload.words, unload.count)},
    {KEY_SECONDS("time_limit", limit_s), .fallback = "10min", .positive = true},
};
static const section_t commands_section = {SECTION_OF("LTFS commands", command_keys)};
#undef SECTION

#define SECTION library_config_t
static const config_key_t keys[] = {
    {KEY_NAME("name", name), .required = true},
    {KEY_CHOICE("kind", kind, kinds), .fallback = "directory"},
    {KEY_PATH("path", path)},
    {KEY_COUNT("drives", drives), .positive = true, .max = 256},
    {KEY_BYTES_PER_S("rate", bytes_per_s), .positive = true},
    {KEY_CHOICE("preset", preset, presets)},
    {KEY_COUNT("robots", robots), .fallback = "1", .positive = true, .max = 256},
    {KEY_SECONDS("unload", unload_s), .max = 3600},
    {KEY_SECONDS("exchange", exchange_s), .max = 3600},
    {KEY_SECONDS("load", load_s), .max = 3600},
    {KEY_SECONDS("locate", locate_s), .max = 3600},
    {KEY_SWITCH("striped", striped), .fallback = "off"},
    {KEY_BYTES("cartridge", cartridge_bytes), .positive = true},
    {KEY_PATHS("mount_points", mount_points, mount_point_count)},
    {KEY_TEXTS("devices", devices, device_count)},
    {KEY_SECTION("commands", commands, commands_section)},
    {KEY_CHOICE("absent", absent, absents), .fallback = "keep"},
    {KEY_SWITCH("heads", heads)},
    {KEY_CHOICE("staging", operation, operations), .fallback = "stream"},
    {KEY_CHOICE("reservation", reservation, reservations), .fallback = "drp"},
    {KEY_CHOICE("retention", retention, retentions), .fallback = "lru"},
    {KEY_SECONDS("duration", duration_s), .fallback = "1h"},
    {KEY_SECONDS("max_wait", max_wait_s), .fallback = "10min"},
};

static const char *const tape_keys[] = {"preset", "robots", "unload", "exchange", "load", "locate", NULL};
static const char *const emulated_keys[] = {"striped", "cartridge", NULL};
static const char *const ltfs_keys[] = {"mount_points", "devices", "commands", "absent", NULL};
static const char *const staged_keys[] = {"heads",    "staging",  "reservation", "retention",
                                          "duration", "max_wait", NULL};

/* A key that would change nothing is more likely a mistake than a wish. */
static bool only_where(bool applies, const char *const *names, const char *where, const place_t *place) {
    for (; !applies && *names; names++)
        if (place_has(place, *names))
            return place_refuse(place, *names, "%s: this key is for %s", *names, where);
    return true;
}

static bool check_command(const library_config_t *self, const char *key, library_command_t command,
                          const place_t *place) {
    if (command.count == 1 && strchr(command.words[0], ' '))
        return place_refuse(place, key, "%s: no shell runs this; write it as a list, [program, word, ...]",
                            key);
    for (size_t i = 0; i < command.count; i++)
        if (strstr(command.words[i], "{device}") && !self->device_count)
            return place_refuse(place, key, "%s: {device} needs the library's `devices`", key);
    return true;
}

static bool finish_ltfs(library_config_t *self, const place_t *place) {
    if (self->path)
        return place_refuse(place, "path", "path: an ltfs library has `mount_points` instead, one a drive");
    if (!self->mount_point_count)
        return place_refuse(place, NULL, "the key 'mount_points' is missing: give one for each drive");
    if (self->drives && self->drives != self->mount_point_count)
        return place_refuse(place, "drives", "drives: there are %zu mount points", self->mount_point_count);
    if (self->device_count && self->device_count != self->mount_point_count)
        return place_refuse(place, "devices", "devices: give one for each of the %zu mount points",
                            self->mount_point_count);
    self->drives = (unsigned)self->mount_point_count;
    const library_commands_t *commands = &self->commands;
    if (!commands->inventory.count || !commands->load.count || !commands->unload.count)
        return place_refuse(place, "commands", "commands: an ltfs library needs inventory, load and unload");
    place_t within = place_within(place, "commands");
    return check_command(self, "inventory", commands->inventory, &within) &&
           check_command(self, "load", commands->load, &within) &&
           check_command(self, "mount", commands->mount, &within) &&
           check_command(self, "unmount", commands->unmount, &within) &&
           check_command(self, "unload", commands->unload, &within);
}

static void fill_tape_defaults(library_config_t *self, const place_t *place) {
    if (self->kind == LIBRARY_LTFS && !place_has(place, "preset"))
        self->preset = PRESET_LTO9;
    library_timing_t preset = self->preset == PRESET_LTO9 ? timing_lto9 : (library_timing_t){0};
    self->drives = MAX(self->drives, 1);
    self->bytes_per_s = self->bytes_per_s ? self->bytes_per_s : timing_lto9.bytes_per_s;
    self->unload_s = place_has(place, "unload") ? self->unload_s : preset.unload_s;
    self->exchange_s = place_has(place, "exchange") ? self->exchange_s : preset.exchange_s;
    self->load_s = place_has(place, "load") ? self->load_s : preset.load_s;
    self->locate_s = place_has(place, "locate") ? self->locate_s : preset.locate_s;
    self->heads |= !place_has(place, "heads");
}

static bool finish_library(void *library, const place_t *place) {
    library_config_t *self = library;
    if (self->kind == LIBRARY_LTFS && !finish_ltfs(self, place))
        return false;
    if (self->kind != LIBRARY_LTFS && !self->path)
        return place_refuse(place, NULL, "the key 'path' is missing");
    if (self->kind != LIBRARY_DIRECTORY)
        fill_tape_defaults(self, place);
    else if (self->bytes_per_s)
        self->drives = MAX(self->drives, 1);
    return only_where(self->kind != LIBRARY_DIRECTORY, tape_keys, "emulated and ltfs libraries", place) &&
           only_where(self->kind == LIBRARY_EMULATED, emulated_keys, "emulated libraries", place) &&
           only_where(self->kind == LIBRARY_LTFS, ltfs_keys, "ltfs libraries", place) &&
           only_where(library_config_is_staged(self), staged_keys,
                      "tape, or a directory with `drives` or `rate`; any other is read directly", place);
}

const section_t library_section = {SECTION_OF("Libraries", keys), .finish = finish_library};
#undef SECTION

#define SECTION sections_config_t
static const config_key_t section_keys[] = {
    {KEY_FRACTION("hot", hot_share), .fallback = "25%"},
    {KEY_FRACTION("heads", head_share), .fallback = "35%"},
};

static bool finish_sections(void *sections, const place_t *place) {
    const sections_config_t *self = sections;
    return self->hot_share + self->head_share <= most_sections_share + 1e-9 ||
           place_refuse(place, NULL, "sections: hot and heads leave the stage less than %.0f%% of the disk",
                        100 * (1 - most_sections_share));
}

const section_t sections_section = {SECTION_OF("Sections of the disk", section_keys),
                                    .finish = finish_sections};
#undef SECTION

#define SECTION disks_config_t
static const config_key_t disk_keys[] = {
    {KEY_COUNT("count", count), .positive = true, .max = 100000},
    {KEY_SECONDS("access", access_s), .fallback = "12ms", .max = 1},
    {KEY_BYTES_PER_S("rate", bytes_per_s), .fallback = "200MB/s", .positive = true},
};

const section_t disks_section = {SECTION_OF("Disk bandwidth", disk_keys)};
