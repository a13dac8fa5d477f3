#include "common/base/memory.h"
#include "coordinator/cli/plan/market.h"
#include "coordinator/cli/plan/subject.h"

#include <math.h>

static const char *const words[CACHING_SCHEME_COUNT] = {
    "lifetime",
    "lifetime-trimmed",
    "regenerative",
    "regenerative-trimmed",
    "precaching-periodic",
    "precaching",
    "latching-periodic",
    "latching",
    "chaining",
};

static const char *const keys[CACHING_SCHEME_COUNT] = {
    "lifetime",
    "lifetime_trimmed",
    "regenerative",
    "regenerative_trimmed",
    "precaching_periodic",
    "precaching",
    "latching_periodic",
    "latching",
    "chaining",
};

static const answer_column_t columns[] = {
    {"window_s", "window", QUANTITY_SECONDS},      {"caching_edges", "edges", QUANTITY_COUNT},
    {"streams", "streams", QUANTITY_NUMBER},       {"relays", "relays", QUANTITY_NUMBER},
    {"buffer_s", "buffer", QUANTITY_SECONDS},      {"cost_in_streams", "cost in streams", QUANTITY_NUMBER},
    {"cost_per_min", "a minute", QUANTITY_NUMBER},
};

static caching_plan_t plan_scheme(const inputs_t *inputs, const market_t *market,
                                  const caching_demand_t *demand, caching_scheme_t scheme) {
    if (!inputs->given[FLAG_WINDOW])
        return caching_best(scheme, demand, market->prices);
    caching_use_t use = caching_use(scheme, demand, inputs->value[FLAG_WINDOW]);
    return (caching_plan_t){inputs->value[FLAG_WINDOW], demand->edges, use,
                            market->has_gamma ? caching_cost(use, market->prices) : NAN};
}

static void compare(const inputs_t *inputs, const market_t *market, size_t only, answer_t *answer) {
    caching_demand_t demand = {inputs->value[FLAG_RATE], inputs->value[FLAG_LENGTH], market->edges.count,
                               market->edges.values};
    double price_per_min = market->channel_price_per_s > 0 ? market->channel_price_per_s * 60 : NAN;
    bool any_whole = false;
    answer_add(answer, "stream_through_streams", "Streams with no caching", QUANTITY_NUMBER,
               demand.requests_per_s * demand.length_s);
    if (inputs->given[FLAG_WINDOW] && demand.edges > 1)
        answer_add(answer, "least_latching_streams", "Latching's floor, for many edges", QUANTITY_NUMBER,
                   caching_latching_least_streams(&demand, inputs->value[FLAG_WINDOW]));
    answer_start_table(answer, NULL, "Scheme", columns, COUNT_OF(columns));
    for (caching_scheme_t scheme = 0; scheme < CACHING_SCHEME_COUNT; scheme++) {
        if (inputs->given[FLAG_SCHEME] && scheme != only)
            continue;
        caching_plan_t plan = plan_scheme(inputs, market, &demand, scheme);
        any_whole |= isinf(plan.window_s) != 0;
        answer_add_row(answer, keys[scheme],
                       (double[]){plan.window_s, (double)plan.caching_edges, plan.use.streams,
                                  scheme == CACHING_CHAINING ? plan.use.relays : NAN, plan.use.buffer_s,
                                  plan.cost, plan.cost * price_per_min});
    }
    if (any_whole)
        answer_note(answer, "Where the window has no end, the title is best stored whole.");
}

static int solve(const inputs_t *inputs, answer_t *answer, failure_t *why) {
    market_t market;
    size_t only = 0;
    bool good = market_read(inputs, inputs->value[FLAG_BITRATE], &market, why) &&
                (inputs->given[FLAG_WINDOW] || market_need_gamma(&market, why) ||
                 failure_set(why, "%s, to find the best window; or give --window", why->text)) &&
                (!inputs->given[FLAG_SCHEME] ||
                 inputs_choice(inputs, FLAG_SCHEME, words, COUNT_OF(words), &only, why));
    if (good)
        compare(inputs, &market, only, answer);
    free(market.edges.values);
    return good ? EXIT_DONE : EXIT_USAGE;
}

const subject_t caching_subject = {
    .name = "caching",
    .summary = "one title's streams, buffer, cost and best window under each scheme",
    .example = "--rate 5/h --length 90min --edges 20 --gamma 0.01/min",
    .flags = {{FLAG_RATE, .required = true,
               .help = "requests for the title at all edges together, such as 5/h"},
              {FLAG_LENGTH, .required = true},
              {.flag = FLAG_BITRATE},
              {.flag = FLAG_WINDOW},
              {FLAG_SCHEME, .help =
                                "one of lifetime[-trimmed], regenerative[-trimmed], precaching[-periodic], "
                                "latching[-periodic] and chaining"},
              {FLAG_EDGES, .fallback = "1"},
              MARKET_FLAGS},
    .solve = solve,
    .axes = {FLAG_WINDOW, FLAG_RATE},
    .panels = {{"Streams", {"streams"}}, {"Buffer", {"buffer_s"}}, {"Cost in streams", {"cost_in_streams"}}},
};
