#include "common/base/memory.h"
#include "common/base/options.h"
#include "coordinator/cli/commands.h"
#include "coordinator/cli/plan/demand.h"
#include "coordinator/cli/plan/sweep.h"

#include <stdio.h>
#include <string.h>

static const subject_t *const subjects[] = {
    &storage_subject,  &outage_subject,   &caching_subject, &cost_subject,
    &batching_subject, &blocking_subject, &staging_subject, &disks_subject,
};

typedef struct {
    const subject_t *subject;
    inputs_t inputs;
    const char *json, *sweep, *svg;
    sweep_range_t range;
} run_t;

static void print_subjects(FILE *out) {
    fputs("Usage: coldreel plan SUBJECT [options]\n\nSizes and prices a deployment from queueing "
          "models.\n\nSubjects:\n",
          out);
    for (size_t i = 0; i < COUNT_OF(subjects); i++)
        fprintf(out, "  %-10s %s\n", subjects[i]->name, subjects[i]->summary);
    fputs("\n`coldreel plan SUBJECT --help` gives a subject's options and an example.\n", out);
}

/* NULL after saying so. */
static const subject_t *find_subject(const char *name) {
    const char *names[COUNT_OF(subjects)];
    for (size_t i = 0; i < COUNT_OF(subjects); i++) {
        if (strcmp(name, subjects[i]->name) == 0)
            return subjects[i];
        names[i] = subjects[i]->name;
    }
    const char *meant = string_nearest(name, names, COUNT_OF(names));
    if (meant)
        fprintf(stderr, "coldreel plan: unknown subject '%s'; did you mean '%s'?\n", name, meant);
    else
        fprintf(stderr, "coldreel plan: unknown subject '%s'; `coldreel plan --help` lists them\n", name);
    return NULL;
}

/* As options_parse. */
static int read_options(run_t *run, int argc, char **argv) {
    const subject_t *subject = run->subject;
    option_t options[SUBJECT_MOST_FLAGS + 3];
    char helps[SUBJECT_MOST_FLAGS][200], command[40], summary[400];
    size_t count = 0;
    for (const subject_flag_t *own = subject->flags; own->flag; own++, count++) {
        const flag_info_t *info = &flag_infos[own->flag];
        const char *remark = own->fallback ? own->fallback : "required";
        snprintf(helps[count], sizeof helps[count], own->fallback || own->required ? "%s (%s)" : "%s",
                 own->help ? own->help : info->help, remark);
        options[count] =
            (option_t){info->name, flag_placeholder(own->flag), helps[count], &run->inputs.text[own->flag]};
    }
    options[count++] = (option_t){"json", NULL, "answer in JSON, in seconds and bytes", &run->json};
    options[count++] =
        (option_t){"sweep", "NAME=FROM:TO", "answer in CSV over a flag's range; :POINTS and :log may follow",
                   &run->sweep};
    options[count++] = (option_t){"svg", "FILE", "plot the sweep, or a range around these inputs", &run->svg};
    snprintf(command, sizeof command, "coldreel plan %s", subject->name);
    snprintf(summary, sizeof summary, "Finds %s. For example:\n\n  %s %s", subject->summary, command,
             subject->example);
    return options_parse(&(command_line_t){command, "[options]", summary, options, count, 0, 0}, &argc, argv);
}

static bool read_inputs(run_t *run, failure_t *why) {
    inputs_t *inputs = &run->inputs;
    if (run->sweep && !sweep_range_parse(run->subject, run->sweep, &run->range, why))
        return false;
    for (const subject_flag_t *own = run->subject->flags; own->flag; own++) {
        flag_t flag = own->flag;
        inputs->given[flag] = inputs->text[flag] != NULL;
        if (!inputs->given[flag])
            inputs->text[flag] = own->fallback;
        if (own->required && flag != run->range.flag && !inputs_need(inputs, flag, why))
            return false;
        if (inputs->text[flag] && !flag_infos[flag].words &&
            !flag_parse(flag, inputs->text[flag], &inputs->value[flag], why))
            return false;
    }
    if (inputs->given[FLAG_DEMAND])
        inputs->demand = demand_load(inputs->text[FLAG_DEMAND], inputs->text[FLAG_ENCODING],
                                     inputs->text[FLAG_DECIMAL], why);
    return !inputs->given[FLAG_DEMAND] || inputs->demand;
}

static void add_json(text_t *out, json_t *json) {
    char *text = json_dumps(json, JSON_INDENT(2) | JSON_REAL_PRECISION(12));
    text_format(out, "%s\n", text);
    free(text);
    json_decref(json);
}

static int answer_once(const run_t *run, text_t *out, failure_t *why) {
    answer_t answer = {0};
    int status = run->subject->solve(&run->inputs, &answer, why);
    if (status == EXIT_DONE && run->json)
        add_json(out, answer_json(&answer));
    else if (status == EXIT_DONE)
        answer_add_text(out, &answer);
    answer_free(&answer);
    return status;
}

static int answer_over_range(const run_t *run, text_t *out, failure_t *why) {
    sweep_t *sweep;
    sweep_range_t range = run->sweep ? run->range : sweep_range_around(run->subject, &run->inputs);
    int status = sweep_run(run->subject, &run->inputs, range, &sweep, why);
    if (status == EXIT_DONE && run->sweep && run->json)
        add_json(out, sweep_json(sweep));
    else if (status == EXIT_DONE && run->sweep)
        sweep_add_csv(out, sweep);
    if (status == EXIT_DONE && run->svg && !sweep_save_plot(sweep, run->svg, why))
        status = EXIT_FAILED;
    sweep_free(sweep);
    return status;
}

static int run_subject(run_t *run) {
    failure_t why;
    text_t out = {0};
    int status = read_inputs(run, &why) ? EXIT_DONE : EXIT_USAGE;
    if (status == EXIT_DONE && !run->sweep)
        status = answer_once(run, &out, &why);
    if (status == EXIT_DONE && (run->sweep || run->svg))
        status = answer_over_range(run, &out, &why);
    if (out.length > 0 && (fputs(out.data, stdout) == EOF || fflush(stdout) == EOF)) {
        failure_write(&why, "cannot write the answer");
        status = EXIT_FAILED;
    }
    if (status != EXIT_DONE)
        fprintf(stderr, "coldreel plan %s: %s\n", run->subject->name, why.text);
    text_free(&out);
    demand_free(run->inputs.demand);
    return status;
}

int plan_main(int argc, char **argv) {
    if (argc > 2 && strcmp(argv[1], "--json") == 0) { /* it may come before the subject */
        char *subject = argv[2];
        argv[2] = argv[1];
        argv[1] = subject;
    }
    if (argc < 2 || argv[1][0] == '-') {
        bool asked = argc >= 2 && (strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0);
        print_subjects(asked ? stdout : stderr);
        return asked ? EXIT_DONE : EXIT_USAGE;
    }
    run_t run = {.subject = find_subject(argv[1])};
    if (!run.subject)
        return EXIT_USAGE;
    int status = read_options(&run, argc - 1, argv + 1);
    return status == OPTIONS_GO_ON ? run_subject(&run) : status;
}
