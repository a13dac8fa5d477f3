/* The nodes of one configuration as child processes, none of which outlives this process. */
#pragma once

#include "common/bus/bus.h"
#include "common/config/config.h"

#include <sys/types.h>

typedef struct {
    const node_config_t *node;
    role_t role;
    char *program;
    pid_t pid;  /* 0 unless it runs */
    int status; /* from waitpid, once it has ended */
    bool is_ready;
} child_t;

/* The path of a node's program: beside this one, or else in PATH. NULL after writing `why`. */
char *child_find_program(role_t role, failure_t *why);

bool child_start(child_t *self, const char *config_path, failure_t *why);
void child_signal(const child_t *self, int number); /* does nothing unless it runs */
bool child_has_just_ended(child_t *self);           /* true once, and never waits */
failure_t child_describe_end(const child_t *self);  /* "exited with status 1" */
