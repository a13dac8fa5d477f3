#include "common/title/title_wire.h"

#include "common/base/memory.h"

#include <math.h>

ProtobufCBinaryData version_to_wire(const version_t *self) {
    return (ProtobufCBinaryData){VERSION_BYTES, (uint8_t *)self->bytes};
}

bool version_from_wire(version_t *self, ProtobufCBinaryData bytes) {
    if (bytes.len != VERSION_BYTES)
        return false;
    memcpy(self->bytes, bytes.data, VERSION_BYTES);
    return true;
}

void title_to_record(const title_t *self, Coldreel__TitleRecord *record) {
    coldreel__title_record__init(record);
    record->id = self->id;
    record->version = version_to_wire(&self->version);
    record->kind = (Coldreel__TitleKind)self->kind;
    record->size = self->size;
    record->modified_s = self->modified_s;
    record->duration_s = self->duration_s;
    record->probed = self->probed;
    if (self->entry)
        record->entry = self->entry;
    for (size_t i = 0; i < self->member_count; i++) {
        *APPEND(record->member_names, record->n_member_names) = self->members[i].name;
        *APPEND(record->member_offsets, record->n_member_offsets) = self->members[i].offset;
        *APPEND(record->member_sizes, record->n_member_sizes) = self->members[i].size;
    }
    for (size_t i = 0; i < self->mark_count; i++) {
        *APPEND(record->mark_offsets, record->n_mark_offsets) = self->marks[i].offset;
        *APPEND(record->mark_times_ms, record->n_mark_times_ms) =
            (uint32_t)fmin(fmax(self->marks[i].time_s * 1000, 0), UINT32_MAX);
    }
    for (size_t i = 0; i < self->head_count; i++) {
        *APPEND(record->head_blocks, record->n_head_blocks) = self->head[i].first;
        *APPEND(record->head_blocks, record->n_head_blocks) = self->head[i].end;
    }
}

void title_record_clear(Coldreel__TitleRecord *record) {
    free(record->member_names);
    free(record->member_offsets);
    free(record->member_sizes);
    free(record->mark_offsets);
    free(record->mark_times_ms);
    free(record->head_blocks);
    coldreel__title_record__init(record);
}

static bool read_members(title_t *self, const Coldreel__TitleRecord *record) {
    size_t count = record->n_member_names;
    if (record->n_member_offsets != count || record->n_member_sizes != count)
        return false;
    for (size_t i = 0; i < count; i++) {
        const char *name = record->member_names[i];
        uint64_t offset = record->member_offsets[i], size = record->member_sizes[i];
        bool in_order = i == 0 || strcmp(record->member_names[i - 1], name) < 0;
        if (!title_id_is_valid(name) || !in_order || offset > self->size || size > self->size - offset)
            return false;
        *APPEND(self->members, self->member_count) = (title_member_t){string_copy(name), offset, size};
    }
    if (self->kind == TITLE_FILE)
        return count == 0;
    self->entry = string_copy(record->entry);
    return title_find_member(self, self->entry) != NULL;
}

/* Marks and heads only guide pacing and retention: one that does not fit is left out. */
static void read_hints(title_t *self, const Coldreel__TitleRecord *record) {
    title_mark_t last = {0, 0};
    for (size_t i = 0; i < MIN(record->n_mark_offsets, record->n_mark_times_ms); i++) {
        title_mark_t mark = {record->mark_offsets[i], record->mark_times_ms[i] / 1000.0};
        if (mark.offset >= last.offset && mark.offset <= self->size && mark.time_s >= last.time_s &&
            mark.time_s <= self->duration_s)
            *APPEND(self->marks, self->mark_count) = last = mark;
    }
    for (size_t i = 0; i + 1 < record->n_head_blocks && self->head_count < TITLE_HEAD_RANGES; i += 2) {
        block_range_t range = {record->head_blocks[i],
                               MIN(record->head_blocks[i + 1], block_count(self->size))};
        if (range.first < range.end)
            self->head[self->head_count++] = range;
    }
}

title_t *title_from_record(const Coldreel__TitleRecord *record) {
    if (!title_id_is_valid(record->id) || (unsigned)record->kind > TITLE_DASH ||
        record->size > TITLE_MAX_BYTES || !isfinite(record->duration_s) || record->duration_s < 0)
        return NULL;
    title_t *self = title_new(record->id);
    self->kind = (title_kind_t)record->kind;
    self->size = record->size;
    self->modified_s = record->modified_s;
    self->duration_s = fmax(record->duration_s, 1e-3);
    self->probed = record->probed;
    if (version_from_wire(&self->version, record->version) && read_members(self, record))
        read_hints(self, record);
    else
        title_release(&self);
    return self;
}

blob_t *title_pack(const title_t *self) {
    Coldreel__TitleRecord record;
    title_to_record(self, &record);
    blob_t *packed = blob_new(coldreel__title_record__get_packed_size(&record));
    coldreel__title_record__pack(&record, packed->data);
    title_record_clear(&record);
    return packed;
}

title_t *title_unpack(const void *data, size_t size) {
    Coldreel__TitleRecord *record = coldreel__title_record__unpack(NULL, size, data);
    if (!record)
        return NULL;
    title_t *self = title_from_record(record);
    coldreel__title_record__free_unpacked(record, NULL);
    return self;
}
