/* Runs every node of a configuration on this machine, until SIGINT or SIGTERM. */
#pragma once

#include "common/config/config.h"

/* Prints the addresses once the nodes are ready, and gives the exit status. A node that ends before
 * then ends them all; one that ends later is reported, and the others go on, as a cluster would. */
int supervisor_run(const config_t *config);
