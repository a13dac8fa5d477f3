/* The admin token. With a cluster key it follows from that key. Without one it follows from the
 * coordinator's port and a secret that only its user can read, in /tmp/coldreel-<uid>/; so that user's
 * commands work on that machine with no set-up, and nobody else's do. */
#pragma once

#include "common/config/config.h"

typedef struct {
    char text[64]; /* empty when there is none */
} token_t;

bool token_of_cluster(const config_t *config, token_t *out, failure_t *why);

/* For the coordinator or an edge, from any thread. Without a key it reads that secret's small file. */
bool token_is_right(const config_t *config, const char *offered);

/* The token that a command sends to the coordinator at `url`: the first of the one in `token_file`,
 * that of `config`'s key, $COLDREEL_TOKEN, and this user's own if `url` is loopback. All three may be
 * NULL. Having none is no failure. No flag takes the token itself, which `ps` would show. */
bool token_find(const char *token_file, const config_t *config, const char *url, token_t *out,
                failure_t *why);
