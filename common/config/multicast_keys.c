#include "common/config/address.h"
#include "common/config/sections.h"

#include <arpa/inet.h>

#define SECTION multicast_config_t
static const config_key_t multicast_keys[] = {
    {KEY_SWITCH("enabled", enabled), .needs_restart = true},
    {KEY_ADDRESS("group", group), .fallback = "239.192.74.1:7500", .needs_restart = true},
    {KEY_COUNT("groups", groups), .fallback = "16", .min = 1, .max = 256, .needs_restart = true},
    {KEY_BYTES_PER_S("rate", bytes_per_s), .fallback = "100Mb/s", .min = 125e3, .max = 1.25e9,
     .needs_restart = true},
    {KEY_COUNT("hops", hops), .fallback = "1", .min = 1, .max = 255, .needs_restart = true},
    {KEY_TEXT("interface", interface), .needs_restart = true},
};

static bool finish_multicast(void *multicast, const place_t *place) {
    multicast_config_t *self = multicast;
    if (!place_has(place, "enabled"))
        self->enabled = place_has(place, "group");
    address_t first;
    struct in_addr group;
    if (!address_parse(self->group, &first, NULL) || inet_pton(AF_INET, first.host, &group) != 1 ||
        !IN_MULTICAST(ntohl(group.s_addr)) || !IN_MULTICAST(ntohl(group.s_addr) + self->groups - 1))
        return place_refuse(place, "group",
                            "group: the pool must lie within 224.0.0.0/4, as from 239.192.74.1:7500 on");
    if (first.port + self->groups - 1 > UINT16_MAX)
        return place_refuse(place, "group",
                            "group: each of the %u groups takes the next port, and those end at 65535",
                            self->groups);
    return true;
}

const section_t multicast_section = {SECTION_OF("Multicast", multicast_keys), .shorthand = "enabled",
                                     .finish = finish_multicast};
