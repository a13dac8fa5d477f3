/* The coordinator's API as the operator's commands use it: their common flags, and blocking requests. */
#pragma once

#include "common/auth/token.h"
#include "common/base/options.h"

#include <jansson.h>

typedef struct {
    const char *command;     /* "coldreel status" */
    const char *config_path; /* or NULL */
    bool json;               /* --json was given */
    char url[512];           /* without a closing slash */
    token_t token;
} remote_t;

/* Reads the command line, with --url, --config, --token-file and --json added to its options.
 * Gives OPTIONS_GO_ON, or the exit status. */
int remote_start(remote_t *self, const command_line_t *line, int *argc, char **argv);

/* `route` follows /api/v1. Takes the reference to `body`, which may be NULL. Gives the answer's JSON and
 * EXIT_DONE, or else prints the cause and gives the exit status. */
int remote_ask(const remote_t *self, const char *method, const char *route, json_t *body, json_t **answer);

/* Prints "COMMAND: cause" and gives `status`. */
int remote_complain(const remote_t *self, int status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

void print_json(const json_t *value);

/* For text from the cluster: control characters, which a terminal might obey, become '?'. */
void print_plainly(FILE *out, const char *text);
