/* The host:port addresses of the cluster file. Nothing here looks a name up. */
#pragma once

#include "common/base/result.h"

typedef struct {
    char host[256]; /* a name in small letters, or an IP address without brackets */
    unsigned port;
} address_t;

/* Takes "vault:7410", "10.0.0.5:7410" and "[::1]:7410". */
bool address_parse(const char *text, address_t *out, failure_t *why);
char *address_format(const char *host, unsigned port); /* the caller frees it */

bool host_is_loopback(const char *host);
bool host_is_wildcard(const char *host); /* 0.0.0.0 or :: */
