#include "common/config/sections.h"

static const char *const names[] = {"auto",       "lru",      "stream-through", "lifetime", "regenerative",
                                    "precaching", "latching", "chaining",       "batching", NULL};

#define SECTION policy_config_t
static const config_key_t keys[] = {
    {KEY_TEXT("name", name), .choices = names, .fallback = "auto"},
    {KEY_SECONDS("window", window_s)},
};

const section_t policy_section = {SECTION_OF("Policy", keys), .shorthand = "name"};
