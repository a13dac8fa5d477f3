/* MXF (SMPTE ST 377-1): partitions, and the index table segments in them. */
#include "common/base/memory.h"
#include "repository/catalogue/container_format.h"

enum {
    KEY_BYTES = 16,
    PACK_BYTES = 128,
    MAX_PARTITIONS = 1024,
    MAX_TABLE_BYTES = 4 << 20, /* in one partition */
    TAG_EDIT_RATE = 0x3F0B,
    TAG_START_POSITION = 0x3F0C,
    TAG_ENTRIES = 0x3F0A,
};
static const char partition_key[] = "\x06\x0e\x2b\x34\x02\x05\x01\x01\x0d\x01\x02\x01\x01";
static const char table_key[] = "\x06\x0e\x2b\x34\x02\x53\x01\x01\x0d\x01\x02\x01\x01\x10";

typedef struct {
    uint64_t previous, footer; /* offsets of partitions */
    uint64_t header_bytes, table_bytes;
    uint64_t content; /* the offset that follows the pack and its filler */
} partition_t;

static uint64_t take_length(bytes_t *bytes) {
    uint64_t length = bytes_take_number(bytes, 1);
    return length < 0x80 ? length : bytes_take_number(bytes, MIN(length & 0x7F, 8));
}

static bool has_key(bytes_t bytes, const char *key) {
    return bytes.size >= KEY_BYTES && memcmp(bytes.data, key, strlen(key)) == 0;
}

/* The offset after the key, length and value at `offset`, whose first bytes are `bytes`. */
static uint64_t end_of(bytes_t bytes, uint64_t offset) {
    bytes_t rest = bytes;
    bytes_take(&rest, KEY_BYTES);
    uint64_t length = take_length(&rest);
    return offset + (bytes.size - rest.size) + length;
}

static bool read_partition(const container_file_t *file, uint64_t offset, partition_t *partition) {
    uint8_t buffer[PACK_BYTES];
    bytes_t bytes = container_peek(file, buffer, sizeof buffer, offset);
    if (!has_key(bytes, partition_key))
        return false;
    partition->content = end_of(bytes, offset);
    bytes_take(&bytes, KEY_BYTES);
    take_length(&bytes);
    bytes_take(&bytes, 16);
    partition->previous = bytes_take_number(&bytes, 8);
    partition->footer = bytes_take_number(&bytes, 8);
    partition->header_bytes = bytes_take_number(&bytes, 8);
    partition->table_bytes = bytes_take_number(&bytes, 8);

    bytes = container_peek(file, buffer, sizeof buffer, partition->content);
    if (bytes.size > KEY_BYTES && memcmp(bytes.data + 8, "\x03\x01\x02\x10\x01", 5) == 0)
        partition->content = end_of(bytes, partition->content);
    return true;
}

/* Entries count from the start of the essence and leave out later partitions' packs, which are small. */
static void read_table(container_t *self, bytes_t set, uint64_t essence) {
    double unit_s = 0;
    uint64_t position = 0;
    bytes_t entries = {0};
    while (set.size) {
        uint64_t tag = bytes_take_number(&set, 2);
        bytes_t value = bytes_take(&set, bytes_take_number(&set, 2));
        if (tag == TAG_EDIT_RATE) {
            double units = (double)bytes_take_number(&value, 4);
            unit_s = units > 0 ? (double)bytes_take_number(&value, 4) / units : 0;
        } else if (tag == TAG_START_POSITION) {
            position = bytes_take_number(&value, 8);
        } else if (tag == TAG_ENTRIES) {
            entries = value;
        }
    }
    uint64_t entry_bytes = bytes_take_number(&entries, 8) & UINT32_MAX;
    for (; entry_bytes >= 11 && entries.size >= entry_bytes; position++) {
        bytes_t entry = bytes_take(&entries, entry_bytes);
        bytes_take(&entry, 3);
        timeline_add(self->timeline, essence + bytes_take_number(&entry, 8), (double)position * unit_s);
    }
}

/* Gives the number of bytes read. */
static uint64_t read_tables(container_t *self, const container_file_t *file, const partition_t *partition,
                            uint64_t essence) {
    uint64_t size = MIN(partition->table_bytes, MAX_TABLE_BYTES);
    blob_t *tables = container_load(file, size, partition->content + partition->header_bytes);
    for (bytes_t bytes = bytes_of(tables); bytes.size;) {
        bytes_t key = bytes_take(&bytes, KEY_BYTES);
        bytes_t value = bytes_take(&bytes, take_length(&bytes));
        if (has_key(key, table_key))
            read_table(self, value, essence);
    }
    blob_release(&tables);
    return size;
}

/* An open header does not say where the footer is, but the list at the file's end does, in its last row. */
static uint64_t last_listed_partition(const container_file_t *file) {
    uint8_t buffer[12];
    bytes_t bytes = container_peek(file, buffer, sizeof buffer, file->size - sizeof buffer);
    return bytes_take_number(&bytes, 8);
}

bool mxf_read(container_t *self, const container_file_t *file, bytes_t start) {
    partition_t header, partition;
    if (!has_key(start, partition_key) || !read_partition(file, 0, &header))
        return false;
    uint64_t essence = header.content + header.header_bytes + header.table_bytes;
    container_add_index(self, file, 0, essence);
    uint64_t read_bytes = read_tables(self, file, &header, essence);

    uint64_t offset = header.footer ? header.footer : last_listed_partition(file);
    for (unsigned count = 0; count < (file->seeks_are_dear ? 1 : MAX_PARTITIONS); count++) {
        if (!offset || read_bytes > CONTAINER_MAX_INDEX_BYTES || !read_partition(file, offset, &partition))
            break;
        if (count == 0)
            container_add_index(self, file, offset, file->size - offset);
        read_bytes += read_tables(self, file, &partition, essence);
        offset = partition.previous < offset ? partition.previous : 0;
    }
    return true;
}
