#include "common/base/memory.h"
#include "repository/catalogue/container_format.h"

static const double min_duration_s = 0.01, max_duration_s = 30 * 86400;

bytes_t bytes_take(bytes_t *self, uint64_t size) {
    bytes_t taken = {self->data, (size_t)MIN(size, self->size)};
    if (taken.size)
        *self = (bytes_t){self->data + taken.size, self->size - taken.size};
    return taken;
}

uint64_t bytes_take_number(bytes_t *self, size_t width) {
    bytes_t taken = bytes_take(self, width);
    uint64_t number = 0;
    for (size_t i = 0; taken.size == width && i < width; i++)
        number = number << 8 | taken.data[i];
    return number;
}

static uint64_t within(const container_file_t *file, uint64_t size, uint64_t offset) {
    return offset < file->size ? MIN(size, file->size - offset) : 0;
}

bytes_t container_peek(const container_file_t *file, uint8_t *buffer, size_t size, uint64_t offset) {
    size = (size_t)within(file, size, offset);
    return (bytes_t){buffer, size && file->read(file->context, buffer, size, offset) ? size : 0};
}

blob_t *container_load(const container_file_t *file, uint64_t size, uint64_t offset) {
    size = within(file, size, offset);
    if (!size || size > CONTAINER_MAX_INDEX_BYTES)
        return NULL;
    blob_t *blob = blob_new((size_t)size);
    if (!file->read(file->context, blob->data, blob->size, offset))
        blob_release(&blob);
    return blob;
}

void container_add_index(container_t *self, const container_file_t *file, uint64_t offset, uint64_t size) {
    size = within(file, MIN(size, 4 * CONTAINER_MAX_INDEX_BYTES), offset);
    if (!size)
        return;
    block_range_t range = {block_at(offset), block_count(offset + size)};
    for (size_t i = 0; i < self->index_count; i++) {
        block_range_t *known = &self->index[i];
        if (range.first <= known->end && known->first <= range.end) {
            *known = (block_range_t){MIN(known->first, range.first), MAX(known->end, range.end)};
            return;
        }
    }
    if (self->index_count < CONTAINER_INDEX_RANGES)
        self->index[self->index_count++] = range;
}

/* AVI and WAV, FLV, Ogg, MP3, FLAC, AIFF, MPEG program streams, ASF and DV. */
static bool is_other_media(bytes_t start) {
    static const char magics[][4] = {
        "RIFF", "RF64",       "FLV\x01",          "OggS",           "ID3\x03",       "ID3\x04", "fLaC",
        "FORM", "\0\0\1\xba", "\x30\x26\xb2\x75", "\x1f\x07\0\x3f", "\x1f\x07\0\xbf"};
    for (size_t i = 0; i < COUNT_OF(magics); i++)
        if (start.size >= 4 && memcmp(start.data, magics[i], 4) == 0)
            return true;
    return false;
}

void container_read(container_t *self, const container_file_t *file) {
    *self = (container_t){.timeline = timeline_open(file->size)};
    uint8_t buffer[CONTAINER_START_BYTES];
    bytes_t start = container_peek(file, buffer, sizeof buffer, 0);
    self->is_media = mp4_read(self, file, start) || matroska_read(self, file, start) ||
                     mxf_read(self, file, start) || transport_stream_read(self, file, start) ||
                     is_other_media(start);
    if (!(self->duration_s >= min_duration_s && self->duration_s <= max_duration_s))
        self->duration_s = 0;
}

void container_free(container_t *self) {
    timeline_close(&self->timeline);
}
