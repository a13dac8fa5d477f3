#include "coordinator/cli/serve/layout.h"

#include "common/base/files.h"
#include "common/base/memory.h"
#include "coordinator/cli/serve/ports.h"
#include "coordinator/cli/serve/samples.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <jansson.h>
#include <libgen.h>
#include <string.h>
#include <sys/file.h>
#include <sys/statvfs.h>
#include <unistd.h>
#include <xxhash.h>

static const char loopback[] = "127.0.0.1";

/* Whether `path`, which need not exist yet, would lie in the library. */
static bool is_in_library(const layout_t *self, const char *path) {
    if (!self->library)
        return false;
    char *copy = string_copy(path), *real = NULL;
    for (char *part = copy; !(real = realpath(part, NULL)) && strcmp(part, ".") != 0;)
        part = dirname(part);
    size_t length = strlen(self->library);
    bool inside =
        real && string_starts_with(real, self->library) && (length == 1 || strchr("/", real[length]));
    free(real);
    free(copy);
    return inside;
}

/* One for each library and port, so that each is warm the next time and two can run together. */
static char *default_state(const layout_t *self) {
    const char *states = getenv("XDG_STATE_HOME"), *home = getenv("HOME");
    char *base = states && *states == '/' ? string_format("%s/coldreel", states)
                 : home && *home == '/'   ? string_format("%s/.local/state/coldreel", home)
                                          : NULL;
    if (!base || is_in_library(self, base) || !files_make_folders(base, NULL)) {
        free(base);
        base = string_format("/var/tmp/coldreel-%u", (unsigned)geteuid());
        if (is_in_library(self, base) || !files_is_private_folder(base, true)) {
            free(base);
            return NULL;
        }
    }
    const char *library = self->library;
    char *state = library ? string_format("%s/%.40s-%08x-%u", base, strrchr(library, '/') + 1,
                                          (unsigned)XXH3_64bits(library, strlen(library)), self->port)
                          : string_format("%s/samples-%u", base, self->port);
    free(base);
    return state;
}

static bool lock_state(const char *state, failure_t *why) {
    int fd = open(state, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd >= 0 && (flock(fd, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK))
        return true;
    if (fd < 0)
        return failure_set(why, "cannot open %s: %s", state, strerror(errno));
    close(fd);
    return failure_set(why, "another `coldreel serve` is using %s; give this one its own --state", state);
}

static bool reserve_http_ports(const layout_t *self, failure_t *why) {
    for (unsigned port = self->port; port <= self->port + self->edges; port++)
        if (port_reserve(loopback, &port, why) < 0)
            return failure_set(why, "%s; this cluster needs ports %u to %u, and --port P moves them",
                               why->text, self->port, self->port + self->edges);
    return true;
}

/* All nodes together take at most half of what is free. */
static uint64_t default_disk_bytes(const layout_t *self, const char *state) {
    const uint64_t least = 100000000, most = 10000000000;
    struct statvfs space;
    uint64_t share =
        statvfs(state, &space) == 0 ? space.f_bavail * space.f_frsize / 2 / (self->edges + 1) : 0;
    return MAX(least, MIN(most, share / least * least));
}

/* Adds "KEY: 127.0.0.1:PORT", with a port that the kernel chooses if `port` is 0. */
static bool add_address(text_t *out, const char *key, unsigned port, failure_t *why) {
    if (port == 0 && port_reserve(loopback, &port, why) < 0)
        return false;
    text_format(out, "    %s: %s:%u\n", key, loopback, port);
    return true;
}

static bool add_addresses(text_t *out, unsigned http_port, failure_t *why) {
    return add_address(out, "address", 0, why) && add_address(out, "http", http_port, why);
}

static bool add_library(text_t *out, const char *path, failure_t *why) {
    json_t *string = json_string(path); /* a JSON string is a YAML one */
    char *quoted = json_dumps(string, JSON_ENCODE_ANY);
    json_decref(string);
    if (!quoted)
        return failure_set(why, "the name of %s is not UTF-8; rename the folder", path);
    text_format(out, "    libraries:\n      - {name: videos, kind: directory, path: %s}\n", quoted);
    free(quoted);
    return true;
}

static bool compose(const layout_t *self, uint64_t disk_bytes, text_t *out, failure_t *why) {
    text_format(out,
                "# Written by `coldreel serve` at each start. To change it, copy it and give --config.\n"
                "version: 1\nstate: ./nodes\npolicy: %s\npacing: %s\n%scoordinator:\n",
                self->policy, self->pacing, self->library ? "" : "settle: 0s\n");
    if (!add_addresses(out, self->port, why))
        return false;
    text_format(out, "repositories:\n  - name: repository\n    disk: %" PRIu64 "B\n", disk_bytes);
    if (!add_addresses(out, 0, why) || !add_library(out, self->library ? self->library : "./samples", why))
        return false;
    text_add(out, "edges:\n");
    for (unsigned edge = 1; edge <= self->edges; edge++) {
        text_format(out, "  - name: edge%u\n    disk: %" PRIu64 "B\n", edge, disk_bytes);
        if (!add_addresses(out, self->port + edge, why))
            return false;
    }
    return true;
}

static config_t *fill_state(const layout_t *self, const char *state, failure_t *why) {
    char *samples = string_format("%s/samples", state), *path = string_format("%s/cluster.yaml", state);
    text_t text = {0};
    bool written =
        (self->library || samples_make(samples, why)) &&
        compose(self, self->disk_bytes ? self->disk_bytes : default_disk_bytes(self, state), &text, why) &&
        files_replace(path, text.data, text.length, 0644, why);
    config_t *config = written ? config_load(path, why) : NULL;
    text_free(&text);
    free(path);
    free(samples);
    return config;
}

config_t *layout_prepare(const layout_t *self, int *status, failure_t *why) {
    char *state = self->state ? string_copy(self->state) : default_state(self);
    config_t *config = NULL;
    *status = EXIT_USAGE;
    if (!state)
        failure_write(why, "found no folder outside the library for the nodes' files; give --state DIR");
    else if (is_in_library(self, state))
        failure_write(why, "--state %s lies inside the library, which is never written to", state);
    else {
        *status = EXIT_FAILED;
        if (reserve_http_ports(self, why) && files_make_folders(state, why) && lock_state(state, why))
            config = fill_state(self, state, why);
    }
    free(state);
    return config;
}
