#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/config/address.h"
#include "common/config/sections.h"
#include "common/config/subnet.h"

#include <string.h>

#define SECTION node_config_t

static const config_key_t node_keys[] = {
    {KEY_ADDRESS("address", address), .required = true, .needs_restart = true},
    {KEY_ADDRESS("listen", listen), .needs_restart = true},
    {KEY_ADDRESS("http", http), .needs_restart = true},
    {KEY_TEXT("url", url)},
};

static const config_key_t coordinator_keys[] = {
    {KEY_NAME("name", name), .fallback = "coordinator"},
};

static const config_key_t repository_keys[] = {
    {KEY_NAME("name", name), .required = true},
    {KEY_BYTES("disk", disk_bytes), .fallback = "10GB", .needs_restart = true},
    {KEY_SECTION("sections", sections, sections_section), .needs_restart = true},
    {KEY_SECTION("disks", disks, disks_section), .needs_restart = true},
    {KEY_SECTIONS("libraries", libraries, library_count, library_section), .required = true,
     .needs_restart = true},
};

static const config_key_t edge_keys[] = {
    {KEY_NAME("name", name), .required = true},
    {KEY_BYTES("disk", disk_bytes), .fallback = "10GB", .needs_restart = true},
    {KEY_NAME("group", group), .fallback = "default"},
    {KEY_COUNT("loops", loops), .positive = true, .max = 256, .needs_restart = true},
    {KEY_BYTES_PER_S("bandwidth", bandwidth_bytes_per_s), .positive = true, .min = 10000},
    {KEY_TEXTS("subnets", subnets, subnet_count)},
};

/* Of an address that has been checked. */
static address_t parts_of(const char *text) {
    address_t parts = {0};
    address_parse(text, &parts, NULL);
    return parts;
}

/* The URL goes into redirects and pages as it stands. */
static bool check_url(char *url, const place_t *place) {
    size_t length = strlen(url);
    while (length > 0 && url[length - 1] == '/')
        url[--length] = '\0';
    bool good = string_starts_with(url, "http://") || string_starts_with(url, "https://");
    for (const char *at = url; good && *at; at++)
        good = *at > ' ' && *at < 127 && !strchr("\"<>\\?#@", *at);
    return good || place_refuse(place, "url", "url: '%s' is not like https://north.example.org", url);
}

static bool finish_node(void *node, const place_t *place) {
    node_config_t *self = node;
    address_t address = parts_of(self->address), http = parts_of(self->http);
    if (host_is_wildcard(address.host))
        return place_refuse(place, "address", "address: other nodes cannot dial %s; %s", self->address,
                            "give this host's name or IP address here, and the wildcard as `listen`");
    if (!self->listen)
        self->listen = string_copy(self->address);
    if (self->url)
        return check_url(self->url, place);
    char *authority = address_format(host_is_wildcard(http.host) ? address.host : http.host, http.port);
    self->url = string_format("http://%s", authority);
    free(authority);
    return true;
}

static void default_http(node_config_t *self, unsigned port) {
    if (!self->http)
        self->http = address_format(parts_of(self->listen ? self->listen : self->address).host, port);
}

static bool finish_coordinator(void *node, const place_t *place) {
    (void)place;
    default_http(node, 8080);
    return true;
}

static bool finish_repository(void *node, const place_t *place) {
    node_config_t *self = node;
    default_http(self, 7411);
    for (size_t i = 0; i < self->library_count; i++)
        for (size_t earlier = 0; earlier < i; earlier++)
            if (strcmp(self->libraries[i].name, self->libraries[earlier].name) == 0) {
                place_t library = place_of_item(place, "libraries", i);
                return place_refuse(&library, "name", "two libraries of %s are named '%s'", self->name,
                                    self->libraries[i].name);
            }
    return true;
}

static bool finish_edge(void *node, const place_t *place) {
    node_config_t *self = node;
    default_http(self, 8081);
    for (size_t i = 0; i < self->subnet_count; i++) {
        failure_t cause;
        if (!subnet_parse(self->subnets[i], &(subnet_t){0}, &cause))
            return place_refuse(place, "subnets", "subnets: %s", cause.text);
    }
    return true;
}

static const section_t node_section = {SECTION_OF("Every node", node_keys), .finish = finish_node};

const section_t coordinator_section = {SECTION_OF("Coordinator", coordinator_keys), .base = &node_section,
                                       .shorthand = "address", .finish = finish_coordinator};
const section_t repository_section = {SECTION_OF("Repositories", repository_keys), .base = &node_section,
                                      .finish = finish_repository};
const section_t edge_section = {SECTION_OF("Edges", edge_keys), .base = &node_section, .finish = finish_edge};
