#include "common/base/memory.h"
#include "common/base/release.h"
#include "common/base/result.h"
#include "common/base/text.h"
#include "coordinator/cli/commands.h"

#include <stdio.h>
#include <string.h>

static int help_main(int argc, char **argv);

static const struct command {
    const char *name;
    int (*run)(int argc, char **argv);
    const char *summary;
} commands[] = {
    {"serve", serve_main, "run a whole cluster on this machine"},
    {"samples", samples_main, "make sample clips with ffmpeg"},
    {"health", health_main, "ask one node whether it is alive, or ready"},
    {"status", status_main, "show the nodes, the totals and what needs attention"},
    {"titles", titles_main, "list or search the catalogue"},
    {"rescan", rescan_main, "look for new and changed titles now"},
    {"prefetch", prefetch_main, "bring titles onto the nodes' disks"},
    {"pin", pin_main, "bring titles there and keep them"},
    {"unpin", unpin_main, "let pinned titles be evicted again"},
    {"purge", purge_main, "remove titles from the nodes' disks"},
    {"drain", drain_main, "stop sending viewers to an edge"},
    {"forget", forget_main, "drop a node that has gone for good"},
    {"plan", plan_main, "size and price a deployment before buying it"},
    {"simulate", simulate_main, "try policies and libraries on a virtual clock"},
    {"load", load_main, "play a workload against live edges"},
    {"check", check_main, "check a cluster file"},
    {"keygen", keygen_main, "make a cluster key"},
    {"token", token_main, "print the admin token"},
    {"sign", sign_main, "make a signed, expiring link to a title"},
    {"help", help_main, "show this list, or a command's options"},
};

static void print_commands(FILE *out) {
    fputs("Usage: coldreel COMMAND [options]\n\n"
          "Runs, plans and operates a video-on-demand cluster.\n\nCommands:\n",
          out);
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        fprintf(out, "  %-10s %s\n", commands[i].name, commands[i].summary);
    fputs("\n`coldreel COMMAND --help` gives a command's options, and `coldreel --version` the release.\n",
          out);
}

/* NULL after saying so. */
static const struct command *find_command(const char *name) {
    const char *names[COUNT_OF(commands)];
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        if (strcmp(name, commands[i].name) == 0)
            return &commands[i];
        names[i] = commands[i].name;
    }
    const char *meant = string_nearest(name, names, COUNT_OF(names));
    if (meant)
        fprintf(stderr, "coldreel: unknown command '%s'; did you mean '%s'?\n", name, meant);
    else
        fprintf(stderr, "coldreel: unknown command '%s'; `coldreel --help` lists them\n", name);
    return NULL;
}

static int help_main(int argc, char **argv) {
    if (argc < 2 || argv[1][0] == '-') {
        print_commands(stdout);
        return EXIT_DONE;
    }
    const struct command *command = find_command(argv[1]);
    char flag[] = "--help";
    return command ? command->run(2, (char *[]){argv[1], flag, NULL}) : EXIT_USAGE;
}

int main(int argc, char **argv) {
    if (argc < 2) {
        print_commands(stderr);
        return EXIT_USAGE;
    }
    if (strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0)
        return help_main(argc - 1, argv + 1);
    if (strcmp(argv[1], "--version") == 0 || (argc == 3 && strcmp(argv[2], "--version") == 0)) {
        printf("coldreel %s\n", coldreel_release);
        return EXIT_DONE;
    }
    const struct command *command = find_command(argv[1]);
    return command ? command->run(argc - 1, argv + 1) : EXIT_USAGE;
}
