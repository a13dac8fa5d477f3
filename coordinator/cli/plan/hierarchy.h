/* The flags that `plan storage` and `plan outage` share. */
#pragma once

#include "common/model/storage.h"
#include "coordinator/cli/plan/audience.h"

// clang-format off
#define HIERARCHY_FLAGS                                                                               \
    AUDIENCE_FLAGS("uniform"), AUDIENCE_TITLE_FLAGS,                                                  \
    {.flag = FLAG_DELAY}, {.flag = FLAG_MISS_DELAY}, {.flag = FLAG_LATE}, {.flag = FLAG_SPARE},       \
    {FLAG_DISK, .help = "a disk's size; the least is found if not given"},                            \
    {FLAG_DRIVES, .help = "independent drives in a library; one, or as many as --drive-rate needs"},  \
    {FLAG_DRIVE_RATE, .help = "a drive's reading rate; found if not given"},                          \
    {FLAG_EXCHANGE, .fallback = "0s"}, {FLAG_STAGING, .fallback = "complete"},                        \
    {FLAG_QUEUE, .fallback = "mm"}, {FLAG_OVERFLOW, .fallback = "0.1%"}
// clang-format on

/* `problem` points into `audience`, which the caller frees either way. */
bool hierarchy_read(const inputs_t *inputs, audience_t *audience, storage_problem_t *problem,
                    answer_t *answer, failure_t *why);

/* Says what the figures alone would hide. */
void hierarchy_note(const storage_problem_t *problem, const storage_slots_t *disk,
                    const storage_library_t *library, answer_t *answer);
