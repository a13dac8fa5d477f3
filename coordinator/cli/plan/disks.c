#include "common/model/disks.h"
#include "coordinator/cli/plan/subject.h"

#include <math.h>

static int solve(const inputs_t *inputs, answer_t *answer, failure_t *why) {
    const double *value = inputs->value;
    disks_t model = {value[FLAG_BUFFER], value[FLAG_ACCESS], value[FLAG_DISK_RATE], value[FLAG_BITRATE],
                     value[FLAG_STRIPE]};
    if (inputs->given[FLAG_DISKS] == inputs->given[FLAG_STREAMS]) {
        failure_write(why, "give either --disks, to find the streams, or --streams, to find the disks");
        return EXIT_USAGE;
    }
    double disks = inputs->given[FLAG_DISKS] ? value[FLAG_DISKS] : disks_needed(&model, value[FLAG_STREAMS]);
    if (model.stripe > disks) {
        failure_write(why, "--stripe %.0f needs at least as many --disks", model.stripe);
        return EXIT_USAGE;
    }
    double by_disk = disks_streams(&model, disks);
    double by_link = inputs->given[FLAG_LINK] ? disks_link_streams(&model, value[FLAG_LINK]) : INFINITY;
    if (by_link < value[FLAG_STREAMS]) {
        failure_write(why, "the link carries only %.0f streams, however many disks there are; %.0f need %s",
                      by_link, value[FLAG_STREAMS],
                      quantity_format(value[FLAG_STREAMS] * value[FLAG_BITRATE], QUANTITY_BYTES_PER_S).text);
        return EXIT_FAILED;
    }
    double streams = fmin(by_disk, by_link);
    answer_add(answer, "streams", "Streams", QUANTITY_COUNT, streams);
    answer_add(answer, "disk_streams", "  by the disks", QUANTITY_COUNT, by_disk);
    answer_add(answer, "link_streams", "  by the link", QUANTITY_COUNT, by_link);
    answer_add(answer, "disks", "Disks", QUANTITY_COUNT, disks);
    answer_add(answer, "bytes_per_s", "Throughput", QUANTITY_BYTES_PER_S, streams * model.stream_bytes_per_s);
    answer_add(answer, "read_bytes", "One read", QUANTITY_BYTES, model.buffer_s * model.stream_bytes_per_s);
    return EXIT_DONE;
}

const subject_t disks_subject = {
    .name = "disks",
    .summary = "the streams that a set of disks and a link carry, or the disks that streams need",
    .example = "--disks 8 --buffer 5s --access 16ms --disk-rate 446Mb/s --bitrate 6Mb/s",
    .flags = {{.flag = FLAG_DISKS},
              {.flag = FLAG_STREAMS},
              {FLAG_BUFFER, .required = true},
              {FLAG_ACCESS, .required = true},
              {FLAG_DISK_RATE, .required = true},
              {FLAG_BITRATE, .required = true},
              {FLAG_STRIPE, .fallback = "1"},
              {.flag = FLAG_LINK}},
    .solve = solve,
    .axes = {FLAG_BUFFER},
    .panels = {{"Streams", {"streams", "disk_streams", "link_streams"}}, {"Disks", {"disks"}}},
};
