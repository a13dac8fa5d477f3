/* A message's first frame: the wire format (1 byte), the length of the message's protobuf name
 * (1 byte), that name without its package, and the protobuf encoding. */
#pragma once

#include <protobuf-c/protobuf-c.h>
#include <stdbool.h>

typedef struct {
    const char *name; /* not terminated */
    size_t name_length;
    const uint8_t *body;
    size_t body_size;
} frame_t;

size_t frame_size(const ProtobufCMessage *message);
void frame_write(const ProtobufCMessage *message, uint8_t *out);

/* False for a frame that is cut short or of another format. `self` points into `data`. */
bool frame_read(frame_t *self, const void *data, size_t size);
bool frame_is(const frame_t *self, const ProtobufCMessageDescriptor *type);

/* NULL when malformed; otherwise free it with protobuf_c_message_free_unpacked. */
ProtobufCMessage *frame_unpack(const frame_t *self, const ProtobufCMessageDescriptor *type);
