#include "coordinator/cli/serve/samples.h"

#include "common/base/files.h"
#include "common/base/memory.h"
#include "common/base/options.h"
#include "common/base/process.h"
#include "coordinator/cli/commands.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define H264 "-c:v libx264 -preset ultrafast -crf 28 -g 48 -c:a aac -aac_coder fast -b:a 48k"

typedef struct {
    const char *name;
    const char *playlist; /* within it, for a folder */
    const char *picture;  /* an ffmpeg source */
    const char *options;  /* separated by spaces */
} sample_t;

static const sample_t samples[] = {
    {"test-card.mp4", NULL, "testsrc2=size=480x270:rate=24", H264 " -movflags +faststart -f mp4"},
    {"counter.mkv", NULL, "testsrc=size=320x180:rate=24", H264 " -f matroska"},
    {"small-card.webm", NULL, "testsrc2=size=256x144:rate=12",
     "-c:v libvpx -deadline realtime -cpu-used 16 -b:v 300k -g 48 -c:a libopus -compression_level 0 -f webm"},
    {"colour-bars", "index.m3u8", "smptebars=size=320x180:rate=12",
     H264 " -f hls -hls_time 4 -hls_playlist_type vod"},
};

static atomic_bool interrupted;

static void interrupt(int number) {
    (void)number;
    interrupted = true;
}

/* On one thread: libvpx's threads spin, which takes minutes on a busy machine. */
static bool encode(const sample_t *sample, const char *output, failure_t *why) {
    char *words = string_format(
        "ffmpeg -nostdin -loglevel error -y -f lavfi -i %s -f lavfi -i "
        "sine=frequency=220:beep_factor=2:sample_rate=24000 -t 30 -threads 1 -pix_fmt yuv420p %s",
        sample->picture, sample->options);
    const char **argv = NULL;
    size_t count = 0;
    for (char *rest = words; rest;)
        *APPEND(argv, count) = strsep(&rest, " ");
    *APPEND(argv, count) = output;
    *APPEND(argv, count) = NULL;
    bool done = process_run(&(process_t){.argv = argv, .limit_s = 300, .cancel = &interrupted}, why);
    free(argv);
    free(words);
    return done;
}

static bool make_sample(const sample_t *sample, const char *folder, const char *path, failure_t *why) {
    char *draft = string_format("%s/.draft", folder);
    /* With "file:", a folder's name is taken for neither an option nor a protocol. */
    char *output = sample->playlist ? string_format("file:%s/%s", draft, sample->playlist)
                                    : string_format("file:%s", draft);
    files_remove_tree(draft);
    bool done = files_make_folders(sample->playlist ? draft : folder, why) && encode(sample, output, why);
    if (done && rename(draft, path) != 0)
        done = failure_set(why, "cannot write %s: %s", path, strerror(errno));
    files_remove_tree(draft);
    free(output);
    free(draft);
    return done;
}

bool samples_make(const char *folder, failure_t *why) {
    /* ffmpeg has a process group of its own, so Ctrl-C would leave it running. */
    sighandler_t on_interrupt = signal(SIGINT, interrupt), on_terminate = signal(SIGTERM, interrupt);
    bool done = true;
    for (size_t i = 0; done && i < COUNT_OF(samples); i++) {
        char *path = string_format("%s/%s", folder, samples[i].name);
        if (access(path, F_OK) != 0) {
            fprintf(stderr, "Making the sample %s\n", samples[i].name);
            done = make_sample(&samples[i], folder, path, why);
        }
        free(path);
    }
    signal(SIGINT, on_interrupt);
    signal(SIGTERM, on_terminate);
    return (done && !interrupted) ||
           failure_set(why, "cannot make the sample clips: %s", interrupted ? "interrupted" : why->text);
}

int samples_main(int argc, char **argv) {
    const command_line_t line = {
        .command = "coldreel samples",
        .usage = "DIR",
        .summary = "Makes sample clips in DIR with ffmpeg: MP4, MKV, WebM and an HLS folder.",
        .min_operands = 1,
        .max_operands = 1,
    };
    int status = options_parse(&line, &argc, argv);
    if (status != OPTIONS_GO_ON)
        return status;
    failure_t why;
    if (samples_make(argv[1], &why))
        return EXIT_DONE;
    fprintf(stderr, "coldreel samples: %s\n", why.text);
    return EXIT_FAILED;
}
