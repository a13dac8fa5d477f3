#include "coordinator/cli/load/venue.h"

#include "common/auth/signature.h"
#include "common/base/clock.h"
#include "common/base/files.h"
#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/config/address.h"
#include "common/config/encoding.h"
#include "common/http/url.h"

#include <netdb.h>
#include <string.h>
#include <unistd.h>

enum { PAGE_TITLES = 1000, LIST_LIMIT_BYTES = 16 << 20, SIGNED_FOR_S = 86400 };
static const char scheme[] = "http://", title_route[] = "/v/";

static bool resolve(site_t *site, failure_t *why) {
    address_t address;
    char *with_port = string_format("%s:80", site->authority);
    bool parsed = address_parse(with_port, &address, NULL) || address_parse(site->authority, &address, why);
    free(with_port);
    if (!parsed)
        return false;
    char port[8];
    snprintf(port, sizeof port, "%u", address.port);
    struct addrinfo *found;
    int error = getaddrinfo(address.host, port, &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &found);
    if (error)
        return failure_set(why, "cannot resolve %s: %s", address.host, gai_strerror(error));
    const struct addrinfo *chosen = found->ai_family != AF_INET && found->ai_next ? found->ai_next : found;
    memcpy(&site->address, chosen->ai_addr, chosen->ai_addrlen);
    freeaddrinfo(found);
    return true;
}

/* Finds or adds the site of `url`. Without a name, it goes by its host and port. */
static bool enter_site(venue_t *self, const char *name, const char *url, size_t *index, failure_t *why) {
    if (!string_starts_with(url, scheme))
        return failure_set(why, "'%s' does not start with %s", url, scheme);
    url += strlen(scheme);
    char *authority = string_format("%.*s", (int)strcspn(url, "/"), url);
    name = name ? name : authority;
    for (*index = 0; *index < self->site_count; ++*index) {
        if (strcmp(self->sites[*index].name, name) == 0) {
            free(authority);
            return true;
        }
    }
    site_t *site = APPEND(self->sites, self->site_count);
    *site = (site_t){.name = string_copy(name), .authority = authority};
    return resolve(site, why);
}

static void add_showing(venue_t *self, workload_title_t title, const char *target, size_t home) {
    size_t index = self->showing_count;
    self->titles = memory_grow(self->titles, index, sizeof *self->titles);
    self->homes = memory_grow(self->homes, index, sizeof *self->homes);
    showing_t *showing = APPEND(self->showings, self->showing_count);
    *showing = (showing_t){.id = string_copy(title.id), .target = string_copy(target)};
    self->titles[index] = (workload_title_t){showing->id, title.length_s, title.bytes};
    self->homes[index] = home;
}

static bool is_listed(const char *name, const char *list) {
    char *padded_list = string_format(",%s,", list), *padded_name = string_format(",%s,", name);
    bool listed = strstr(padded_list, padded_name) != NULL;
    free(padded_list);
    free(padded_name);
    return listed;
}

static int read_edges(venue_t *self, const remote_t *remote, const char *wanted) {
    json_t *answer = NULL, *node;
    int status = remote_ask(remote, "GET", "/status", NULL, &answer);
    size_t index, site;
    failure_t why;
    json_array_foreach (json_object_get(answer, "nodes"), index, node) {
        const char *name = json_text_at(node, "name");
        bool chosen = wanted ? is_listed(name, wanted) : json_is_true(json_object_get(node, "live"));
        if (status == EXIT_DONE && chosen && strcmp(json_text_at(node, "role"), "edge") == 0 &&
            !enter_site(self, name, json_text_at(node, "url"), &site, &why))
            status = remote_complain(remote, EXIT_FAILED, "%s: %s", name, why.text);
    }
    json_decref(answer);
    size_t wanted_count = 1;
    for (const char *comma = wanted; comma && (comma = strchr(comma, ',')); comma++)
        wanted_count++;
    if (status != EXIT_DONE || self->site_count >= wanted_count)
        return status;
    return wanted ? remote_complain(remote, EXIT_USAGE,
                                    "--edge: the cluster does not have every edge of '%s'", wanted)
                  : remote_complain(remote, EXIT_FAILED, "no edge is live");
}

static int read_titles(venue_t *self, const remote_t *remote, const char *folder) {
    int status = EXIT_DONE;
    char *last = NULL;
    for (size_t count = PAGE_TITLES; status == EXIT_DONE && count == PAGE_TITLES;) {
        text_t route = {0};
        text_format(&route, "/titles?limit=%d&within=", PAGE_TITLES);
        text_add_url_path(&route, folder ? folder : "");
        text_add(&route, last ? "&after=" : "");
        text_add_url_path(&route, last ? last : "");
        json_t *answer = NULL, *title;
        status = remote_ask(remote, "GET", route.data, NULL, &answer);
        text_free(&route);
        json_array_foreach (json_object_get(answer, "titles"), count, title) {
            free(last);
            last = string_copy(json_text_at(title, "id"));
            workload_title_t known = {last, json_number_at(title, "duration_s"),
                                      json_number_at(title, "size")};
            if (strcmp(json_text_at(title, "kind"), "file") == 0 && known.bytes > 0 && known.length_s > 0)
                add_showing(self, known, json_text_at(title, "path"), 0);
        }
        json_decref(answer);
    }
    free(last);
    if (status == EXIT_DONE && self->showing_count == 0)
        return remote_complain(remote, EXIT_FAILED,
                               "there is no title to play; HLS and DASH folders are left out");
    return status;
}

int venue_read_cluster(venue_t *self, const remote_t *remote, const char *edges, const char *folder) {
    int status = read_edges(self, remote, edges);
    return status == EXIT_DONE ? read_titles(self, remote, folder) : status;
}

static bool read_url(venue_t *self, const char *url, failure_t *why) {
    size_t home;
    if (!enter_site(self, NULL, url, &home, why))
        return false;
    const char *target = strchr(url + strlen(scheme), '/');
    text_t path = {0};
    bool good = target && !strpbrk(target, " \t") && http_decode_path(target, &path);
    if (good) {
        const char *route = signature_skip(path.data);
        route += string_starts_with(route, title_route) ? strlen(title_route) : 1;
        add_showing(self, (workload_title_t){.id = (char *)route}, target, home);
    }
    text_free(&path);
    return good || failure_set(why, "'%s' needs a percent-encoded path", url);
}

bool venue_read_urls(venue_t *self, const char *path, failure_t *why) {
    text_t saved = {0}, list = {0};
    bool good = files_read(path, LIST_LIMIT_BYTES, &saved, why) &&
                (encoding_to_utf8(saved.data, saved.length, NULL, &list, why) ||
                 failure_set(why, "%s: %s", path, why->text));
    char *rest = list.data;
    for (size_t number = 1; good && rest; number++) {
        char *line = strsep(&rest, "\n");
        line += strspn(line, " \t");
        for (size_t length = strlen(line); length && strchr(" \t", line[length - 1]);)
            line[--length] = '\0';
        if (*line && *line != '#' && !read_url(self, line, why))
            good = failure_set(why, "%s:%zu: %s", path, number, why->text);
    }
    text_free(&saved);
    text_free(&list);
    return good && (self->showing_count || failure_set(why, "%s has no URL", path));
}

void venue_find_files(venue_t *self, const char *root) {
    for (showing_t *showing = self->showings; showing < self->showings + self->showing_count; showing++) {
        char *file = string_format("%s/%s", root, showing->id);
        if (!showing->file && access(file, R_OK) == 0)
            showing->file = file;
        else
            free(file);
    }
}

void venue_sign(venue_t *self, const uint8_t *key) {
    for (showing_t *showing = self->showings; showing < self->showings + self->showing_count; showing++) {
        char *signature = signature_make(key, showing->id, (uint64_t)clock_wall_s() + SIGNED_FOR_S),
             *bare = showing->target;
        showing->target = string_format("%s%s", signature, bare);
        free(signature);
        free(bare);
    }
}

void venue_free(venue_t *self) {
    for (size_t i = 0; i < self->site_count; i++) {
        free(self->sites[i].name);
        free(self->sites[i].authority);
    }
    for (size_t i = 0; i < self->showing_count; i++) {
        free(self->showings[i].id);
        free(self->showings[i].target);
        free(self->showings[i].file);
    }
    free(self->sites);
    free(self->showings);
    free(self->titles);
    free(self->homes);
    *self = (venue_t){0};
}
