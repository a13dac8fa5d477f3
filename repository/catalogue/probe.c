#include "repository/catalogue/probe.h"

#include "common/base/files.h"
#include "common/base/log.h"
#include "common/base/memory.h"
#include "common/base/process.h"
#include "common/metrics/metrics.h"
#include "repository/catalogue/container.h"

#include <stdio.h>
#include <unistd.h>

METRIC(failures, METRIC_COUNTER, "coldreel_probe_failures_total",
       "Titles whose duration could not be found, and which are served at the default bitrate.")

enum { MAX_WARNINGS = 100 };
static const double quick_limit_s = 1, patient_limit_s = 30, tape_limit_s = 300;
static const double min_duration_s = 0.01, max_duration_s = 30 * 86400;

/* Formats that hold their own media. A playlist could make ffprobe open other files. */
static const char formats[] =
    "mov,matroska,mpegts,mxf,avi,flv,ogg,mp3,flac,wav,w64,aiff,caf,aac,ac3,eac3,dts,"
    "mpeg,mpegvideo,asf,dv,gxf,nut,rm,ivf,yuv4mpegpipe,wtv,wv,ape,amr";

static bool ends_with_any(const char *id, const char *const *endings, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (string_ends_with_any_case(id, endings[i]))
            return true;
    return false;
}

bool probe_is_wanted(const title_t *title) {
    static const char *const endings[] = {".m3u8", ".m3u", ".mpd", ".m4s",  ".key", ".srt",  ".vtt", ".ass",
                                          ".ssa",  ".sub", ".idx", ".ttml", ".jpg", ".jpeg", ".png", ".gif",
                                          ".webp", ".txt", ".md",  ".nfo",  ".xml", ".json", ".pdf", ".html"};
    return title->kind == TITLE_FILE && title->size && !title->probed &&
           !ends_with_any(title->id, endings, COUNT_OF(endings));
}

/* These formats have a signature. Where it is missing, a process would be started for nothing. */
static bool is_hopeless(const char *id, const container_t *container) {
    static const char *const endings[] = {".mp4", ".m4v", ".mov", ".mkv", ".webm"};
    return !container->is_media && ends_with_any(id, endings, COUNT_OF(endings));
}

/* ffprobe is given our descriptor, so it reads the file that was checked, whatever its name. */
static double run_ffprobe(int fd, double limit_s, const atomic_bool *cancel, failure_t *why) {
    char input[64];
    snprintf(input, sizeof input, "/proc/%d/fd/%d", getpid(), fd);
    const char *const argv[] = {"ffprobe",
                                "-v",
                                "error",
                                "-protocol_whitelist",
                                "file",
                                "-format_whitelist",
                                formats,
                                "-show_entries",
                                "format=duration",
                                "-of",
                                "csv=p=0",
                                input,
                                NULL};
    text_t output = {0};
    bool ran = process_run(&(process_t){argv, limit_s, &output, cancel}, why);
    double duration_s = ran ? strtod(output.data, NULL) : 0;
    text_free(&output);
    if (duration_s >= min_duration_s && duration_s <= max_duration_s)
        return duration_s;
    if (ran)
        failure_write(why, "ffprobe found no duration");
    return 0;
}

static void warn(const char *id, const failure_t *why) {
    metric_add(&failures, 1);
    double count = metric_value(&failures);
    log_write(count <= MAX_WARNINGS ? LOG_LEVEL_WARNING : LOG_LEVEL_DEBUG,
              "%s is served at the default bitrate: %s", id, why->text);
    if (count == MAX_WARNINGS)
        log_warning("more titles that cannot be probed are counted in %s", failures.name);
}

static bool read_file(void *fd, void *data, size_t size, uint64_t offset) {
    return files_read_at(*(int *)fd, data, size, offset);
}

static bool is_unchanged(const copy_t *copy, int fd) {
    struct stat status;
    return fstat(fd, &status) == 0 && library_stamp(copy->library, &status) == copy->stamps[0];
}

/* False if there is nothing to record. */
static bool describe(copy_t *copy, int fd, probe_effort_t effort, const atomic_bool *cancel) {
    title_t *title = copy->title;
    bool on_tape = !library_root(copy->library);
    container_t container;
    container_read(&container, &(container_file_t){read_file, &fd, title->size, on_tape});
    if (container.duration_s == 0 && effort == PROBE_QUICKLY && container.is_media)
        container.duration_s = run_ffprobe(fd, quick_limit_s, cancel, NULL);
    if (container.duration_s == 0 && effort == PROBE_PATIENTLY) {
        failure_t why = {"it does not start as a video does"};
        if (!is_hopeless(title->id, &container))
            container.duration_s = run_ffprobe(fd, on_tape ? tape_limit_s : patient_limit_s, cancel, &why);
        if (container.duration_s == 0 && !*cancel)
            warn(title->id, &why);
    }
    if (container.duration_s > 0) {
        title->probed = true;
        title->duration_s = container.duration_s;
        title->marks = timeline_marks(container.timeline, title->duration_s, &title->mark_count);
    }
    memcpy(title->head, container.index, sizeof container.index);
    title->head_count = container.index_count;
    container_free(&container);
    return (title->probed || container.is_media || effort != PROBE_QUICKLY) && !*cancel;
}

void probe_title(records_t *records, place_t place, const char *root, const char *id, probe_effort_t effort,
                 const atomic_bool *cancel) {
    copy_t *copy = records_get(records, place, id);
    int fd = copy && probe_is_wanted(copy->title) ? library_open_below(root, id) : -1;
    if (fd >= 0 && is_unchanged(copy, fd) && describe(copy, fd, effort, cancel) && is_unchanged(copy, fd))
        records_amend(records, copy);
    if (fd >= 0)
        close(fd);
    copy_free(&copy);
}
