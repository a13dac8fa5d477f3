#include "coordinator/cli/plan/hierarchy.h"
#include "coordinator/cli/plan/subject.h"

static void describe(const storage_problem_t *problem, const storage_design_t *design, answer_t *answer) {
    const storage_library_t *library = &design->library;
    answer_add(answer, "storage_bytes", "Disk space", QUANTITY_BYTES, design->storage_bytes);
    answer_add(answer, "disk_bytes_per_s", "Disk bandwidth", QUANTITY_BYTES_PER_S, design->disk_bytes_per_s);
    answer_add(answer, "library_bytes_per_s", "Library bandwidth", QUANTITY_BYTES_PER_S,
               library->bytes_per_s);
    answer_add(answer, "drives", "Drives", QUANTITY_COUNT, library->drives);
    answer_add(answer, "drive_bytes_per_s", "Rate of a drive", QUANTITY_BYTES_PER_S,
               library->drive_bytes_per_s);
    answer_add(answer, "drive_use", "Drives busy", QUANTITY_FRACTION, library->use);
    if (problem->exchange_s > 0)
        answer_add(answer, "robot_arms", "Robot arms", QUANTITY_COUNT, library->robot_arms);
    answer_add(answer, "miss_probability", "Misses", QUANTITY_FRACTION, design->disk.miss_probability);
    answer_add(answer, "mean_delay_s", "Mean delay", QUANTITY_SECONDS, library->mean_delay_s);
    answer_add(answer, "miss_delay_s", "Mean delay of a miss", QUANTITY_SECONDS, library->miss_delay_s);
    answer_add(answer, "late_probability", "Wait longer than the goal", QUANTITY_FRACTION,
               library->late_probability);
    answer_add(answer, "spare", "Spare slots", QUANTITY_COUNT, design->disk.spare);
    answer_add(answer, "slot_wait_s", "Mean wait for a slot", QUANTITY_SECONDS, design->disk.slot_wait_s);
    if (problem->staging == STORAGE_TRAIL)
        answer_add(answer, "overflow_probability", "Out of space", QUANTITY_FRACTION,
                   design->overflow_probability);
    hierarchy_note(problem, &design->disk, library, answer);
}

static int solve(const inputs_t *inputs, answer_t *answer, failure_t *why) {
    audience_t audience;
    storage_problem_t problem;
    storage_design_t design;
    int status = EXIT_USAGE;
    if (hierarchy_read(inputs, &audience, &problem, answer, why))
        status = storage_design(&problem, &design, why) ? EXIT_DONE : EXIT_FAILED;
    if (status == EXIT_DONE)
        describe(&problem, &design, answer);
    audience_free(&audience);
    return status;
}

const subject_t storage_subject = {
    .name = "storage",
    .summary = "the drives, disk and bandwidth that meet a start-up delay goal",
    .example = "--rate 20/h --titles 500 --delay 2min --length 90min --size 1GB",
    .flags = {HIERARCHY_FLAGS, {.flag = FLAG_ARM_TIME}},
    .solve = solve,
    .axes = {FLAG_RATE, FLAG_DELAY},
    .panels = {{"Bandwidth", {"library_bytes_per_s", "disk_bytes_per_s"}},
               {"Disk space", {"storage_bytes"}},
               {"Shares", {"miss_probability", "drive_use", "overflow_probability"}}},
};
