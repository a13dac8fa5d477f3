#include "common/base/memory.h"
#include "common/base/options.h"
#include "common/config/sections.h"
#include "coordinator/cli/commands.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* These are not errors, since the file may be meant for another host. */
static void warn_about_this_host(const config_t *config, const char *file) {
    struct stat status;
    if (config->has_key && stat(config->key_path, &status) == 0 && (status.st_mode & S_IROTH))
        fprintf(stderr, "%s: warning: every user can read %s; chmod o-r it\n", file, config->key_path);
    for (size_t i = 0; i < config->repository_count; i++) {
        const node_config_t *repository = &config->repositories[i];
        for (size_t j = 0; j < repository->library_count; j++) {
            const library_config_t *library = &repository->libraries[j];
            if (library->path && access(library->path, R_OK | X_OK) != 0)
                fprintf(stderr, "%s: warning: this host cannot read %s, the library '%s' of %s: %s\n", file,
                        library->path, library->name, repository->name, strerror(errno));
        }
    }
}

static void print_values(const config_t *config) {
    json_t *values = keys_describe(&cluster_section, config);
    json_dumpf(values, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(12));
    json_decref(values);
    putchar('\n');
}

int check_main(int argc, char **argv) {
    const char *json = NULL;
    const option_t options[] = {{"json", NULL, "print every value in force, in seconds and bytes", &json}};
    const command_line_t line = {
        "coldreel check",
        "FILE [options]",
        "Reads a cluster file as a node would, and names the line and cause of a mistake.",
        options,
        COUNT_OF(options),
        1,
        1};
    int status = options_parse(&line, &argc, argv);
    if (status != OPTIONS_GO_ON)
        return status;
    failure_t why;
    config_t *config = config_load(argv[1], &why);
    if (!config) {
        fprintf(stderr, "%s\n", why.text);
        return EXIT_USAGE;
    }
    warn_about_this_host(config, argv[1]);
    if (json)
        print_values(config);
    else
        printf("%s is good: a coordinator, %zu %s and %zu %s, %s\n", argv[1], config->repository_count,
               config->repository_count == 1 ? "repository" : "repositories", config->edge_count,
               config->edge_count == 1 ? "edge" : "edges",
               config->has_key ? "with a key" : "on loopback without a key");
    config_free(&config);
    return EXIT_DONE;
}
