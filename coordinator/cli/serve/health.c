#include "common/base/memory.h"
#include "common/base/options.h"
#include "common/config/address.h"
#include "coordinator/cli/commands.h"
#include "coordinator/cli/serve/ports.h"

#include <stdio.h>

int health_main(int argc, char **argv) {
    const char *ready = NULL;
    const option_t options[] = {{"ready", NULL, "ask /readyz: whether it can serve its titles", &ready}};
    const command_line_t line = {
        .command = "coldreel health",
        .usage = "HOST:PORT [options]",
        .summary =
            "Asks a node's HTTP server for /healthz, and exits with 0 or 1: a container's health check.",
        .options = options,
        .option_count = COUNT_OF(options),
        .min_operands = 1,
        .max_operands = 1,
    };
    int status = options_parse(&line, &argc, argv);
    if (status != OPTIONS_GO_ON)
        return status;
    failure_t why;
    address_t address;
    if (!address_parse(argv[1], &address, &why)) {
        fprintf(stderr, "coldreel health: %s\n", why.text);
        return EXIT_USAGE;
    }
    bool good = port_answers(argv[1], ready ? "/readyz" : "/healthz", &why);
    puts(good ? "ok" : why.text);
    return good ? EXIT_DONE : EXIT_FAILED;
}
