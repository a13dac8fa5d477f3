/* Matroska and WebM: the cues, or where those are few, the clusters' own times. */
#include "common/base/memory.h"
#include "repository/catalogue/container_format.h"

#include <string.h>

enum {
    ID_EBML = 0x1A45DFA3,
    ID_SEGMENT = 0x18538067,
    ID_SEEK_HEAD = 0x114D9B74,
    ID_SEEK = 0x4DBB,
    ID_SEEK_POSITION = 0x53AC,
    ID_INFO = 0x1549A966,
    ID_TIMESTAMP_SCALE = 0x2AD7B1,
    ID_DURATION = 0x4489,
    ID_CLUSTER = 0x1F43B675,
    ID_TIMESTAMP = 0xE7,
    ID_SIMPLE_BLOCK = 0xA3,
    ID_CUES = 0x1C53BB6B,
    ID_CUE_POINT = 0xBB,
    ID_CUE_TIME = 0xB3,
    ID_CUE_TRACK_POSITIONS = 0xB7,
    ID_CUE_CLUSTER_POSITION = 0xF1,
    ID_CUE_RELATIVE_POSITION = 0xF0,
};
enum { PEEK_BYTES = 64, MAX_SEEKS = 16, MAX_HEADERS = 64, ENOUGH_CUES = 64 };
enum { LEAST_TAIL_BYTES = 16 << 10, MOST_TAIL_BYTES = 16 << 20 };

typedef struct {
    uint64_t id, size, header_size;
} element_t;

typedef struct {
    container_t *container;
    const container_file_t *file;
    uint64_t start; /* of the segment's content, from which positions count */
    double tick_s;
    double origin_s;           /* the first cluster's time, which is late in a part cut from a recording */
    uint64_t seeks[MAX_SEEKS]; /* offsets of the elements that seek heads name */
    size_t seek_count, cue_count;
    uint64_t cues; /* their offset, or 0 */
} segment_t;

static size_t next_width(const bytes_t *bytes) {
    if (!bytes->size || !bytes->data[0])
        return 0;
    size_t width = (size_t)__builtin_clz(bytes->data[0]) - 23;
    return width <= bytes->size ? width : 0;
}

static bool take_header(bytes_t *bytes, element_t *element) {
    size_t id_width = next_width(bytes);
    element->id = bytes_take_number(bytes, id_width);
    size_t size_width = next_width(bytes);
    element->size = bytes_take_number(bytes, size_width) & ((1ULL << 7 * size_width) - 1);
    element->header_size = id_width + size_width;
    return id_width && size_width;
}

/* The content of the next element with that id; its data is NULL when there is none. */
static bytes_t next_element(bytes_t *bytes, uint64_t id) {
    for (element_t element; take_header(bytes, &element);) {
        bytes_t content = bytes_take(bytes, element.size);
        if (element.id == id)
            return content;
    }
    return (bytes_t){0};
}

static bytes_t child(bytes_t parent, uint64_t id) {
    return next_element(&parent, id);
}

static uint64_t number_of(bytes_t content) {
    return content.size <= 8 ? bytes_take_number(&content, content.size) : 0;
}

static double float_of(bytes_t content) {
    union {
        uint64_t bits;
        double value;
    } wide = {number_of(content)};
    union {
        uint32_t bits;
        float value;
    } narrow = {(uint32_t)wide.bits};
    return content.size == 4 ? narrow.value : wide.value;
}

static void read_info(segment_t *self, bytes_t info) {
    uint64_t scale_ns = number_of(child(info, ID_TIMESTAMP_SCALE));
    if (scale_ns)
        self->tick_s = (double)scale_ns / 1e9;
    self->container->duration_s = float_of(child(info, ID_DURATION)) * self->tick_s;
}

static void read_seek_head(segment_t *self, bytes_t seeks) {
    for (bytes_t seek; self->seek_count < MAX_SEEKS && (seek = next_element(&seeks, ID_SEEK)).data;)
        self->seeks[self->seek_count++] = self->start + number_of(child(seek, ID_SEEK_POSITION));
}

static void add_point(const segment_t *self, uint64_t offset, bytes_t time) {
    timeline_add(self->container->timeline, offset, (double)number_of(time) * self->tick_s - self->origin_s);
}

static void read_cues(segment_t *self, bytes_t cues) {
    for (bytes_t point; (point = next_element(&cues, ID_CUE_POINT)).data; self->cue_count++) {
        bytes_t place = child(point, ID_CUE_TRACK_POSITIONS);
        uint64_t offset = self->start + number_of(child(place, ID_CUE_CLUSTER_POSITION)) +
                          number_of(child(place, ID_CUE_RELATIVE_POSITION));
        add_point(self, offset, child(point, ID_CUE_TIME));
    }
}

static bool peek_element(const segment_t *self, uint64_t offset, element_t *element) {
    uint8_t buffer[PEEK_BYTES];
    bytes_t bytes = container_peek(self->file, buffer, sizeof buffer, offset);
    return take_header(&bytes, element);
}

static void read_content(segment_t *self, uint64_t offset, const element_t *element,
                         void (*read)(segment_t *, bytes_t)) {
    blob_t *content = container_load(self->file, element->size, offset + element->header_size);
    read(self, bytes_of(content));
    blob_release(&content);
}

/* Takes in a top-level element, and gives its whole size; 0 for a cluster, or for nothing. */
static uint64_t read_top_element(segment_t *self, uint64_t offset) {
    element_t element;
    if (!peek_element(self, offset, &element) || element.id == ID_CLUSTER)
        return 0;
    container_add_index(self->container, self->file, offset, element.header_size + element.size);
    if (element.id == ID_CUES)
        self->cues = offset;
    else if (element.id == ID_INFO && element.size <= BLOCK_BYTES)
        read_content(self, offset, &element, read_info);
    else if (element.id == ID_SEEK_HEAD && element.size <= BLOCK_BYTES)
        read_content(self, offset, &element, read_seek_head);
    return element.header_size + element.size;
}

/* Some writers give the last time as the duration. Taking it so errs on the side of sending early. */
static void read_origin(segment_t *self, uint64_t offset) {
    uint8_t buffer[PEEK_BYTES];
    bytes_t bytes = container_peek(self->file, buffer, sizeof buffer, offset);
    element_t element;
    if (!take_header(&bytes, &element) || element.id != ID_CLUSTER)
        return;
    self->origin_s = (double)number_of(child(bytes, ID_TIMESTAMP)) * self->tick_s;
    if (self->container->duration_s > self->origin_s)
        self->container->duration_s -= self->origin_s;
}

/* Of the last block in a cluster that may be cut short; negative if it is no cluster. */
static double last_tick(bytes_t cluster) {
    element_t element;
    if (!take_header(&cluster, &element))
        return -1;
    bytes_t time = child((bytes_t){cluster.data, MIN(cluster.size, PEEK_BYTES)}, ID_TIMESTAMP);
    if (!time.data)
        return -1;
    int latest = 0;
    for (bytes_t block; (block = next_element(&cluster, ID_SIMPLE_BLOCK)).data;) {
        bytes_take(&block, next_width(&block)); /* its track */
        int16_t ticks = (int16_t)bytes_take_number(&block, 2);
        latest = MAX(latest, ticks);
    }
    return (double)number_of(time) + latest;
}

/* A recording, such as a browser makes, has no duration in its header. Its last cluster tells. */
static void read_end(const segment_t *self) {
    double ticks = -1;
    for (uint64_t size = LEAST_TAIL_BYTES; ticks < 0 && size <= MOST_TAIL_BYTES; size *= 4) {
        blob_t *tail = container_load(self->file, size, self->file->size - MIN(size, self->file->size));
        bytes_t bytes = bytes_of(tail);
        for (size_t left = 4; ticks < 0 && left <= bytes.size; left++)
            if (memcmp(bytes.data + bytes.size - left, "\x1F\x43\xB6\x75", 4) == 0)
                ticks = last_tick((bytes_t){bytes.data + bytes.size - left, left});
        blob_release(&tail);
    }
    self->container->duration_s = ticks * self->tick_s - self->origin_s;
}

static void read_clusters(segment_t *self, uint64_t offset) {
    for (unsigned hops = 0; hops < CONTAINER_MAX_HOPS; hops++) {
        uint8_t buffer[PEEK_BYTES];
        bytes_t bytes = container_peek(self->file, buffer, sizeof buffer, offset);
        element_t element;
        if (!take_header(&bytes, &element))
            return;
        bytes_t time = child(bytes, ID_TIMESTAMP);
        if (element.id == ID_CLUSTER && time.data)
            add_point(self, offset, time);
        offset += element.header_size + element.size;
    }
}

bool matroska_read(container_t *self, const container_file_t *file, bytes_t start) {
    bytes_t bytes = start;
    element_t element;
    if (!take_header(&bytes, &element) || element.id != ID_EBML)
        return false;
    bytes_take(&bytes, element.size);
    if (!take_header(&bytes, &element) || element.id != ID_SEGMENT)
        return true;

    segment_t segment = {.container = self, .file = file, .start = start.size - bytes.size, .tick_s = 0.001};
    uint64_t clusters = segment.start;
    for (uint64_t size, count = 0; count < MAX_HEADERS && (size = read_top_element(&segment, clusters));
         count++)
        clusters += size;
    for (size_t i = 0; i < segment.seek_count; i++)
        if (segment.seeks[i] > clusters)
            read_top_element(&segment, segment.seeks[i]);
    read_origin(&segment, clusters);
    if (self->duration_s == 0)
        read_end(&segment);
    if (segment.cues && peek_element(&segment, segment.cues, &element))
        read_content(&segment, segment.cues, &element, read_cues);
    if (segment.cue_count < ENOUGH_CUES && !file->seeks_are_dear)
        read_clusters(&segment, clusters);
    return true;
}
