#include "common/model/batching.h"
#include "common/base/memory.h"
#include "coordinator/cli/plan/subject.h"

static bool read_reneging(const inputs_t *inputs, reneging_t *reneging, failure_t *why) {
    static const char *const kinds[] = {"exponential", "linear", "step"};
    size_t kind;
    *reneging = (reneging_t){RENEGING_NEVER, inputs->value[FLAG_MIN_PATIENCE], inputs->value[FLAG_PATIENCE]};
    if (!inputs->given[FLAG_PATIENCE])
        return !(inputs->given[FLAG_RENEGING] || inputs->given[FLAG_MIN_PATIENCE]) ||
               inputs_need(inputs, FLAG_PATIENCE, why);
    if (!inputs_choice(inputs, FLAG_RENEGING, kinds, COUNT_OF(kinds), &kind, why))
        return false;
    reneging->kind = reneging->least_s == reneging->mean_s ? RENEGING_STEP
                                                           : (reneging_kind_t)(RENEGING_EXPONENTIAL + kind);
    return reneging->least_s <= reneging->mean_s ||
           failure_set(why, "--patience is the mean, so it cannot be below --min-patience");
}

static bool check_flags(const inputs_t *inputs, const batching_t *batching, failure_t *why) {
    bool is_adaptive = batching->scheme == BATCHING_ADAPTIVE, has_size = batching->scheme >= BATCHING_SIZE;
    bool takes[FLAG_COUNT] = {[FLAG_WINDOW] = batching->scheme != BATCHING_SIZE,
                              [FLAG_MAX_WINDOW] = is_adaptive,
                              [FLAG_BATCH] = has_size,
                              [FLAG_LATE] = batching->scheme == BATCHING_AUTO_GATED};
    static const flag_t flags[] = {FLAG_WINDOW, FLAG_MAX_WINDOW, FLAG_BATCH, FLAG_LATE};
    for (size_t i = 0; i < COUNT_OF(flags); i++)
        if (inputs->given[flags[i]] && !takes[flags[i]])
            return failure_set(why, "the %s scheme takes no --%s", inputs->text[FLAG_SCHEME],
                               flag_infos[flags[i]].name);
    if (is_adaptive && !(inputs->given[FLAG_WINDOW] && inputs->given[FLAG_MAX_WINDOW] &&
                         batching->window_s <= batching->longest_window_s))
        return failure_set(why, "the adaptive scheme needs --window and a --max-window that is no shorter");
    flag_t setting = has_size ? FLAG_BATCH : FLAG_WINDOW;
    return inputs->given[setting] || batching->reneging.kind != RENEGING_NEVER ||
           failure_set(why,
                       "give --%s, or --patience to have the best found: if nobody leaves, waiting longer "
                       "always pays",
                       flag_infos[setting].name);
}

static void describe(const batching_t *batching, answer_t *answer) {
    batching_result_t result = batching_evaluate(batching);
    if (batching->scheme != BATCHING_SIZE)
        answer_add(answer, "window_s", "Window", QUANTITY_SECONDS, batching->window_s);
    answer_add(answer, "batch_size", "Mean batch", QUANTITY_NUMBER, result.batch_size);
    answer_add(answer, "streams", "Mean streams", QUANTITY_NUMBER, result.streams);
    answer_add(answer, "mean_delay_s", "Mean delay", QUANTITY_SECONDS, result.mean_delay_s);
    answer_add(answer, "loss_probability", "Viewers lost", QUANTITY_FRACTION, result.loss_probability);
    answer_add(answer, "profit_per_s", "Profit, in fees", QUANTITY_PER_S, result.profit_per_s);
    if (result.streams == 0)
        answer_note(answer, "Viewers leave before any batch is shown.");
    if (result.sampled)
        answer_note(answer, "This case has no formula; the figures come from a seeded simulation.");
}

static void describe_best(const batching_t *best, answer_t *answer) {
    double profit_per_s = batching_evaluate(best).profit_per_s;
    if (profit_per_s <= 0 && best->break_even > 1) {
        answer_note(answer, "No setting makes a profit: too few viewers wait to pay for a channel.");
        return;
    }
    if (best->scheme >= BATCHING_SIZE)
        answer_add(answer, "best_batch", "Best batch", QUANTITY_COUNT, best->size);
    else
        answer_add(answer, "best_window_s", "Best window", QUANTITY_SECONDS, best->window_s);
    answer_add(answer, "best_profit_per_s", "  its profit", QUANTITY_PER_S, profit_per_s);
}

static void describe_channels(const batching_t *batching, double late_probability, answer_t *answer) {
    double rate = batching->requests_per_s, length_s = batching->length_s, window_s = batching->window_s;
    double channels = batching_channels(rate, length_s, window_s, late_probability);
    answer_add(answer, "channels", "Channels needed", QUANTITY_COUNT, channels);
    answer_add(answer, "late_probability", "  wait beyond the window", QUANTITY_FRACTION,
               batching_late_probability(rate, length_s, window_s, channels));
}

static int solve(const inputs_t *inputs, answer_t *answer, failure_t *why) {
    static const char *const schemes[] = {"fixed", "fixed-gated", "auto-gated", "batch-size", "adaptive"};
    const double *value = inputs->value;
    size_t scheme;
    if (!inputs_choice(inputs, FLAG_SCHEME, schemes, COUNT_OF(schemes), &scheme, why))
        return EXIT_USAGE;
    batching_t batching = {.scheme = (batching_scheme_t)scheme,
                           .requests_per_s = value[FLAG_RATE],
                           .length_s = value[FLAG_LENGTH],
                           .window_s = value[FLAG_WINDOW],
                           .longest_window_s = value[FLAG_MAX_WINDOW],
                           .size = value[FLAG_BATCH],
                           .break_even = value[FLAG_BREAK_EVEN]};
    if (!read_reneging(inputs, &batching.reneging, why) || !check_flags(inputs, &batching, why))
        return EXIT_USAGE;
    bool reneges = batching.reneging.kind != RENEGING_NEVER;
    batching_t best = reneges ? batching_best(&batching) : batching;
    if (!inputs->given[scheme >= BATCHING_SIZE ? FLAG_BATCH : FLAG_WINDOW]) {
        if (batching_evaluate(&best).profit_per_s <= 0 && best.break_even > 1) {
            failure_write(why,
                          "no setting makes a profit: too few viewers wait long enough to pay for a channel");
            return EXIT_FAILED;
        }
        batching = best;
    }
    describe(&batching, answer);
    if (reneges)
        describe_best(&best, answer);
    if (scheme == BATCHING_AUTO_GATED)
        describe_channels(&batching, value[FLAG_LATE], answer);
    return EXIT_DONE;
}

const subject_t batching_subject = {
    .name = "batching",
    .summary = "streams, delay, loss and profit when one title's viewers wait to share a channel",
    .example = "--rate 100/h --length 90min --patience 150min --break-even 10",
    .flags = {{FLAG_RATE, .required = true, .help = "requests for the title, such as 100/h"},
              {FLAG_LENGTH, .required = true},
              {FLAG_SCHEME, .fallback = "auto-gated",
               .help = "fixed, fixed-gated, auto-gated, batch-size or adaptive"},
              {.flag = FLAG_WINDOW},
              {.flag = FLAG_MAX_WINDOW},
              {.flag = FLAG_BATCH},
              {.flag = FLAG_PATIENCE},
              {.flag = FLAG_MIN_PATIENCE},
              {FLAG_RENEGING, .fallback = "exponential"},
              {FLAG_BREAK_EVEN, .fallback = "1"},
              {FLAG_LATE, .fallback = "1%",
               .help = "the share that may wait beyond the window for want of a channel"}},
    .solve = solve,
    .axes = {FLAG_WINDOW, FLAG_RATE},
    .panels = {{"Profit, in fees", {"profit_per_s"}},
               {"Viewers lost", {"loss_probability"}},
               {"Streams", {"streams"}}},
};
