#include "common/model/cost.h"
#include "common/base/memory.h"
#include "coordinator/cli/plan/audience.h"
#include "coordinator/cli/plan/market.h"
#include "coordinator/cli/plan/subject.h"

static const answer_column_t columns[] = {
    {"cost_per_min", "cost a minute", QUANTITY_NUMBER},
    {"cost_per_month", "a month", QUANTITY_NUMBER},
    {"cost_per_view", "a view", QUANTITY_NUMBER},
    {"storage_share", "on storage", QUANTITY_FRACTION},
    {"streams", "streams", QUANTITY_NUMBER},
    {"stored_titles", "titles stored", QUANTITY_COUNT},
};

/* The channel's price is that of the mean bitrate, and each title pays in proportion to its own. */
static cost_title_t *price_titles(const audience_t *audience, double channel_price_per_s) {
    cost_title_t *titles = NEW_ARRAY(cost_title_t, audience->titles.count);
    for (size_t i = 0; i < audience->titles.count; i++) {
        measures_t title = audience_title(audience, i);
        double weight = audience->mean.bytes_per_s > 0 ? title.bytes_per_s / audience->mean.bytes_per_s : 1;
        titles[i] = (cost_title_t){audience->requests_per_s * shares_at(&audience->titles, i), title.length_s,
                                   channel_price_per_s * weight};
    }
    return titles;
}

static void compare(const audience_t *audience, const market_t *market, double wait_s, answer_t *answer) {
    cost_title_t *titles = price_titles(audience, market->channel_price_per_s);
    cost_problem_t problem = {
        titles, audience->titles.count, market->edges.count, market->edges.values, market->prices, wait_s};
    answer_add(answer, "requests_per_s", "Requests", QUANTITY_PER_S, audience->requests_per_s);
    answer_add(answer, "gamma_per_s", "A title pays for its disk above", QUANTITY_PER_S,
               market->prices.gamma_per_s);
    answer_add(answer, "channel_price_per_min", "A stream costs, a minute", QUANTITY_NUMBER,
               market->channel_price_per_s * 60);
    answer_start_table(answer, NULL, "System", columns, COUNT_OF(columns));
    for (cost_system_t system = 0; system < COST_SYSTEM_COUNT; system++) {
        cost_t cost = cost_of_system(&problem, system);
        answer_add_row(answer, cost_system_name(system),
                       (double[]){cost.per_s * 60, cost.per_s * COST_MONTH_S,
                                  cost.per_s / audience->requests_per_s,
                                  cost.per_s > 0 ? cost.storage_per_s / cost.per_s : 0, cost.streams,
                                  (double)cost.stored_titles});
    }
    free(titles);
}

static int solve(const inputs_t *inputs, answer_t *answer, failure_t *why) {
    audience_t audience;
    market_t market = {0};
    int needs = AUDIENCE_RATE | AUDIENCE_LENGTH | (inputs->given[FLAG_TRANSFER_GB] ? AUDIENCE_BYTES : 0);
    bool good = audience_read(inputs, needs, &audience, answer, why) &&
                market_read(inputs, audience.mean.bytes_per_s, &market, why) &&
                market_need_gamma(&market, why) &&
                (market.channel_price_per_s > 0 || failure_set(why, "give --channel-price or --transfer-gb"));
    if (good)
        compare(&audience, &market, inputs->value[FLAG_WAIT], answer);
    free(market.edges.values);
    audience_free(&audience);
    return good ? EXIT_DONE : EXIT_USAGE;
}

const subject_t cost_subject = {
    .name = "cost",
    .summary = "what a whole catalogue costs under each way to deliver it",
    .example = "--rate 4000/h --titles 500 --popularity 80/20 --edges 20 --length 90min --bitrate 8Mb/s "
               "--transfer-gb 0.05 --storage-gb-month 0.02",
    .flags = {AUDIENCE_FLAGS("uniform"),
              AUDIENCE_TITLE_FLAGS,
              {.flag = FLAG_EDGES},
              MARKET_FLAGS,
              {FLAG_WAIT, .fallback = "6min"}},
    .solve = solve,
    .axes = {FLAG_RATE, FLAG_EDGES},
    .panels = {{"Cost a minute", {"cost_per_min"}}, {"Titles stored", {"stored_titles"}}},
};
