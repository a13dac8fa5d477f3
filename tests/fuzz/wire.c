/* Frames from other nodes: the bus's, a multicast group's, and the title records inside them. */
#include "common/bus/frame.h"
#include "common/multicast/seal.h"
#include "common/title/title_wire.h"
#include "tests/fuzz/fuzz.h"

#include <math.h>
#include <sodium.h>

static void check_title(const Coldreel__TitleRecord *record) {
    title_t *title = title_from_record(record);
    if (!title)
        return;
    assert(title_id_is_valid(title->id) && title->duration_s > 0);
    for (size_t i = 0; i < title->member_count; i++) {
        const title_member_t *member = &title->members[i];
        assert(member->size <= title->size && member->offset <= title->size - member->size);
        assert(title_find_member(title, member->name) == member);
    }
    for (size_t i = 0; i < title->head_count; i++)
        assert(title->head[i].first <= title->head[i].end && title->head[i].end <= block_count(title->size));
    assert(isfinite(title_time_at(title, title->size / 2)));
    assert(title_offset_at(title, title->duration_s / 2) <= title->size);
    title_release(&title);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const ProtobufCMessageDescriptor *type = &coldreel__title_record__descriptor;
    static const seal_key_t key = {{1}};
    blob_t *payload = NULL;
    assert(sodium_init() >= 0 && !seal_open(&key, data, size, type, &payload));

    frame_t frame;
    ProtobufCMessage *record =
        frame_read(&frame, data, size) && frame_is(&frame, type) ? frame_unpack(&frame, type) : NULL;
    if (record) {
        check_title((const Coldreel__TitleRecord *)record);
        protobuf_c_message_free_unpacked(record, NULL);
    }
    return 0;
}
