/* Command-line flags from one table, which also gives --help. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    const char *name;  /* without the dashes */
    const char *value; /* its placeholder in --help; NULL for a switch */
    const char *help;
    const char **into; /* set to the text given, or to "" for a switch; left alone when absent */
} option_t;

typedef struct {
    const char *command; /* "coldreel serve" */
    const char *usage;   /* "[DIR] [options]" */
    const char *summary;
    const option_t *options;
    size_t option_count;
    int min_operands, max_operands;
} command_line_t;

enum { OPTIONS_GO_ON = -1 };

/* Reads `--name value` and `--name=value` from argv[1] on, and moves the operands to argv[1..*argc).
 * Gives OPTIONS_GO_ON, or the exit status after it has printed help, the version or a usage error. */
int options_parse(const command_line_t *self, int *argc, char **argv);
