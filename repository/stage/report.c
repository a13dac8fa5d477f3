/* The libraries and the disk, as metrics and as sections of the node's report. */
#include "common/base/json.h"
#include "repository/stage/parts.h"

enum { MOST_LISTED = 20 };

METRIC_BY(startup, METRIC_SECONDS, "coldreel_admission_delay_seconds",
          "Time from a viewer's request at the repository to its admission.", "library")
METRIC_BY(admitted, METRIC_COUNTER, "coldreel_admitted_total",
          "Viewers admitted to a title that goes by way of the repository's disk.", "library")
METRIC_BY(blocked, METRIC_COUNTER, "coldreel_blocked_total",
          "Viewers who found no drive, space or bandwidth free, and were queued or refused.", "library",
          "cause")
METRIC_BY(refused, METRIC_COUNTER, "coldreel_refused_total", "Viewers turned away with a time to come back.",
          "library")
METRIC_BY(busy, METRIC_COUNTER, "coldreel_drive_busy_seconds_total",
          "Time that drives have spent exchanging, locating and reading.", "library", "activity")
METRIC_BY(errors, METRIC_COUNTER, "coldreel_library_errors_total", "Loads, unloads and reads that failed.",
          "library")
METRIC_BY(drives, METRIC_GAUGE, "coldreel_drives", "Drives in each state.", "library", "state")
METRIC_BY(queue, METRIC_GAUGE, "coldreel_recall_queue", "Titles that are asked for and wait their turn.",
          "library")
METRIC_BY(waiting, METRIC_GAUGE, "coldreel_waiting_viewers", "Viewers not yet admitted.", "library")
METRIC_BY(heads, METRIC_GAUGE, "coldreel_heads", "Titles whose head is collected, pending, or has no room.",
          "library", "state")
METRIC_BY(sections, METRIC_GAUGE, "coldreel_disk_section_bytes",
          "What the repository's disk holds of hot titles, heads and the stage.", "section")
METRIC(reserved, METRIC_GAUGE, "coldreel_stage_reserved_bytes",
       "The peaks of the titles in use on the stage, added up. Under DRP it may exceed the stage.")

static const char *const activity_names[] = {"idle", "exchanging", "locating", "reading", "failed"};
static const char *const cause_names[] = {
    [WAIT_DRIVE] = "drive", [WAIT_SPACE] = "space", [WAIT_BANDWIDTH] = "bandwidth"};
static const char *const kind_names[] = {"directory", "emulated", "ltfs"};

const char *report_wait_reason(stager_cause_t cause) {
    switch (cause) {
    case WAIT_SPACE:
        return "waiting for space on the repository's disk";
    case WAIT_BANDWIDTH:
        return "waiting for the repository's disks, which are at their limit";
    case WAIT_DRIVE:
        return "waiting for a drive";
    default:
        return "recalling the title from its library";
    }
}

void report_answer(const stage_reader_t *reader, const stager_action_t *action) {
    const char *library = bay_name(&reader->stage->bays[action->library]);
    metric_add(metric_child(action->kind == ACTION_ADMIT ? &admitted : &refused, library, NULL), 1);
    if (action->cause != WAIT_NONE)
        metric_add(metric_child(&blocked, library, cause_names[action->cause]), 1);
    if (action->kind == ACTION_ADMIT)
        metric_observe(metric_child(&startup, library, NULL), clock_now_s() - reader->opened_s);
}

void report_step(const bay_t *bay, const stager_action_t *action, double took_s, bool failed) {
    double locating_s = fmin(action->locate_s, took_s);
    stager_activity_t activity = action->kind >= ACTION_READ ? DRIVE_READING : DRIVE_EXCHANGING;
    metric_add(metric_child(&busy, bay_name(bay), activity_names[DRIVE_LOCATING]), locating_s);
    metric_add(metric_child(&busy, bay_name(bay), activity_names[activity]), took_s - locating_s);
    metric_add(metric_child(&errors, bay_name(bay), NULL), failed);
}

static void update_bay(const bay_t *bay) {
    const stager_t *stager = bay->stage->stager;
    const char *name = bay_name(bay);
    unsigned counts[COUNT_OF(activity_names)] = {0};
    for (unsigned i = 0; i < bay->station_count; i++)
        counts[stager_drive_state(stager, bay->number, i, clock_now_s()).activity]++;
    for (size_t i = 0; i < COUNT_OF(counts); i++)
        metric_set(metric_child(&drives, name, activity_names[i]), counts[i]);
    stager_library_state_t state = stager_library_state(stager, bay->number);
    metric_set(metric_child(&queue, name, NULL), (double)state.queue);
    metric_set(metric_child(&waiting, name, NULL), (double)state.viewers);
    metric_set(metric_child(&heads, name, "collected"), (double)state.heads_done);
    metric_set(metric_child(&heads, name, "pending"),
               (double)(state.heads_total - state.heads_done - state.heads_without_room));
    metric_set(metric_child(&heads, name, "no_room"), (double)state.heads_without_room);
}

void report_update(stage_t *stage) {
    if (!stage->store)
        return;
    for (const bay_t *bay = stage->bays; bay < stage->bays + stage->bay_count; bay++)
        if (bay->station_count)
            update_bay(bay);
    stager_usage_t usage = stager_usage(stage->stager);
    metric_set(metric_child(&sections, "hot", NULL), (double)usage.hot_bytes);
    metric_set(metric_child(&sections, "heads", NULL), (double)usage.head_bytes);
    metric_set(metric_child(&sections, "stage", NULL), (double)usage.stage_bytes);
    metric_set(&reserved, (double)usage.reserved_bytes);
}

static json_t *describe_cartridge(const bay_t *bay, uint64_t cartridge) {
    if (cartridge == CARTRIDGE_NONE)
        return json_null();
    const char *label = bay_label(bay, cartridge);
    return label[0] ? json_text(label) : json_sprintf("%llu", (unsigned long long)cartridge + 1);
}

static json_t *describe_drives(const bay_t *bay) {
    json_t *list = json_array();
    for (unsigned i = 0; i < bay->station_count; i++) {
        stager_drive_state_t state = stager_drive_state(bay->stage->stager, bay->number, i, clock_now_s());
        const reel_t *reel = state.title;
        json_array_append_new(list, json_pack("{s:s, s:o, s:o}", "state", activity_names[state.activity],
                                              "cartridge", describe_cartridge(bay, state.cartridge), "title",
                                              json_text(reel ? reel->title->id : NULL)));
    }
    return list;
}

static json_t *describe_waiting(const bay_t *bay) {
    json_t *list = json_array();
    for (const stage_reader_t *reader = TAILQ_FIRST(&bay->stage->staged);
         reader && json_array_size(list) < MOST_LISTED; reader = TAILQ_NEXT(reader, staged)) {
        bool prefetch = reader->purpose == COLDREEL__PURPOSE__PURPOSE_PREFETCH;
        bool served = (reader->admitted || prefetch) && disk_has(reader->reel, reader->range.first);
        if (reader->closed || served || reel_copy(reader->reel)->bay != bay)
            continue;
        stager_wait_t wait = stager_request_wait(reader->request, clock_now_s());
        if (!reader->admitted || wait.cause != WAIT_RECALL)
            json_array_append_new(list, json_pack("{s:o, s:f, s:b, s:s}", "title",
                                                  json_text(reader->reel->title->id), "wait_s",
                                                  clock_now_s() - reader->opened_s, "prefetch", prefetch,
                                                  "reason", report_wait_reason(wait.cause)));
    }
    return list;
}

static json_t *describe_libraries(void *context) {
    const stage_t *stage = context;
    json_t *list = json_array();
    for (const bay_t *bay = stage->bays; bay < stage->bays + stage->bay_count; bay++) {
        stager_library_state_t state = stager_library_state(stage->stager, bay->number);
        json_array_append_new(
            list,
            json_pack("{s:s, s:s, s:I, s:I, s:o, s:o, s:I, s:I, s:I, s:o}", "name", bay_name(bay), "kind",
                      kind_names[bay->library->config->kind], "cartridges", (json_int_t)state.cartridges,
                      "queue", (json_int_t)state.queue, "waiting", describe_waiting(bay), "drives",
                      describe_drives(bay), "heads_done", (json_int_t)state.heads_done, "heads_total",
                      (json_int_t)state.heads_total, "heads_without_room",
                      (json_int_t)state.heads_without_room, "error", json_text(bay->error.text)));
    }
    return list;
}

static json_t *describe_disk(void *context) {
    const stage_t *stage = context;
    stager_usage_t usage = stager_usage(stage->stager);
    return json_pack("{s:I, s:I, s:I, s:I, s:I, s:I}", "capacity_bytes",
                     (json_int_t)node_own_config(stage->node)->disk_bytes, "hot_bytes",
                     (json_int_t)usage.hot_bytes, "head_bytes", (json_int_t)usage.head_bytes, "stage_bytes",
                     (json_int_t)usage.stage_bytes, "pinned_bytes", (json_int_t)usage.pinned_bytes,
                     "reserved_bytes", (json_int_t)usage.reserved_bytes);
}

void report_open(stage_t *stage) {
    node_add_report(stage->node, "libraries", 1, describe_libraries, stage);
    node_add_report(stage->node, "disk", 1, describe_disk, stage);
    report_update(stage);
}
