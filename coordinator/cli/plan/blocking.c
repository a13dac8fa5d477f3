#include "common/model/blocking.h"
#include "common/base/memory.h"
#include "coordinator/cli/plan/audience.h"
#include "coordinator/cli/plan/subject.h"

static const double CENTURY_S = 100 * 365 * 86400.0;

static void describe(const blocking_problem_t *problem, double read_per_s, answer_t *answer) {
    double best_read_s = blocking_best_read_s(problem),
           read_s = read_per_s > 0 ? 1 / read_per_s : best_read_s;
    blocking_t result = blocking_evaluate(problem, read_s);
    answer_add(answer, "read_per_s", "Disk rate, in titles", QUANTITY_PER_S, 1 / read_s);
    answer_add(answer, "blocking_probability", "Blocked", QUANTITY_FRACTION, result.probability);
    answer_add(answer, "drives_full_probability", "  for a drive", QUANTITY_FRACTION,
               result.drives_probability);
    answer_add(answer, "disk_full_probability", "  for room", QUANTITY_FRACTION, result.disk_probability);
    answer_add(answer, "loads_per_s", "Loads", QUANTITY_PER_S, result.loads_per_s);
    if (result.duration_s < CENTURY_S)
        answer_add(answer, "duration_s", "A title's mean stay", QUANTITY_SECONDS, result.duration_s);
    else
        answer_note(answer, "Titles that reach the disk are so busy that they never leave it.");
    answer_add(answer, "service_s", "Mean service time", QUANTITY_SECONDS, result.service_s);
    answer_add(answer, "best_read_per_s", "Best disk rate", QUANTITY_PER_S, 1 / best_read_s);
    answer_add(answer, "best_read_s", "  a title in", QUANTITY_SECONDS, best_read_s);
    answer_add(answer, "least_blocking_probability", "  blocked", QUANTITY_FRACTION,
               blocking_evaluate(problem, best_read_s).probability);
}

static int solve(const inputs_t *inputs, answer_t *answer, failure_t *why) {
    audience_t audience;
    bool good = audience_read(inputs, AUDIENCE_RATE, &audience, answer, why);
    if (good) {
        double *shares = NEW_ARRAY(double, audience.titles.count);
        for (size_t i = 0; i < audience.titles.count; i++)
            shares[i] = shares_at(&audience.titles, i);
        blocking_problem_t problem = {audience.requests_per_s,   shares,
                                      audience.titles.count,     inputs->value[FLAG_DRIVES],
                                      inputs->value[FLAG_SLOTS], inputs->value[FLAG_LATENCY]};
        describe(&problem, inputs->value[FLAG_READ_RATE], answer);
        free(shares);
    }
    audience_free(&audience);
    return good ? EXIT_DONE : EXIT_USAGE;
}

const subject_t blocking_subject = {
    .name = "blocking",
    .summary = "how often requests find no drive or no room, and the disk rate that makes it rarest",
    .example = "--rate 1/min --titles 100 --drives 3 --slots 8 --latency 7.14min",
    .flags = {AUDIENCE_FLAGS("zipf:0.729"),
              {FLAG_DRIVES, .required = true},
              {FLAG_SLOTS, .required = true},
              {FLAG_LATENCY, .required = true, .help = "the start-up time, for which a load holds a drive"},
              {.flag = FLAG_READ_RATE}},
    .solve = solve,
    .axes = {FLAG_READ_RATE, FLAG_SLOTS},
    .panels = {{"Blocked", {"blocking_probability", "drives_full_probability", "disk_full_probability"}},
               {"Mean service time", {"service_s"}}},
};
