/* Networks in CIDR form, such as 10.1.0.0/16 and 2001:db8::/32. IPv4 is held as IPv4-mapped IPv6. */
#pragma once

#include "common/base/result.h"

#include <netinet/in.h>

typedef struct {
    struct in6_addr network;
    unsigned bits; /* of 128 */
} subnet_t;

/* A bare address is a subnet of one. */
bool subnet_parse(const char *text, subnet_t *out, failure_t *why);
subnet_t subnet_of_host(const struct sockaddr *address);
bool subnet_contains(const subnet_t *self, const subnet_t *host);
