#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/config/address.h"
#include "common/config/sections.h"

#include <string.h>
#include <strings.h>

typedef struct {
    const node_config_t *node;
    place_t place;
    address_t address, listen, http;
} member_t;

static member_t describe_member(const config_t *config, const place_t *place, size_t index) {
    member_t self = {.node = config_node_at(config, index), .place = place_within(place, "coordinator")};
    if (index > config->repository_count)
        self.place = place_of_item(place, "edges", index - 1 - config->repository_count);
    else if (index > 0)
        self.place = place_of_item(place, "repositories", index - 1);
    address_parse(self.node->address, &self.address, NULL);
    address_parse(self.node->listen, &self.listen, NULL);
    address_parse(self.node->http, &self.http, NULL);
    return self;
}

static bool is_same_host(const char *one, const char *other) {
    return strcmp(strcmp(one, "localhost") == 0 ? "127.0.0.1" : one,
                  strcmp(other, "localhost") == 0 ? "127.0.0.1" : other) == 0;
}

/* Nodes with different hosts in `address` are taken to be on different machines, each with its own
 * loopback and its own wildcard. */
static bool clash(const member_t *one, const address_t *bound, const member_t *other,
                  const address_t *taken) {
    if (bound->port != taken->port)
        return false;
    bool same_machine = is_same_host(one->address.host, other->address.host) ||
                        (host_is_loopback(one->address.host) && host_is_loopback(other->address.host));
    if (host_is_wildcard(bound->host) || host_is_wildcard(taken->host))
        return same_machine;
    return is_same_host(bound->host, taken->host) && (same_machine || !host_is_loopback(bound->host));
}

static bool refuse_port(const member_t *self, const char *key, unsigned port, const member_t *other,
                        const char *other_key) {
    return place_refuse(&self->place, key, "%s: port %u of %s clashes with the %s of %s on line %zu", key,
                        port, self->node->name, other_key, other->node->name,
                        place_within(&other->place, other_key).mapping->line);
}

static const char *link_key(const member_t *self) {
    return place_has(&self->place, "listen") ? "listen" : "address";
}

static bool check_pair(const member_t *self, const member_t *other) {
    if (strcasecmp(self->node->name, other->node->name) == 0)
        return place_refuse(&self->place, "name", "duplicate name: the node on line %zu is also named '%s'",
                            other->place.mapping->line, other->node->name);
    if (clash(self, &self->address, other, &other->address))
        return refuse_port(self, "address", self->address.port, other, "address");
    if (clash(self, &self->listen, other, &other->listen))
        return refuse_port(self, link_key(self), self->listen.port, other, link_key(other));
    if (clash(self, &self->listen, other, &other->http))
        return refuse_port(self, link_key(self), self->listen.port, other, "http");
    if (clash(self, &self->http, other, &other->listen))
        return refuse_port(self, "http", self->http.port, other, link_key(other));
    if (clash(self, &self->http, other, &other->http))
        return refuse_port(self, "http", self->http.port, other, "http");
    return true;
}

static bool check_member(const config_t *config, const member_t *self) {
    if (clash(self, &self->http, self, &self->listen))
        return refuse_port(self, "http", self->http.port, self, link_key(self));
    bool dials_out = !host_is_loopback(self->address.host);
    if (!config->has_key && (dials_out || !host_is_loopback(self->listen.host)))
        return place_refuse(&self->place, dials_out ? "address" : "listen",
                            "%s is not a loopback address, so the cluster needs a key: run "
                            "`coldreel keygen cluster.key` and set `key: ./cluster.key`",
                            dials_out ? self->node->address : self->node->listen);
    return true;
}

/* A library is never written, and its titles must not include a node's own files. */
static bool check_libraries(const config_t *config, const member_t *self) {
    for (size_t i = 0; i < self->node->library_count; i++) {
        const char *root = self->node->libraries[i].path;
        if (!root || !string_starts_with(config->state, root))
            continue;
        const char *below = config->state + strlen(root);
        if (*below == '\0' || (*below == '/' && !strstr(below, "/."))) {
            place_t library = place_of_item(&self->place, "libraries", i);
            return place_refuse(&library, "path", "path: the state folder, %s, lies inside this library; %s",
                                config->state, "set `state` to a folder outside it");
        }
    }
    return true;
}

bool topology_check(const config_t *config, const place_t *place) {
    size_t count = config_node_count(config);
    if (count > CONFIG_MAX_NODES)
        return place_refuse(place, "edges", "there are more than the limit of %d nodes", CONFIG_MAX_NODES);
    member_t *members = NEW_ARRAY(member_t, count);
    bool good = true;
    for (size_t i = 0; good && i < count; i++) {
        members[i] = describe_member(config, place, i);
        good = check_member(config, &members[i]) && check_libraries(config, &members[i]);
        for (size_t earlier = 0; good && earlier < i; earlier++)
            good = check_pair(&members[i], &members[earlier]);
    }
    free(members);
    return good;
}
