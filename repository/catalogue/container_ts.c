/* MPEG transport streams have no index: the times of packets are sampled along the file. */
#include "common/base/memory.h"
#include "repository/catalogue/container_format.h"

enum {
    PACKET_BYTES = 188,
    SYNC_BYTE = 0x47,
    PACKETS_A_READ = 32,
    MAX_STRIDE_BYTES = 204,
    MAX_SEARCH_BYTES = 1 << 20, /* for a packet with a time */
    MAX_SAMPLES = 128,
    MIN_SAMPLE_GAP_BYTES = 64 << 10,
    TAIL_BYTES = 256 << 10, /* which players read to find the duration */
};
static const uint64_t clock_mask = (1ULL << 33) - 1;
static const double ticks_per_s = 90000, max_step_back_s = 2, max_gap_s = 10, max_duration_s = 12 * 3600;

typedef struct {
    const container_file_t *file;
    size_t first, stride; /* packets lie at first + n * stride */
    uint64_t packets, origin;
} stream_t;

static bool has_packets(bytes_t start, size_t first, size_t stride) {
    for (size_t i = 0, at = first; i < 4; i++, at += stride)
        if (at >= start.size || start.data[at] != SYNC_BYTE)
            return false;
    return true;
}

/* Packets may have a time code or parity between them, and a recording may begin in the middle of one. */
static bool find_packets(stream_t *self, bytes_t start) {
    static const size_t strides[] = {PACKET_BYTES, PACKET_BYTES + 4, MAX_STRIDE_BYTES};
    for (self->first = 0; self->first < MAX_STRIDE_BYTES; self->first++)
        for (size_t i = 0; i < COUNT_OF(strides); i++)
            if (has_packets(start, self->first, self->stride = strides[i]))
                return true;
    return false;
}

/* The decoding time in a packet that begins a frame of audio or video. */
static bool packet_time(const uint8_t *packet, uint64_t *ticks) {
    if (packet[0] != SYNC_BYTE || !(packet[1] & 0x40) || !(packet[3] & 0x10))
        return false;
    size_t at = packet[3] & 0x20 ? 5 + (size_t)packet[4] : 4;
    const uint8_t *header = packet + MIN(at, PACKET_BYTES);
    if (at + 19 > PACKET_BYTES || memcmp(header, "\0\0\1", 3) != 0 || header[3] < 0xC0 || header[3] > 0xEF ||
        !(header[7] & 0x80))
        return false;
    const uint8_t *time = header + (header[7] & 0x40 ? 14 : 9);
    *ticks = (uint64_t)(time[0] >> 1 & 7) << 30 | (uint64_t)time[1] << 22 | (uint64_t)(time[2] >> 1) << 15 |
             (uint64_t)time[3] << 7 | time[4] >> 1;
    return true;
}

/* Moves `*packet` on, or back, to the nearest that has a time. */
static bool find_time(const stream_t *self, uint64_t *packet, bool backwards, uint64_t *ticks) {
    uint8_t buffer[PACKETS_A_READ * MAX_STRIDE_BYTES];
    bytes_t loaded = {0};
    uint64_t loaded_first = UINT64_MAX;
    for (size_t tried = 0; tried < MAX_SEARCH_BYTES / self->stride && *packet < self->packets; tried++) {
        uint64_t first = *packet - *packet % PACKETS_A_READ;
        if (first != loaded_first)
            loaded = container_peek(self->file, buffer, PACKETS_A_READ * self->stride,
                                    self->first + first * self->stride);
        loaded_first = first;
        size_t at = (size_t)(*packet - first) * self->stride;
        if (at + PACKET_BYTES <= loaded.size && packet_time(loaded.data + at, ticks))
            return true;
        *packet = backwards ? *packet - 1 : *packet + 1;
    }
    return false;
}

/* The clock wraps once a day; a time just before the origin is another track's. */
static double seconds_at(const stream_t *self, uint64_t ticks) {
    double time_s = (double)((ticks - self->origin) & clock_mask) / ticks_per_s;
    return time_s > max_duration_s ? time_s - (double)(clock_mask + 1) / ticks_per_s : time_s;
}

/* By how much the clock jumps ahead between two points; players skip that time. Found by halving. */
static double jump_between(const stream_t *self, title_mark_t from, title_mark_t to) {
    uint64_t low = from.offset / self->stride, high = to.offset / self->stride;
    while (to.time_s - from.time_s > max_gap_s && high > low + 1) {
        uint64_t middle = (low + high) / 2, packet = middle, ticks;
        if (!find_time(self, &packet, false, &ticks))
            return 0;
        double time_s = seconds_at(self, ticks);
        if (packet >= high || time_s - from.time_s > to.time_s - time_s) {
            high = middle;
            to.time_s = time_s;
        } else {
            low = packet;
            from.time_s = time_s;
        }
    }
    return to.time_s - from.time_s > max_gap_s ? to.time_s - from.time_s : 0;
}

/* A clock that jumps back, as in joined recordings, leaves the duration unknown and gives no marks. */
static void read_times(const stream_t *self, container_t *container) {
    title_mark_t points[MAX_SAMPLES];
    size_t count = 0;
    uint64_t samples =
        self->file->seeks_are_dear ? 0 : MIN(MAX_SAMPLES, self->file->size / MIN_SAMPLE_GAP_BYTES);
    for (uint64_t i = 1; i <= MAX(samples, 1); i++) {
        bool is_last = i >= samples;
        uint64_t packet = is_last ? self->packets - 1 : self->packets / samples * i, ticks;
        if (!find_time(self, &packet, is_last, &ticks))
            return;
        points[count] = (title_mark_t){self->first + packet * self->stride, seconds_at(self, ticks)};
        if (points[count].time_s < (count ? points[count - 1].time_s : 0) - max_step_back_s)
            return;
        count++;
    }
    title_mark_t last = {self->first, 0};
    double time_s = 0, last_step_s = 0;
    for (size_t i = 0; i < count; last = points[i++]) {
        double step_s = points[i].time_s - last.time_s;
        if (samples > 0 && step_s > last_step_s + max_gap_s)
            step_s -= jump_between(self, last, points[i]);
        last_step_s = step_s;
        time_s += step_s;
        timeline_add(container->timeline, points[i].offset, time_s);
        container->duration_s = MAX(container->duration_s, time_s);
    }
}

bool transport_stream_read(container_t *self, const container_file_t *file, bytes_t start) {
    stream_t stream = {.file = file};
    if (!find_packets(&stream, start))
        return false;
    stream.packets = (file->size - stream.first - PACKET_BYTES) / stream.stride + 1;
    container_add_index(self, file, file->size - MIN(file->size, TAIL_BYTES), TAIL_BYTES);
    uint64_t packet = 0;
    if (find_time(&stream, &packet, false, &stream.origin))
        read_times(&stream, self);
    return true;
}
