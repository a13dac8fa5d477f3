/* The blocking socket calls of `coldreel serve`. Addresses are host:port. */
#pragma once

#include "common/base/result.h"

/* Binds without listening, which shows that the port is free, and keeps the kernel from giving it to
 * anyone who does not ask for it by number. With a *port of 0 it finds one. Gives the socket, or -1. */
int port_reserve(const char *host, unsigned *port, failure_t *why);

/* Whether the HTTP server bound to `address` answers `route` with 200 within a second. */
bool port_answers(const char *address, const char *route, failure_t *why);
