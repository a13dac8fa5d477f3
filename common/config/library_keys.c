#include "common/config/sections.h"

static const char *const kinds[] = {"directory", "emulated", "ltfs", NULL};

#define SECTION library_config_t
static const config_key_t keys[] = {
    {KEY_NAME("name", name), .required = true},
    {KEY_CHOICE("kind", kind, kinds), .fallback = "directory"},
    {KEY_PATH("path", path), .required = true},
    {KEY_COUNT("drives", drives), .positive = true, .max = 1024},
    {KEY_BYTES_PER_S("rate", bytes_per_s), .positive = true},
    {KEY_SECONDS("exchange", exchange_s)},
};

const section_t library_section = {SECTION_OF("Libraries", keys)};
