/* `coldreel rescan`, `prefetch`, `pin`, `unpin` and `purge`: each starts a job and follows it. */
#include "common/base/clock.h"
#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/config/quantity.h"
#include "coordinator/cli/commands.h"
#include "coordinator/cli/operate/remote.h"

#include <string.h>
#include <unistd.h>

enum { FIRST_POLL_US = 20000, SLOWEST_POLL_US = 250000, LOGGED_PROGRESS_S = 2 };

typedef struct {
    const char *edges, *repositories, *all, *no_wait;
} flags_t;

static void print_progress(FILE *out, const json_t *part) {
    fprintf(out, "%.0f of %.0f titles", json_number_at(part, "titles_done"), json_number_at(part, "titles"));
    if (json_number_at(part, "bytes") > 0)
        fprintf(out, ", %s of %s", quantity_format(json_number_at(part, "bytes_done"), QUANTITY_BYTES).text,
                quantity_format(json_number_at(part, "bytes"), QUANTITY_BYTES).text);
}

static void print_outcome(const remote_t *remote, const json_t *job) {
    size_t index;
    json_t *part;
    json_array_foreach (json_object_get(job, "nodes"), index, part) {
        if (*json_text_at(part, "error")) {
            remote_complain(remote, 0, "%s: %s", json_text_at(part, "name"), json_text_at(part, "error"));
        } else if (!remote->json) {
            printf("%s: %s, ", json_text_at(part, "name"), json_text_at(part, "state"));
            print_progress(stdout, part);
            putchar('\n');
        }
    }
    if (remote->json)
        print_json(job);
}

static bool is_in_state(const json_t *job, const char *state) {
    return strcmp(json_text_at(job, "state"), state) == 0;
}

/* On a terminal the progress is one line, redrawn. */
static int follow(const remote_t *remote, json_t **job) {
    char route[48];
    snprintf(route, sizeof route, "/jobs/%.0f", json_number_at(*job, "id"));
    bool redraws = isatty(STDERR_FILENO);
    double shown_s = clock_now_s();
    int status = EXIT_DONE;
    for (unsigned pause_us = FIRST_POLL_US; is_in_state(*job, "running");
         pause_us = MIN(2 * pause_us, SLOWEST_POLL_US)) {
        if (redraws || clock_now_s() > shown_s + LOGGED_PROGRESS_S) {
            fputs("all nodes together: ", stderr);
            print_progress(stderr, *job);
            fputs(redraws ? "" : "\n", stderr);
            shown_s = clock_now_s();
        }
        usleep(pause_us);
        fputs(redraws ? "\r\033[K" : "", stderr);
        json_decref(*job);
        status = remote_ask(remote, "GET", route, NULL, job);
    }
    return status;
}

static void add_nodes(json_t *order, const char *key, const char *names) {
    if (!names)
        return;
    json_t *chosen = strcmp(names, "all") == 0 ? json_string("all") : json_array();
    char *copy = string_copy(names), *rest = copy;
    for (char *name; json_is_array(chosen) && (name = strtok_r(NULL, ", ", &rest));)
        json_array_append_new(chosen, json_text(name));
    free(copy);
    json_object_set_new(order, key, chosen);
}

static int run_job(const remote_t *remote, const char *verb, const char *target, const flags_t *flags) {
    json_t *order = json_pack("{s:s, s:s}", "verb", verb, "target", target), *job;
    if (!order)
        return remote_complain(remote, EXIT_USAGE, "that name is not UTF-8; give the folder that holds it");
    add_nodes(order, "edges", flags->edges);
    add_nodes(order, "repositories", flags->repositories);
    int status = remote_ask(remote, "POST", "/jobs", order, &job);
    if (job && !flags->no_wait)
        status = follow(remote, &job);
    if (job)
        print_outcome(remote, job);
    if (*target && is_in_state(job, "done") && json_number_at(job, "titles") == 0)
        remote_complain(remote, 0, "no node had anything to do for '%s'", target);
    status = is_in_state(job, "failed") ? EXIT_FAILED : status;
    json_decref(job);
    return status;
}

/* Without the slashes and the "./" that a shell's completion adds. */
static char *trim_target(const char *text) {
    text += string_starts_with(text, "./") ? 2 : strspn(text, "/");
    size_t length = strlen(text);
    while (length > 0 && text[length - 1] == '/')
        length--;
    return string_format("%.*s", (int)length, text);
}

static int job_main(int argc, char **argv, const char *verb, const char *summary) {
    flags_t flags = {0};
    const option_t options[] = {
        {"no-wait", NULL, "return at once; the nodes go on with it", &flags.no_wait},
        {"repository", "NAMES", "only at these repositories: a list with commas, or `all`",
         &flags.repositories},
        {"edge", "NAMES", "only at these edges; with neither flag, every node takes part", &flags.edges},
        {"all", NULL, "every title, in place of TITLE", &flags.all},
    };
    bool rescans = strcmp(verb, "rescan") == 0;
    char command[32];
    snprintf(command, sizeof command, "coldreel %s", verb);
    const command_line_t line = {
        .command = command,
        .usage = rescans ? "[options]" : "TITLE|FOLDER [options]",
        .summary = summary,
        .options = options,
        .option_count = rescans ? 2 : COUNT_OF(options),
        .max_operands = !rescans,
    };
    remote_t remote;
    int status = remote_start(&remote, &line, &argc, argv);
    if (status != OPTIONS_GO_ON)
        return status;
    char *target = argc > 1 ? trim_target(argv[1]) : string_copy("");
    if (rescans || !*target != !flags.all)
        status = run_job(&remote, verb, target, &flags);
    else
        status = remote_complain(&remote, EXIT_USAGE, "give either a title or a folder, or --all");
    free(target);
    return status;
}

int rescan_main(int argc, char **argv) {
    return job_main(argc, argv, "rescan", "Has repositories look for new, changed and removed titles now.");
}

int prefetch_main(int argc, char **argv) {
    return job_main(argc, argv, "prefetch", "Brings titles onto the nodes' disks ahead of their viewers.");
}

int pin_main(int argc, char **argv) {
    return job_main(argc, argv, "pin", "Brings titles onto the nodes' disks, and keeps them there.");
}

int unpin_main(int argc, char **argv) {
    return job_main(argc, argv, "unpin", "Lets pinned titles be evicted again.");
}

int purge_main(int argc, char **argv) {
    return job_main(argc, argv, "purge",
                    "Removes titles from the nodes' disks. Libraries are never changed.");
}
