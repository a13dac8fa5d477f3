#include "common/bus/frame.h"

#include "common/bus/bus.h"

#include <string.h>

enum { PREFIX_BYTES = 2 };

size_t frame_size(const ProtobufCMessage *message) {
    return PREFIX_BYTES + strlen(message->descriptor->short_name) +
           protobuf_c_message_get_packed_size(message);
}

void frame_write(const ProtobufCMessage *message, uint8_t *out) {
    const char *name = message->descriptor->short_name;
    out[0] = BUS_WIRE_FORMAT;
    out[1] = (uint8_t)strlen(name);
    memcpy(out + PREFIX_BYTES, name, out[1]);
    protobuf_c_message_pack(message, out + PREFIX_BYTES + out[1]);
}

bool frame_read(frame_t *self, const void *data, size_t size) {
    const uint8_t *bytes = data;
    if (size < PREFIX_BYTES || bytes[0] != BUS_WIRE_FORMAT || size - PREFIX_BYTES < bytes[1])
        return false;
    size_t body_at = PREFIX_BYTES + (size_t)bytes[1];
    *self = (frame_t){(const char *)bytes + PREFIX_BYTES, bytes[1], bytes + body_at, size - body_at};
    return true;
}

bool frame_is(const frame_t *self, const ProtobufCMessageDescriptor *type) {
    return strlen(type->short_name) == self->name_length &&
           memcmp(type->short_name, self->name, self->name_length) == 0;
}

ProtobufCMessage *frame_unpack(const frame_t *self, const ProtobufCMessageDescriptor *type) {
    return protobuf_c_message_unpack(type, NULL, self->body_size, self->body);
}
