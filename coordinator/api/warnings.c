#include "coordinator/api/warnings.h"

#include "common/base/clock.h"
#include "common/base/json.h"
#include "common/config/quantity.h"
#include "common/model/queue.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

typedef enum { DOWN, UNREADY, LIBRARY, DRIVES, BANDWIDTH, STARTUP, STALLS, HISTORY } kind_t;
const char *const warning_kinds[] = {"down",    "unready", "library", "drives", "bandwidth",
                                     "startup", "stalls",  "history", NULL};

enum { LEAST_EVIDENCE = 10, STALL_MEMORY_S = 300 };
static const double highest_use = 0.9;    /* past this, the demand that waits is no longer seen */
static const double outage_margin = 1.25; /* the paper's own design lies just under its goal */

__attribute__((format(printf, 4, 5))) static void warn(json_t *out, kind_t kind, const char *node,
                                                       const char *format, ...) {
    failure_t text;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text.text, sizeof text.text, format, arguments);
    va_end(arguments);
    json_array_append_new(out, json_pack("{s:s, s:o, s:o}", "kind", warning_kinds[kind], "node",
                                         json_text(node), "text", json_text(text.text)));
}

static void check_libraries(json_t *out, const member_t *repository) {
    size_t index, number;
    json_t *library, *drive;
    json_array_foreach (json_object_get(repository->sections, "scans"), index, library)
        if (*json_text_at(library, "error"))
            warn(out, LIBRARY, repository->name, "library %s of %s cannot be scanned: %s",
                 json_text_at(library, "library"), repository->name, json_text_at(library, "error"));
    json_array_foreach (json_object_get(repository->sections, "libraries"), index, library) {
        const char *name = json_text_at(library, "name");
        if (*json_text_at(library, "error"))
            warn(out, LIBRARY, repository->name, "library %s of %s: %s", name, repository->name,
                 json_text_at(library, "error"));
        json_array_foreach (json_object_get(library, "drives"), number, drive)
            if (strcmp(json_text_at(drive, "state"), "failed") == 0)
                warn(out, LIBRARY, repository->name,
                     "drive %zu of library %s of %s has failed and left service", number + 1, name,
                     repository->name);
    }
}

static void check_health(json_t *out, const member_t *member) {
    const char *role = role_name(member->role), *name = member->name;
    if (!member_is_live(member) && !member->drained)
        warn(out, DOWN, name,
             member->listed ? "%s %s is down"
                            : "%s %s is down; if it has gone for good, `coldreel forget` it",
             role, name);
    else if (member->unready && member->unready[0])
        warn(out, UNREADY, name, "%s %s is not ready: %s", role, name, member->unready);
    if (member->stalled_wall_s > clock_wall_s() - STALL_MEMORY_S)
        warn(out, STALLS, name, "viewers at %s have stalled in the last five minutes", name);
    check_libraries(out, member);
}

static void check_bandwidth(json_t *out, coordinator_t *coordinator, member_t *edge) {
    bandwidth_t bandwidth = granter_bandwidth(coordinator->granter, edge);
    double goal = node_config(coordinator->node)->goals.outage;
    if (bandwidth.basis == BASIS_LIMIT && bandwidth.predicted_outage > goal * outage_margin)
        warn(out, BANDWIDTH, edge->name,
             "edge %s is predicted to be in outage %.1f%% of the time, against a goal of %g%%: raise its "
             "bandwidth from %s to %s",
             edge->name, 100 * bandwidth.predicted_outage, 100 * goal,
             quantity_format(bandwidth.bytes_per_s, QUANTITY_BYTES_PER_S).text,
             quantity_format(bandwidth.needed_bytes_per_s, QUANTITY_BYTES_PER_S).text);
}

/* The recalls that edges wait for, as an M/D/s queue. Heads collected in the background do not count. */
static void check_drives(json_t *out, coordinator_t *coordinator, library_use_t *library,
                         double miss_delay_s) {
    estimates_t *estimates = granter_estimates(coordinator->granter);
    double now_s = clock_now_s(), for_edges_per_s = 0;
    MEMBER_FOREACH (edge, coordinator->registry)
        if (member_is(edge, ROLE_EDGE))
            for_edges_per_s +=
                average_mean(&estimates_reading(estimates, library, edge, now_s)->recalls_per_s);
    const reading_t *all = estimates_reading(estimates, library, NULL, now_s);
    double recalls_per_s = average_mean(&all->recalls_per_s), readers = library_use_readers(library);
    queue_t queue = {QUEUE_DETERMINISTIC, fmin(for_edges_per_s, recalls_per_s), 0, readers};
    if (!library->drives || queue.arrivals_per_s * all->recalls_per_s.faded_s < LEAST_EVIDENCE)
        return;
    queue.service_s =
        average_mean(&all->bytes_per_s) / library->read_bytes_per_s / recalls_per_s + library->exchange_s;
    double load = queue.arrivals_per_s * queue.service_s;
    while (queue.servers < 4 * readers &&
           (load > highest_use * queue.servers || queue_mean_wait_s(&queue) > miss_delay_s))
        queue.servers++;
    double more = round((queue.servers - readers) * library->drives / readers);
    if (more > 0)
        warn(out, DRIVES, library->repository->name,
             "library %s of %s is past its design point at %s recalls, busy %.0f%% of the time: add %s%.0f "
             "drive%s of %s",
             library->name, library->repository->name,
             quantity_format(queue.arrivals_per_s, QUANTITY_PER_S).text, 100 * fmin(1, load / readers),
             load > highest_use * readers ? "at least " : "", more, more > 1 ? "s" : "",
             quantity_format(library->drive_bytes_per_s, QUANTITY_BYTES_PER_S).text);
}

static void check_startup(json_t *out, const coordinator_t *coordinator) {
    double starts = 0, waited_s = 0, goal_s = node_config(coordinator->node)->goals.startup_delay_s;
    MEMBER_FOREACH (member, coordinator->registry) {
        starts += member->ledger.recent[FIGURE_STARTS].faded_area;
        waited_s += member->ledger.recent[FIGURE_STARTUP_S].faded_area;
    }
    if (starts >= LEAST_EVIDENCE && waited_s / starts > goal_s)
        warn(out, STARTUP, NULL,
             "the mean start-up delay is %s, against a goal of %s: add drives, or disk for heads and hot "
             "titles",
             quantity_format(waited_s / starts, QUANTITY_SECONDS).text,
             quantity_format(goal_s, QUANTITY_SECONDS).text);
}

json_t *warnings_describe(coordinator_t *coordinator) {
    json_t *out = json_array();
    MEMBER_FOREACH (member, coordinator->registry) {
        if (!member->forgotten)
            check_health(out, member);
        if (member_is(member, ROLE_EDGE))
            check_bandwidth(out, coordinator, member);
    }
    estimates_t *estimates = granter_estimates(coordinator->granter);
    double miss_delay_s = granter_miss_delay_s(coordinator->granter);
    for (size_t i = 0; i < estimates->count; i++)
        check_drives(out, coordinator, &estimates->libraries[i], miss_delay_s);
    check_startup(out, coordinator);
    if (archive_is_failing(coordinator->archive))
        warn(out, HISTORY, node_name(coordinator->node),
             "the history cannot be written: check the disk under %s", node_folder(coordinator->node));
    return out;
}
