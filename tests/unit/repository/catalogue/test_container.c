/* Container indexes, against what ffprobe says of files that ffmpeg made, and against damaged ones. */
#include "common/base/files.h"
#include "common/base/memory.h"
#include "common/base/process.h"
#include "common/base/rng.h"
#include "repository/catalogue/container.h"
#include "tests/unit/unit.h"

#include <math.h>

enum { SECONDS = 12, MUTATIONS = 150 };

typedef struct {
    const char *name, *option, *value;
    bool gives_duration, has_index_last;
} sample_t;

static const sample_t samples[] = {
    {"last.mp4", "-f", "mp4", true, true},
    {"first.mp4", "-movflags", "faststart", true, false},
    {"fragments.mp4", "-movflags", "frag_keyframe+empty_moov", false, true},
    {"a.mkv", "-f", "matroska", true, true},
    {"live.mkv", "-live", "1", true, false},
    {"a.ts", "-f", "mpegts", true, true},
    {"a.m2ts", "-mpegts_m2ts_mode", "1", true, true},
    {"a.mxf", "-f", "mxf", false, true},
    {"late.mp4", "-output_ts_offset", "3600", true, true},
    {"late.mkv", "-output_ts_offset", "3600", true, true},
    {"late.ts", "-output_ts_offset", "3600", true, true},
};

typedef struct {
    text_t bytes;
    uint64_t read_bytes;
} memory_file_t;

static bool read_memory(void *file, void *data, size_t size, uint64_t offset) {
    memory_file_t *self = file;
    assert_true(offset <= self->bytes.length && size <= self->bytes.length - offset);
    memcpy(data, self->bytes.data + offset, size);
    self->read_bytes += size;
    return true;
}

static void run(const char *const *argv, text_t *output) {
    failure_t why;
    if (!process_run(&(process_t){.argv = argv, .limit_s = 120, .output = output}, &why))
        fail_msg("%s", why.text);
}

/* One encoding for all the samples. Its first third is noise, and takes most of the bytes. */
static int make_samples(void **state) {
    unit_make_folder(state);
    const char **argv = NULL;
    size_t count = 0;
    const char *source =
        "testsrc=size=160x96:rate=25:duration=12,noise=alls=40:allf=t:enable='lt(t,4)'[out0];"
        "sine=sample_rate=48000:duration=12[out1]";
    const char *const start[] = {"ffmpeg", "-v", "error", "-f", "lavfi", "-i", source};
    char *paths[COUNT_OF(samples)];
    for (size_t i = 0; i < COUNT_OF(start); i++)
        *APPEND(argv, count) = start[i];
    for (size_t i = 0; i < COUNT_OF(samples); i++) {
        paths[i] = string_format("%s/%s", (char *)*state, samples[i].name);
        const char *audio = strstr(samples[i].name, "mxf") ? "pcm_s16le" : "mp2";
        const char *const output[] = {
            "-c:v", "mpeg2video",      "-q:v",           "3",     "-g", "10", "-c:a", audio, "-b:a",
            "32k",  samples[i].option, samples[i].value, paths[i]};
        for (size_t j = 0; j < COUNT_OF(output); j++)
            *APPEND(argv, count) = output[j];
    }
    *APPEND(argv, count) = NULL;
    run(argv, NULL);
    for (size_t i = 0; i < COUNT_OF(samples); i++)
        free(paths[i]);
    free(argv);
    return 0;
}

static memory_file_t load(const char *folder, const sample_t *sample) {
    memory_file_t file = {0};
    char *path = string_format("%s/%s", folder, sample->name);
    assert_true(files_read(path, 1 << 26, &file.bytes, NULL));
    free(path);
    return file;
}

static title_t *describe(memory_file_t *file, container_t *container) {
    container_read(container, &(container_file_t){read_memory, file, file->bytes.length, false});
    title_t *title = title_new("sample");
    title->size = file->bytes.length;
    title->duration_s = container->duration_s > 0 ? container->duration_s : SECONDS;
    title->marks = timeline_marks(container->timeline, title->duration_s, &title->mark_count);
    container_free(container);
    return title;
}

/* The most by which the title's idea of a video packet's time is wrong. */
static double worst_error_s(const char *folder, const sample_t *sample, const title_t *title) {
    char *path = string_format("%s/%s", folder, sample->name);
    text_t packets = {0};
    run((const char *[]){"ffprobe", "-v", "error", "-select_streams", "v", "-show_entries",
                         "packet=pts_time,pos", "-of", "csv=p=0", path, NULL},
        &packets);
    double worst_s = 0, first_s = strtod(packets.data, NULL);
    size_t count = 0;
    for (char *rest = NULL, *line = strtok_r(packets.data, "\n", &rest); line;
         line = strtok_r(NULL, "\n", &rest)) {
        double time_s = strtod(line, &line) - first_s;
        worst_s = fmax(worst_s, fabs(title_time_at(title, strtoull(line + 1, NULL, 10)) - time_s));
        count++;
    }
    assert_int_equal(count, SECONDS * 25);
    text_free(&packets);
    free(path);
    return worst_s;
}

static void marks_follow_a_varying_bitrate(void **state) {
    for (const sample_t *sample = samples; sample < samples + COUNT_OF(samples); sample++) {
        memory_file_t file = load(*state, sample);
        container_t container;
        title_t *title = describe(&file, &container);
        double error_s = worst_error_s(*state, sample, title);
        print_message("%s: %zu marks, wrong by %.2f s; read %.0f%%\n", sample->name, title->mark_count,
                      error_s, 100.0 * (double)file.read_bytes / (double)title->size);
        assert_true(container.is_media);
        assert_near(container.duration_s, sample->gives_duration ? SECONDS : 0, 0.02);
        assert_true(error_s < 1);
        assert_true(file.read_bytes < title->size / 3);

        bool has_last_block = false;
        for (size_t i = 0; i < container.index_count; i++)
            has_last_block |= container.index[i].end == block_count(title->size);
        assert_int_equal(has_last_block, sample->has_index_last);
        title_release(&title);
        text_free(&file.bytes);
    }
}

static void a_clock_that_jumps_ahead_takes_no_time(void **state) {
    memory_file_t file = load(*state, &(sample_t){.name = "a.ts"}),
                  late = load(*state, &(sample_t){.name = "late.ts"});
    text_add_bytes(&file.bytes, late.bytes.data, late.bytes.length);
    container_t container;
    title_t *title = describe(&file, &container);
    assert_near(title->duration_s, 2 * SECONDS, 0.1);
    title_release(&title);
    text_free(&file.bytes);
    text_free(&late.bytes);
}

static void a_recording_that_was_cut_off_has_the_duration_of_what_is_there(void **state) {
    memory_file_t file = load(*state, &(sample_t){.name = "live.mkv"});
    container_t container;
    title_t *whole = describe(&file, &container);
    file.bytes.length = title_offset_at(whole, 7.3);
    title_t *part = describe(&file, &container);
    assert_near(part->duration_s, 7.3, 0.1);
    title_release(&whole);
    title_release(&part);
    text_free(&file.bytes);
}

static void check_bounds(memory_file_t *file) {
    container_t container;
    title_t *title = describe(file, &container);
    title_mark_t last = {0, 0};
    for (size_t i = 0; i < title->mark_count; last = title->marks[i++]) {
        assert_true(title->marks[i].offset > last.offset && title->marks[i].offset < title->size);
        assert_true(title->marks[i].time_s > last.time_s && title->marks[i].time_s < title->duration_s);
    }
    for (size_t i = 0; i < container.index_count; i++)
        assert_true(container.index[i].first < container.index[i].end &&
                    container.index[i].end <= block_count(title->size));
    title_release(&title);
}

static void damage_gives_nothing_out_of_bounds(void **state) {
    rng_t rng = {7};
    for (const sample_t *sample = samples; sample < samples + COUNT_OF(samples); sample++) {
        memory_file_t file = load(*state, sample);
        size_t size = file.bytes.length;
        for (int round = 0; round < MUTATIONS; round++) {
            size_t depth = rng_below(&rng, 1ULL << (4 + rng_below(&rng, 10)));
            char *byte = &file.bytes.data[round % 2 ? depth : size - 1 - depth], was = *byte;
            *byte = (char)(round % 3 ? rng_next(&rng) : 0xFF);
            file.bytes.length = round % 5 ? size : rng_below(&rng, 1ULL << rng_below(&rng, 19));
            check_bounds(&file);
            *byte = was;
        }
        text_free(&file.bytes);
    }
}

TEST(a_jagged_timeline_keeps_within_its_marks) {
    rng_t rng = {1};
    timeline_t *timeline = timeline_open(1ULL << 36);
    double time_s = 0;
    for (uint64_t offset = 0; offset < 1ULL << 36; offset += 1 << 24)
        timeline_add(timeline, offset, time_s += rng_exponential(&rng, 2));
    size_t count;
    free(timeline_marks(timeline, time_s + 1, &count));
    assert_in_range(count, TIMELINE_MAX_MARKS / 4, TIMELINE_MAX_MARKS);
    timeline_close(&timeline);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(marks_follow_a_varying_bitrate),
        cmocka_unit_test(a_clock_that_jumps_ahead_takes_no_time),
        cmocka_unit_test(a_recording_that_was_cut_off_has_the_duration_of_what_is_there),
        cmocka_unit_test(damage_gives_nothing_out_of_bounds),
        cmocka_unit_test(a_jagged_timeline_keeps_within_its_marks),
    };
    return cmocka_run_group_tests(tests, make_samples, unit_remove_folder);
}
