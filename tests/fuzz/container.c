/* The indexes of MP4, Matroska, MPEG-TS and MXF files. */
#include "repository/catalogue/container.h"
#include "tests/fuzz/fuzz.h"

#include <math.h>

typedef struct {
    const uint8_t *data;
    size_t size;
} input_t;

static bool read_input(void *context, void *data, size_t size, uint64_t offset) {
    const input_t *input = context;
    assert(offset <= input->size && size <= input->size - offset);
    memcpy(data, input->data + offset, size);
    return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    input_t input = {data, size};
    container_t container;
    container_read(&container, &(container_file_t){read_input, &input, size, .seeks_are_dear = size % 2});
    assert(isfinite(container.duration_s) && container.duration_s >= 0);
    for (size_t i = 0; i < container.index_count; i++)
        assert(container.index[i].first < container.index[i].end &&
               container.index[i].end <= block_count(size));

    size_t count = 0;
    double duration_s = container.duration_s > 0 ? container.duration_s : 10;
    title_mark_t *marks = timeline_marks(container.timeline, duration_s, &count), last = {0};
    for (size_t i = 0; i < count; last = marks[i++]) {
        assert(marks[i].offset > last.offset && marks[i].offset < size);
        assert(marks[i].time_s > last.time_s && marks[i].time_s < duration_s);
    }
    free(marks);
    container_free(&container);
    return 0;
}
