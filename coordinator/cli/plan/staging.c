#include "common/model/staging.h"
#include "common/base/memory.h"
#include "coordinator/cli/plan/audience.h"
#include "coordinator/cli/plan/subject.h"

#include <math.h>

static void describe_pipeline(const inputs_t *inputs, const staging_t *staging, answer_t *answer) {
    answer_add(answer, "cycle_s", "Cycle", QUANTITY_SECONDS, staging_cycle_s(staging));
    answer_add(answer, "pcr", "Drive rate over bitrate (PCR)", QUANTITY_NUMBER, staging_pcr(staging));
    answer_add(answer, "fragment_bytes", "Read in a cycle", QUANTITY_BYTES, staging_fragment_bytes(staging));
    answer_add(answer, "head_bytes", "Head", QUANTITY_BYTES, staging_head_bytes(staging));
    if (inputs->given[FLAG_DISK_RATE])
        answer_add(answer, "staging_buffer_bytes", "Staging buffer", QUANTITY_BYTES,
                   staging_buffer_bytes(staging, inputs->value[FLAG_DRIVES], inputs->value[FLAG_DISK_RATE]));
}

static bool describe_sections(const inputs_t *inputs, const audience_t *audience, const staging_t *staging,
                              const double *sizes, double stage_bytes, answer_t *answer, failure_t *why) {
    staging_sections_t sections;
    double hot_share = 0, disk_bytes = inputs->value[FLAG_DISK];
    if (!staging_sections(staging, disk_bytes - stage_bytes, sizes, audience->titles.count, &sections))
        return failure_set(why, "a disk of %s is too small: the heads take %s and the stage section %s",
                           quantity_format(disk_bytes, QUANTITY_BYTES).text,
                           quantity_format(sections.head_bytes, QUANTITY_BYTES).text,
                           quantity_format(stage_bytes, QUANTITY_BYTES).text);
    for (size_t i = 0; i < sections.hot_titles; i++)
        hot_share += shares_at(&audience->titles, i);
    answer_add(answer, "head_section_bytes", "Head section", QUANTITY_BYTES, sections.head_bytes);
    answer_add(answer, "hot_section_bytes", "Hot section", QUANTITY_BYTES, sections.hot_bytes);
    answer_add(answer, "hot_titles", "  titles in it", QUANTITY_COUNT, (double)sections.hot_titles);
    answer_add(answer, "hot_share", "  their requests", QUANTITY_FRACTION, fmin(1, hot_share));
    return true;
}

/* The stage section is sized for the largest title. */
static bool describe(const inputs_t *inputs, const audience_t *audience, answer_t *answer, failure_t *why) {
    staging_t staging = {inputs->value[FLAG_BLOCK], audience->mean.bytes_per_s,
                         inputs->value[FLAG_DRIVE_RATE], inputs->value[FLAG_LATENCY]};
    if (staging_pcr(&staging) < 1)
        return failure_set(
            why, "the drive is slower than the bitrate, so no head of a fixed size can hide a recall");
    double *sizes = NEW_ARRAY(double, audience->titles.count), largest_bytes = 0;
    for (size_t i = 0; i < audience->titles.count; i++) {
        sizes[i] = audience_title(audience, i).size_bytes;
        largest_bytes = fmax(largest_bytes, sizes[i]);
    }
    staging_recall_t recall = staging_recall(&staging, largest_bytes);
    staging_stage_t stage = staging_stage(&staging, inputs->value[FLAG_DRIVES], largest_bytes);
    describe_pipeline(inputs, &staging, answer);
    answer_add(answer, "k_space_bytes", "A recall's peak (K_SPACE)", QUANTITY_BYTES, recall.peak_bytes);
    answer_add(answer, "peak_cycle", "  in cycle", QUANTITY_COUNT, recall.peak_cycle);
    answer_add(answer, "stage_section_bytes", "Stage section", QUANTITY_BYTES, stage.dynamic_bytes);
    answer_add(answer, "basic_stage_section_bytes", "  under BRP", QUANTITY_BYTES, stage.basic_bytes);
    bool good = !inputs->given[FLAG_DISK] ||
                describe_sections(inputs, audience, &staging, sizes, stage.dynamic_bytes, answer, why);
    free(sizes);
    return good;
}

static int solve(const inputs_t *inputs, answer_t *answer, failure_t *why) {
    inputs_t filled = *inputs;
    if (!inputs->given[FLAG_DISK] && !inputs->given[FLAG_TITLES]) { /* only the sections need a catalogue */
        filled.text[FLAG_TITLES] = "1";
        filled.value[FLAG_TITLES] = 1;
    }
    audience_t audience;
    int status = EXIT_USAGE;
    if (audience_read(&filled, AUDIENCE_BYTES, &audience, answer, why))
        status = describe(inputs, &audience, answer, why) ? EXIT_DONE : EXIT_FAILED;
    audience_free(&audience);
    return status;
}

const subject_t staging_subject = {
    .name = "staging",
    .summary = "heads, buffers and the hot, head and stage sections of a repository's disk",
    .example = "--bitrate 8Mb/s --length 90min --drive-rate 400MB/s --latency 150s --drives 4 --titles 20000 "
               "--disk 20TB",
    .flags = {{FLAG_DRIVE_RATE, .required = true},
              {FLAG_LATENCY, .required = true},
              {FLAG_DRIVES, .fallback = "1"},
              {FLAG_BLOCK, .fallback = "256KiB"},
              {FLAG_DISK_RATE, .help = "the disk's rate, to find the staging buffer"},
              {FLAG_DISK, .help = "the disk's size, to find its sections"},
              AUDIENCE_TITLE_FLAGS,
              {.flag = FLAG_TITLES},
              {FLAG_POPULARITY, .fallback = "uniform"},
              AUDIENCE_FILE_FLAGS},
    .solve = solve,
    .axes = {FLAG_LATENCY, FLAG_DRIVE_RATE},
    .panels = {{"Sections", {"hot_section_bytes", "head_section_bytes", "stage_section_bytes"}},
               {"Head", {"head_bytes"}}},
};
