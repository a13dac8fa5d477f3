#include "common/base/json.h"
#include "coordinator/api/forecast.h"
#include "coordinator/api/routes.h"
#include "coordinator/history/usage.h"

#include <math.h>

static const double usual_zipf = 0.78; /* of video rentals, for a cluster with too few views to tell */

static void set_if_known(json_t *measured, const char *field, double value) {
    if (isfinite(value) && value > 0)
        json_object_set_new(measured, field, json_real(value));
}

/* Unequal libraries are taken as equal ones with the same drives and bandwidth in all. */
static void measure_libraries(json_t *measured, const estimates_t *estimates) {
    double count = 0, drives = 0, bytes_per_s = 0, exchange_s = 0;
    for (const library_use_t *library = estimates->libraries;
         library < estimates->libraries + estimates->count; library++) {
        if (library->drive_bytes_per_s == 0)
            continue;
        count++;
        drives += library_use_readers(library);
        bytes_per_s += library_use_bytes_per_s(library);
        exchange_s += library->exchange_s;
    }
    set_if_known(measured, "libraries", count);
    set_if_known(measured, "drives", round(drives / count));
    set_if_known(measured, "drive_bytes_per_s", bytes_per_s / count / round(drives / count));
    json_object_set_new(measured, "exchange_s", json_finite(exchange_s / count));
}

static json_t *measure(coordinator_t *coordinator) {
    const config_t *config = node_config(coordinator->node);
    json_t *measured = json_object();
    for (const forecast_input_t *input = forecast_inputs; input->parameter; input++)
        json_object_set_new(measured, input->field, json_null());
    double titles = (double)replica_count(coordinator->replica), disk_bytes = 0, disks = 0;
    double title_bytes = (double)replica_bytes(coordinator->replica) / titles;
    MEMBER_FOREACH (edge, coordinator->registry) {
        if (member_is(edge, ROLE_EDGE) && member_is_live(edge)) {
            disk_bytes += edge->ledger.levels[LEVEL_CAPACITY_BYTES];
            disks++;
        }
    }
    set_if_known(measured, "views_per_s", registry_recent_per_s(coordinator->registry, FIGURE_VIEWS));
    set_if_known(measured, "titles", titles);
    set_if_known(measured, "title_bytes", title_bytes);
    set_if_known(measured, "length_s", title_bytes / config->default_bytes_per_s);
    set_if_known(measured, "edges", (double)registry_count(coordinator->registry, ROLE_EDGE));
    set_if_known(measured, "disk_bytes", disk_bytes / disks);
    measure_libraries(measured, granter_estimates(coordinator->granter));
    json_object_update_new(measured, json_pack("{s:f, s:f, s:f, s:f, s:f}", "startup_delay_s",
                                               config->goals.startup_delay_s, "outage", config->goals.outage,
                                               "transfer_gb", config->prices.transfer_gb, "relay_gb",
                                               config->prices.relay_gb, "storage_gb_month",
                                               config->prices.storage_gb_month));
    return measured;
}

/* Runs in the archive. Titles that have been watched say more of size and length than the catalogue. */
static json_t *work_out(database_t *database, const json_t *question) {
    json_t *measured = json_deep_copy(json_object_get(question, "measured")),
           *profile = usage_profile(database, NULL);
    set_if_known(measured, "title_bytes", json_number_at(profile, "size"));
    set_if_known(measured, "length_s", json_number_at(profile, "duration_s"));
    json_object_set_new(measured, "zipf", json_finite(forecast_fit_zipf(json_object_get(profile, "views"))));
    json_decref(profile);

    json_t *inputs = json_copy(measured);
    if (json_is_null(json_object_get(inputs, "zipf")))
        json_object_set_new(inputs, "zipf", json_real(usual_zipf));
    json_object_update_new(inputs, json_deep_copy(json_object_get(question, "given")));
    json_t *answer = json_pack("{s:o, s:o}", "measured", measured, "inputs", inputs);
    json_object_update_new(answer, forecast_describe(inputs));
    return answer;
}

static void send_answer(call_t *call, json_t *answer) {
    call_answer(call, 200, json_incref(answer));
}

void answer_what_if(call_t *call) {
    const char *staging = http_query(call->exchange, "staging");
    staging = staging && *staging ? staging : "stream";
    if (strcmp(staging, "stream") != 0 && strcmp(staging, "complete") != 0) {
        call_refuse(call, 400, "staging: it must be stream or complete");
        return;
    }
    call->draft = json_pack("{s:s}", "staging", staging);
    for (const forecast_input_t *input = forecast_inputs; input->parameter; input++) {
        double value = NAN;
        if (!call_quantity(call, input->parameter, input->kind, input->least, input->most, &value))
            return;
        if (!isnan(value))
            json_object_set_new(call->draft, input->field, json_real(value));
    }
    json_t *question =
        json_pack("{s:o, s:o}", "measured", measure(call->coordinator), "given", json_deep_copy(call->draft));
    call_read(call, ARCHIVE_ASIDE, work_out, question, send_answer);
}
