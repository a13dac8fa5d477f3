#include "coordinator/cli/plan/flags.h"

#include "common/base/memory.h"
#include "common/base/text.h"

#include <string.h>
#include <strings.h>

#define WORDS(placeholder) .words = (placeholder)
#define NUMBER .kind = QUANTITY_NUMBER
#define WHOLE(limit) .kind = QUANTITY_COUNT, .most = (limit)
#define TIME .kind = QUANTITY_SECONDS
#define SIZE .kind = QUANTITY_BYTES
#define SPEED .kind = QUANTITY_BYTES_PER_S
#define FREQUENCY .kind = QUANTITY_PER_S
#define SHARE .kind = QUANTITY_FRACTION
#define OR_ZERO .may_be_zero = true

const flag_info_t flag_infos[FLAG_COUNT] = {
    [FLAG_RATE] = {"rate", "requests at all edges together, such as 20/h", FREQUENCY},
    [FLAG_TITLES] = {"titles", "titles in the catalogue", WHOLE(1e7)},
    [FLAG_POPULARITY] = {"popularity", "uniform, zipf:0.78, geometric:0.98, 80/20 or classes:10=70,90=30",
                         WORDS("SHAPE")},
    [FLAG_LENGTH] = {"length", "a title's playing time", TIME},
    [FLAG_SIZE] = {"size", "a title's size", SIZE},
    [FLAG_BITRATE] = {"bitrate", "a title's playing rate, such as 8Mb/s", SPEED},
    [FLAG_DEMAND] = {"demand", "a real catalogue as CSV: title, views, length, size", WORDS("FILE")},
    [FLAG_PERIOD] = {"period", "the time in which that file's views were counted", TIME},
    [FLAG_ENCODING] = {"encoding", "that file's encoding, if it is not Unicode", WORDS("NAME")},
    [FLAG_DECIMAL] = {"decimal", "that file's decimal mark, where it is unclear", WORDS("point|comma")},
    [FLAG_DELAY] = {"delay", "the goal for the mean start-up delay", TIME},
    [FLAG_MISS_DELAY] = {"miss-delay", "a goal for the mean delay of misses, instead", TIME},
    [FLAG_LATE] = {"late", "a goal instead: at most this share wait longer than --delay", SHARE},
    [FLAG_SPARE] = {"spare", "slots beyond the mean number of viewers; found if not given", WHOLE(1e9),
                    OR_ZERO},
    [FLAG_DRIVES] = {"drives", "independent drives in a library", WHOLE(1e4)},
    [FLAG_DRIVE_RATE] = {"drive-rate", "a drive's reading rate", SPEED},
    [FLAG_EXCHANGE] = {"exchange", "a drive's time for each recall, besides reading", TIME, OR_ZERO},
    [FLAG_ARM_TIME] = {"arm-time", "the part of an exchange that takes a robot arm; all if not given", TIME},
    [FLAG_STAGING] = {"staging", "complete, stream (play while staging) or trail (and delete behind)",
                      WORDS("KIND")},
    [FLAG_QUEUE] = {"queue", "recall times: mm (exponential) or md (constant)", WORDS("mm|md")},
    [FLAG_OVERFLOW] = {"overflow", "the accepted chance that trail deletion runs out of space", SHARE},
    [FLAG_DISK] = {"disk", "the disk's size", SIZE},
    [FLAG_LIBRARIES] = {"libraries", "libraries", WHOLE(2000)},
    [FLAG_LIBRARY_SHARES] = {"library-shares",
                             "unequal libraries: weights such as 5,3,1, or a shape such as zipf:0.8",
                             WORDS("SHAPE")},
    [FLAG_EDGES] = {"edges", "edges", WHOLE(1e5)},
    [FLAG_EDGE_SHARES] = {"edge-shares", "unequal edges: weights such as 5,3,1, or a shape such as zipf:0.8",
                          WORDS("SHAPE")},
    [FLAG_OUTAGE] = {"outage", "the share of the time that staging may exceed an edge's bandwidth", SHARE,
                     OR_ZERO},
    [FLAG_GAMMA] = {"gamma", "the price of storage over that of transfer, such as 0.002/min", FREQUENCY,
                    OR_ZERO},
    [FLAG_CHANNEL_PRICE] = {"channel-price", "the price of one stream, such as 0.03/min", FREQUENCY},
    [FLAG_TRANSFER_GB] = {"transfer-gb", "the price of a GB from the repository, in place of those two",
                          NUMBER},
    [FLAG_RELAY_GB] = {"relay-gb", "the price of a GB from edge to edge", NUMBER, OR_ZERO},
    [FLAG_STORAGE_GB_MONTH] = {"storage-gb-month", "the price of a GB kept at an edge for 30 days", NUMBER,
                               OR_ZERO},
    [FLAG_WAIT] = {"wait", "the longest that batching may keep a viewer waiting", TIME, OR_ZERO},
    [FLAG_SCHEME] = {"scheme", "", WORDS("NAME")},
    [FLAG_WINDOW] = {"window", "the window; the best is found if it is not given", TIME, OR_ZERO},
    [FLAG_MAX_WINDOW] = {"max-window", "the adaptive scheme's longest window; --window is its shortest",
                         TIME},
    [FLAG_BATCH] = {"batch", "the viewers that make a batch; the best is found if not given", WHOLE(1e7)},
    [FLAG_RENEGING] = {"reneging", "how patience is spread: exponential, linear or step", WORDS("KIND")},
    [FLAG_PATIENCE] = {"patience", "how long a viewer will wait, on average; for ever if not given", TIME},
    [FLAG_MIN_PATIENCE] = {"min-patience", "how long every viewer will wait", TIME, OR_ZERO},
    [FLAG_BREAK_EVEN] = {"break-even", "K: the viewers whose fees pay for a channel", NUMBER, OR_ZERO,
                         .most = 1e6},
    [FLAG_SLOTS] = {"slots", "the titles that the staging disk has room for", WHOLE(1e7)},
    [FLAG_LATENCY] = {"latency", "a drive's start-up time", TIME, OR_ZERO},
    [FLAG_READ_RATE] = {"read-rate",
                        "the disk's rate for one viewer, in titles: 0.09/min; the best if not given",
                        FREQUENCY},
    [FLAG_BLOCK] = {"block", "what a viewer plays in one cycle", SIZE},
    [FLAG_DISKS] = {"disks", "disks", WHOLE(1e6)},
    [FLAG_STREAMS] = {"streams", "the streams to carry, to find the disks instead", WHOLE(1e9)},
    [FLAG_BUFFER] = {"buffer", "the playing time that a stream reads at once", TIME},
    [FLAG_ACCESS] = {"access", "a disk's seek and rotation time", TIME, OR_ZERO},
    [FLAG_DISK_RATE] = {"disk-rate", "the disk's sequential rate", SPEED},
    [FLAG_STRIPE] = {"stripe", "the disks that one read spans", WHOLE(1e6)},
    [FLAG_LINK] = {"link", "the rate of all network links together", SPEED},
};

/* The limits are far beyond any deployment, and keep every product of inputs finite. */
static const struct {
    const char *placeholder;
    double least, most;
} kinds[] = {
    [QUANTITY_NUMBER] = {"NUMBER", 1e-12, 1e12},   [QUANTITY_COUNT] = {"N", 1, 1e9},
    [QUANTITY_SECONDS] = {"TIME", 1e-6, 1e9},      [QUANTITY_BYTES] = {"SIZE", 1, 1e18},
    [QUANTITY_BYTES_PER_S] = {"RATE", 1e-3, 1e15}, [QUANTITY_PER_S] = {"N/TIME", 1e-15, 1e6},
    [QUANTITY_FRACTION] = {"SHARE", 1e-12, 1},
};

const char *flag_placeholder(flag_t flag) {
    return flag_infos[flag].words ? flag_infos[flag].words : kinds[flag_infos[flag].kind].placeholder;
}

bool flag_parse(flag_t flag, const char *text, double *value, failure_t *why) {
    const flag_info_t *info = &flag_infos[flag];
    double least = kinds[info->kind].least, most = info->most > 0 ? info->most : kinds[info->kind].most;
    if (!quantity_parse(text + (*text == '$'), info->kind, value, why))
        return failure_set(why, "--%s: %s", info->name, why->text);
    if (*value == 0)
        return info->may_be_zero || failure_set(why, "--%s must be above zero", info->name);
    if (*value < least || *value > most)
        return failure_set(why, "--%s must be at %s %s", info->name, *value > most ? "most" : "least",
                           quantity_format(*value > most ? most : least, info->kind).text);
    return true;
}

bool inputs_choice(const inputs_t *self, flag_t flag, const char *const *words, size_t count, size_t *choice,
                   failure_t *why) {
    char *word = string_copy(self->text[flag]);
    for (char *gap = word; (gap = strchr(gap, '_'));)
        *gap = '-';
    text_t all = {0};
    for (*choice = 0; *choice < count && strcasecmp(word, words[*choice]) != 0; ++*choice)
        text_format(&all, "%s%s", *choice == 0 ? "" : *choice + 1 < count ? ", " : " or ", words[*choice]);
    if (*choice == count)
        failure_write(why, "--%s is %s, not '%s'", flag_infos[flag].name, all.data, self->text[flag]);
    text_free(&all);
    free(word);
    return *choice < count;
}

bool inputs_need(const inputs_t *self, flag_t flag, failure_t *why) {
    return self->text[flag] ||
           failure_set(why, "--%s is missing: %s", flag_infos[flag].name, flag_infos[flag].help);
}

bool inputs_not_both(const inputs_t *self, flag_t one, flag_t other, failure_t *why) {
    return !self->given[one] || !self->given[other] ||
           failure_set(why, "give --%s or --%s, not both", flag_infos[one].name, flag_infos[other].name);
}
