#include "common/base/memory.h"
#include "common/base/options.h"
#include "common/config/sections.h"
#include "coordinator/cli/commands.h"
#include "coordinator/cli/serve/layout.h"
#include "coordinator/cli/serve/supervisor.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

typedef struct {
    const char *config, *folder, *edges, *port, *state, *policy, *pacing, *disk;
} flags_t;

static bool read_count(const char *flag, const char *text, unsigned most, unsigned *count, failure_t *why) {
    double value = 0;
    if (!quantity_parse(text, QUANTITY_COUNT, &value, NULL) || value < 1 || value > most)
        return failure_set(why, "--%s: '%s' is not a whole number from 1 to %u", flag, text, most);
    *count = (unsigned)value;
    return true;
}

static bool read_disk(const char *text, uint64_t *bytes, failure_t *why) {
    double value = 0;
    if (text && !quantity_parse(text, QUANTITY_BYTES, &value, why))
        return failure_set(why, "--disk: %s", why->text);
    *bytes = (uint64_t)value;
    return !text || value > 0 || failure_set(why, "--disk must be more than 0");
}

/* Tries a flag as the key of the same name, so that its error speaks of the flag and not of a file. */
static bool check_as_key(const char *flag, const char *word, failure_t *why) {
    if (word[strspn(word, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ-")] || !*word)
        return failure_set(why, "--%s: '%s' is not known", flag, word);
    char *text = string_format("{coordinator: '127.0.0.1:1', %s: '%s'}", flag, word);
    config_t *trial = config_parse(text, strlen(text), "", why);
    const char *cause = trial ? NULL : strchr(why->text, '\'');
    bool good = trial || failure_set(why, "--%s: %s", flag, cause ? cause : why->text);
    config_free(&trial);
    free(text);
    return good;
}

static char *find_library(const char *folder, failure_t *why) {
    struct stat status;
    if (stat(folder, &status) == 0 && !S_ISDIR(status.st_mode)) {
        failure_write(why, "%s is not a folder; give a folder of videos, or a cluster file with --config",
                      folder);
        return NULL;
    }
    char *library = access(folder, R_OK | X_OK) == 0 ? realpath(folder, NULL) : NULL;
    if (!library)
        failure_write(why, "cannot read the folder %s: %s", folder, strerror(errno));
    return library;
}

static config_t *configure_from_flags(const flags_t *flags, int *status, failure_t *why) {
    layout_t layout = {.state = flags->state,
                       .policy = flags->policy ? flags->policy : "auto",
                       .pacing = flags->pacing ? flags->pacing : "on"};
    if (!read_count("edges", flags->edges ? flags->edges : "2", LAYOUT_MAX_EDGES, &layout.edges, why) ||
        !read_count("port", flags->port ? flags->port : "8080", 65535 - layout.edges, &layout.port, why) ||
        !read_disk(flags->disk, &layout.disk_bytes, why) || !check_as_key("policy", layout.policy, why) ||
        !check_as_key("pacing", layout.pacing, why))
        return NULL;
    char *library = flags->folder ? find_library(flags->folder, why) : NULL;
    if (flags->folder && !library)
        return NULL;
    layout.library = library;
    config_t *config = layout_prepare(&layout, status, why);
    free(library);
    return config;
}

static config_t *configure(const flags_t *flags, int *status, failure_t *why) {
    *status = EXIT_USAGE;
    if (!flags->config)
        return configure_from_flags(flags, status, why);
    if (flags->folder || flags->edges || flags->port || flags->state || flags->policy || flags->pacing ||
        flags->disk) {
        failure_write(why, "--config goes with no folder and no other option: the file says it all");
        return NULL;
    }
    return config_load(flags->config, why);
}

int serve_main(int argc, char **argv) {
    flags_t flags = {0};
    const option_t options[] = {
        {"edges", "N", "how many edges (2)", &flags.edges},
        {"port", "P", "the dashboard's port; the edges take P+1, P+2, ... (8080)", &flags.port},
        {"state", "DIR", "where the nodes keep their files (under ~/.local/state/coldreel)", &flags.state},
        {"disk", "SIZE", "each node's disk (10GB, or less if little is free)", &flags.disk},
        {"policy", "NAME", "auto, lru, latching, chaining, ... (auto)", &flags.policy},
        {"pacing", "off", "send to viewers at full speed", &flags.pacing},
        {"config", "FILE", "instead, run every node of this cluster file", &flags.config},
    };
    const command_line_t line = {
        .command = "coldreel serve",
        .usage = "[DIR] [options]",
        .summary =
            "Runs a whole cluster on this machine's loopback, for the videos in DIR or for sample clips.",
        .options = options,
        .option_count = COUNT_OF(options),
        .max_operands = 1,
    };
    int status = options_parse(&line, &argc, argv);
    if (status != OPTIONS_GO_ON)
        return status;
    flags.folder = argc > 1 ? argv[1] : NULL;
    failure_t why;
    config_t *config = configure(&flags, &status, &why);
    if (config)
        status = supervisor_run(config);
    else
        fprintf(stderr, "coldreel serve: %s\n", why.text);
    config_free(&config);
    return status;
}
