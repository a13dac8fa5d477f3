#include "coordinator/cli/plan/hierarchy.h"

#include "common/base/memory.h"

#include <math.h>

bool hierarchy_read(const inputs_t *inputs, audience_t *audience, storage_problem_t *problem,
                    answer_t *answer, failure_t *why) {
    static const char *const stagings[] = {"complete", "stream", "trail"}, *const queues[] = {"mm", "md"};
    size_t staging, queue;
    bool on_misses = inputs->given[FLAG_MISS_DELAY];
    if (!audience_read(inputs, AUDIENCE_RATE | AUDIENCE_BYTES, audience, answer, why) ||
        !inputs_not_both(inputs, FLAG_DELAY, FLAG_MISS_DELAY, why) ||
        !inputs_not_both(inputs, FLAG_LATE, FLAG_MISS_DELAY, why) ||
        (!on_misses && !inputs_need(inputs, FLAG_DELAY, why)) ||
        !inputs_choice(inputs, FLAG_STAGING, stagings, COUNT_OF(stagings), &staging, why) ||
        !inputs_choice(inputs, FLAG_QUEUE, queues, COUNT_OF(queues), &queue, why))
        return false;
    if (inputs->given[FLAG_OVERFLOW] && (staging != STORAGE_TRAIL || inputs->given[FLAG_DISK]))
        return failure_set(why, "--overflow goes with --staging trail, and without --disk");
    if (inputs->value[FLAG_ARM_TIME] > inputs->value[FLAG_EXCHANGE])
        return failure_set(why, "--arm-time is a part of --exchange, and cannot be longer");
    *problem = (storage_problem_t){
        .requests_per_s = audience->requests_per_s,
        .titles = audience->titles.count,
        .shares = audience->titles.values,
        .length_s = audience->mean.length_s,
        .title_bytes = audience->mean.size_bytes,
        .stream_bytes_per_s = audience->mean.bytes_per_s,
        .spare = inputs->given[FLAG_SPARE] ? inputs->value[FLAG_SPARE] : STORAGE_CHOOSE_SPARE,
        .staging = (storage_staging_t)staging,
        .service = (queue_service_t)queue,
        .goal = on_misses                  ? STORAGE_MEAN_MISS_DELAY
                : inputs->given[FLAG_LATE] ? STORAGE_LATE_SHARE
                                           : STORAGE_MEAN_DELAY,
        .delay_s = inputs->value[on_misses ? FLAG_MISS_DELAY : FLAG_DELAY],
        .late_probability = inputs->value[FLAG_LATE],
        .drives = inputs->value[FLAG_DRIVES],
        .drive_bytes_per_s = inputs->value[FLAG_DRIVE_RATE],
        .exchange_s = inputs->value[FLAG_EXCHANGE],
        .arm_s = inputs->value[FLAG_ARM_TIME],
        .storage_bytes = inputs->value[FLAG_DISK],
        .overflow_probability = inputs->value[FLAG_OVERFLOW],
    };
    return true;
}

void hierarchy_note(const storage_problem_t *problem, const storage_slots_t *disk,
                    const storage_library_t *library, answer_t *answer) {
    if (!library->meets_goal)
        answer_note(
            answer,
            "These drives do not meet the goal. Leave out --drives or --drive-rate to find what does.");
    if (disk->miss_probability == 0)
        answer_note(
            answer,
            "Every title that is asked for fits on the disk, so the library has only to fill it once.");
    if (disk->slot_wait_s > problem->delay_s / 4)
        answer_note(
            answer,
            "Viewers also wait %s for a slot, which the delay leaves out. Raise --spare, or leave it out.",
            quantity_format(disk->slot_wait_s, QUANTITY_SECONDS).text);
    if (problem->staging != STORAGE_COMPLETE &&
        fabs(library->drive_bytes_per_s / problem->stream_bytes_per_s - 1) < 1e-9)
        answer_note(answer,
                    "The drives are held at the bitrate, the slowest that can feed a viewer; fewer may do.");
}
