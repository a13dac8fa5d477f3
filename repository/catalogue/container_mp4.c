/* ISO base media files (MP4, MOV): the sample tables in `moov`, or the times of movie fragments. */
#include "common/base/memory.h"
#include "repository/catalogue/container_format.h"

enum { MAX_SAMPLES = 8 << 20, FRAGMENT_START_BYTES = 256 };

typedef struct {
    char type[5];
    uint64_t size, header_size;
} box_t;

typedef struct {
    container_t *container;
    uint64_t samples_left;
    uint32_t first_track; /* whose fragments are timed */
    double first_track_ticks_per_s;
    bool is_fragmented, has_origin;
    double origin_s;
    double longest_track_s;
} movie_t;

/* `room` is what the box may fill. */
static bool take_header(bytes_t *bytes, uint64_t room, box_t *box) {
    if (bytes->size < 8)
        return false;
    *box = (box_t){.size = bytes_take_number(bytes, 4), .header_size = 8};
    memcpy(box->type, bytes_take(bytes, 4).data, 4);
    if (box->size == 1) {
        box->size = bytes_take_number(bytes, 8);
        box->header_size = 16;
    } else if (box->size == 0 || box->size > room) {
        box->size = room;
    }
    return box->size >= box->header_size && box->size <= room;
}

/* The content of the next box of that type; its data is NULL when there is none. */
static bytes_t next_box(bytes_t *bytes, const char *type) {
    for (box_t box; take_header(bytes, bytes->size, &box);) {
        bytes_t content = bytes_take(bytes, box.size - box.header_size);
        if (strcmp(box.type, type) == 0)
            return content;
    }
    return (bytes_t){0};
}

static bytes_t child(bytes_t parent, const char *type) {
    return next_box(&parent, type);
}

/* Takes a full box's version and flags, and gives the width of its times. */
static size_t take_time_width(bytes_t *box) {
    return bytes_take_number(box, 4) >> 24 == 1 ? 8 : 4;
}

/* What follows the two dates that mvhd, mdhd and tkhd begin with. */
static bytes_t after_dates(bytes_t box, size_t *time_width) {
    *time_width = take_time_width(&box);
    bytes_take(&box, 2 * *time_width);
    return box;
}

static bytes_t table_rows(bytes_t table) {
    bytes_take(&table, 8);
    return table;
}

/* Decoding times, from the runs in stts. */
typedef struct {
    bytes_t runs;
    uint64_t left, step, ticks;
} sample_clock_t;

static void advance_clock(sample_clock_t *clock, uint64_t samples) {
    while (samples && (clock->left || clock->runs.size)) {
        if (!clock->left) {
            clock->left = bytes_take_number(&clock->runs, 4);
            clock->step = bytes_take_number(&clock->runs, 4);
        }
        uint64_t taken = MIN(samples, clock->left);
        clock->ticks += taken * clock->step;
        clock->left -= taken;
        samples -= taken;
    }
}

static void read_samples(movie_t *movie, bytes_t tables, double ticks_per_s) {
    size_t offset_width = child(tables, "co64").data ? 8 : 4;
    bytes_t chunks = table_rows(child(tables, offset_width == 8 ? "co64" : "stco"));
    bytes_t runs = table_rows(child(tables, "stsc")), sizes = child(tables, "stsz");
    sample_clock_t clock = {.runs = table_rows(child(tables, "stts"))};
    bytes_take(&sizes, 12); /* no rows follow when all samples have one size */

    uint64_t per_chunk = 0, next_run = bytes_take_number(&runs, 4);
    for (uint64_t chunk = 1; chunks.size >= offset_width; chunk++) {
        if (chunk == next_run) {
            per_chunk = bytes_take_number(&runs, 8) >> 32;
            next_run = bytes_take_number(&runs, 4);
        }
        uint64_t offset = bytes_take_number(&chunks, offset_width), samples = per_chunk;
        timeline_add(movie->container->timeline, offset, (double)clock.ticks / ticks_per_s);
        for (; samples && sizes.size && movie->samples_left; samples--, movie->samples_left--) {
            timeline_add(movie->container->timeline, offset, (double)clock.ticks / ticks_per_s);
            offset += bytes_take_number(&sizes, 4);
            advance_clock(&clock, 1);
        }
        advance_clock(&clock, samples);
    }
    movie->longest_track_s = MAX(movie->longest_track_s, (double)clock.ticks / ticks_per_s);
}

static void read_track(movie_t *movie, bytes_t track) {
    size_t width;
    bytes_t media = child(track, "mdia");
    bytes_t header = after_dates(child(media, "mdhd"), &width), handler = table_rows(child(media, "hdlr"));
    double ticks_per_s = (double)bytes_take_number(&header, 4);
    if (ticks_per_s == 0 || handler.size < 4 ||
        (memcmp(handler.data, "vide", 4) != 0 && memcmp(handler.data, "soun", 4) != 0))
        return;
    if (!movie->first_track) {
        header = after_dates(child(track, "tkhd"), &width);
        movie->first_track = (uint32_t)bytes_take_number(&header, 4);
        movie->first_track_ticks_per_s = ticks_per_s;
    }
    read_samples(movie, child(child(media, "minf"), "stbl"), ticks_per_s);
}

static void read_movie(movie_t *movie, bytes_t boxes) {
    size_t width;
    bytes_t header = after_dates(child(boxes, "mvhd"), &width);
    double ticks_per_s = (double)bytes_take_number(&header, 4);
    movie->is_fragmented = child(boxes, "mvex").data != NULL;
    if (ticks_per_s > 0 && !movie->is_fragmented)
        movie->container->duration_s = (double)bytes_take_number(&header, width) / ticks_per_s;
    for (bytes_t track; (track = next_box(&boxes, "trak")).data;)
        read_track(movie, track);
    /* The header counts an empty edit before the first sample, which players skip. */
    if (movie->longest_track_s > 0 && movie->container->duration_s > movie->longest_track_s + 1)
        movie->container->duration_s = movie->longest_track_s;
}

/* `start` is the beginning of a moof's content. */
static void read_fragment(movie_t *movie, bytes_t start, uint64_t offset) {
    bytes_t track = child(start, "traf");
    bytes_t header = child(track, "tfhd"), time = child(track, "tfdt");
    bytes_take(&header, 4);
    if (!time.data || !movie->first_track || bytes_take_number(&header, 4) != movie->first_track)
        return;
    size_t width = take_time_width(&time);
    double time_s = (double)bytes_take_number(&time, width) / movie->first_track_ticks_per_s;
    if (!movie->has_origin)
        movie->origin_s = time_s;
    movie->has_origin = true;
    timeline_add(movie->container->timeline, offset, time_s - movie->origin_s);
}

static bool is_first_box(bytes_t start) {
    static const char types[][4] = {"ftyp", "styp", "moov", "mdat", "free", "skip", "wide"};
    for (size_t i = 0; i < COUNT_OF(types); i++)
        if (start.size >= 8 && memcmp(start.data + 4, types[i], 4) == 0)
            return true;
    return false;
}

bool mp4_read(container_t *self, const container_file_t *file, bytes_t start) {
    if (!is_first_box(start))
        return false;
    movie_t movie = {.container = self, .samples_left = MAX_SAMPLES};
    bool has_movie = false;
    uint64_t offset = 0;
    for (unsigned hops = 0; hops < (file->seeks_are_dear ? 16 : CONTAINER_MAX_HOPS); hops++) {
        uint8_t buffer[FRAGMENT_START_BYTES];
        bytes_t bytes = container_peek(file, buffer, sizeof buffer, offset);
        box_t box;
        if (!take_header(&bytes, file->size - offset, &box))
            break;
        if (strcmp(box.type, "moov") == 0 && !has_movie) {
            has_movie = true;
            blob_t *content = container_load(file, box.size - box.header_size, offset + box.header_size);
            read_movie(&movie, bytes_of(content));
            blob_release(&content);
        } else if (strcmp(box.type, "moof") == 0) {
            read_fragment(&movie, bytes, offset);
        }
        if (strcmp(box.type, "mdat") != 0 && strcmp(box.type, "moof") != 0)
            container_add_index(self, file, offset,
                                strcmp(box.type, "moov") == 0 ? box.size : box.header_size);
        offset += box.size;
    }
    return true;
}
