#include "repository/transfers/streams.h"

#include "common/base/clock.h"
#include "common/metrics/metrics.h"

METRIC(sent_bytes, METRIC_COUNTER, "coldreel_repository_sent_bytes_total",
       "Bytes of titles put on the wire. A multicast block counts once.")
METRIC_BY(open_streams, METRIC_GAUGE, "coldreel_repository_streams",
          "Streams now open: transfer, patch, repair, prefetch, head or channel.", "kind")
METRIC_BY(stream_seconds, METRIC_COUNTER, "coldreel_repository_stream_seconds_total",
          "Time for which streams were open. Its rate is the mean number of streams.", "kind")

static const char *const names[STREAM_KINDS] = {"transfer", "patch", "repair", "prefetch", "head", "channel"};

static struct {
    metric_t *open, *seconds;
    double counted_s;
} kinds[STREAM_KINDS];

static void change(stream_kind_t kind, int by) {
    if (!kinds[kind].open) {
        kinds[kind].open = metric_child(&open_streams, names[kind], NULL);
        kinds[kind].seconds = metric_child(&stream_seconds, names[kind], NULL);
    }
    double now_s = clock_now_s();
    metric_add(kinds[kind].seconds, metric_value(kinds[kind].open) * (now_s - kinds[kind].counted_s));
    kinds[kind].counted_s = now_s;
    metric_add(kinds[kind].open, by);
}

void streams_begin(stream_kind_t kind) {
    change(kind, 1);
}

void streams_end(stream_kind_t kind) {
    change(kind, -1);
}

void streams_count_sent(size_t bytes) {
    metric_add(&sent_bytes, (double)bytes);
}

void streams_integrate(void) {
    for (stream_kind_t kind = 0; kind < STREAM_KINDS; kind++)
        change(kind, 0);
}
