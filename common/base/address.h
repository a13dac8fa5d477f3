/* Addresses written host:port, or [IPv6]:port. */
#pragma once

#include "common/base/result.h"

#include <sys/socket.h>

typedef struct {
    char host[256]; /* without brackets */
    char port[6];
} address_t;

bool address_parse(address_t *self, const char *text, failure_t *why);

/* Prefers IPv4. A host name blocks for DNS, unless `numeric_only` makes it fail at once. */
bool address_resolve(const address_t *self, bool numeric_only, struct sockaddr_storage *out, failure_t *why);
