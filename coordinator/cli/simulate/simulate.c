#include "common/base/memory.h"
#include "coordinator/cli/commands.h"
#include "coordinator/cli/simulate/report.h"
#include "coordinator/cli/simulate/setup.h"

#include <stdio.h>
#include <unistd.h>

static void show_progress(void *name, double share) {
    fprintf(stderr, "\r%s: %.0f%%\033[K", (const char *)name, 100 * share);
}

static run_t run_scenario(const scenario_t *scenario) {
    run_t run = {.name = report_policy_name(scenario->policy)};
    bool is_watched = isatty(STDERR_FILENO);
    run.meter = simulation_run(scenario, is_watched ? show_progress : NULL, run.name);
    figures_measure(scenario, run.meter, run.measured);
    figures_expect(scenario, run.expected);
    if (is_watched)
        fputs("\r\033[K", stderr);
    return run;
}

static bool simulate(const setup_t *setup, bool json, const char *svg, failure_t *why) {
    size_t count = setup_scenario_count(setup);
    run_t *runs = NEW_ARRAY(run_t, count);
    for (size_t i = 0; i < count; i++) {
        scenario_t scenario = setup_scenario(setup, i);
        runs[i] = run_scenario(&scenario);
    }
    (json ? report_print_json : report_print)(&setup->scenario, runs, count);
    bool good = !svg || report_plot(svg, runs, count, why);
    for (size_t i = 0; i < count; i++) {
        free(runs[i].name);
        free(runs[i].meter);
    }
    free(runs);
    return good;
}

int simulate_main(int argc, char **argv) {
    setup_flags_t flags = {0};
    const char *json = NULL, *svg = NULL;
    enum { OWN_OPTIONS = 10 };
    option_t options[OWN_OPTIONS + WORKLOAD_OPTIONS_WITH_TITLES] = {
        {"config", "FILE", "the cluster file; two edges with the defaults without one", &flags.config},
        {"policy", "POLICY,...", "names, or mappings such as '{name: latching, window: 5min}'",
         &flags.policy},
        {"window", "TIME", "for the policies given by name", &flags.window},
        {"edges", "N", "so many edges, like those of the file", &flags.edges},
        {"disk", "SIZE", "of every edge", &flags.disk},
        {"groups", "N", "deal the edges into so many groups", &flags.groups},
        {"multicast", "on|off", "whether a channel costs one copy, or one for each edge", &flags.multicast},
        {"warm-up", "TIME|SHARE", "not counted; 10% of a synthetic workload, none of a log", &flags.warm_up},
        {"json", NULL, "print JSON, in seconds and bytes", &json},
        {"svg", "FILE", "plot streams, storage and delay over time", &svg},
    };
    workload_options(&flags.workload, options + OWN_OPTIONS);
    const command_line_t line = {
        "coldreel simulate",
        "[FILE] [options]",
        "Runs a cluster's policies and libraries on a virtual clock, and prints delay, blocking, streams,\n"
        "storage and cost beside the model's values. By default 200 requests an hour come for a week, for\n"
        "500 titles.",
        options,
        COUNT_OF(options),
        0,
        1};
    int status = options_parse(&line, &argc, argv);
    if (status != OPTIONS_GO_ON)
        return status;
    failure_t why = {"give the cluster file once"};
    bool twice = argc > 1 && flags.config;
    flags.config = argc > 1 ? argv[1] : flags.config;
    setup_t *setup = twice ? NULL : setup_open(&flags, &why);
    status = !setup ? EXIT_USAGE : simulate(setup, json, svg, &why) ? EXIT_DONE : EXIT_FAILED;
    if (status != EXIT_DONE)
        fprintf(stderr, "coldreel simulate: %s\n", why.text);
    setup_close(&setup);
    return status;
}
