/* A few blocks for a reader, fetched off the loop: straight from a directory, or from the disk. */
#include "repository/stage/parts.h"

enum { MOST_TRIES = 3 };

/* On a worker. The loop touches none of these fields while the reader is busy. */
static void read_from_library(void *reader) {
    stage_reader_t *self = reader;
    failure_t why;
    self->result = RESULT_DONE;
    for (uint32_t i = 0; i < self->batch_count && self->result == RESULT_DONE; i++) {
        uint32_t index = self->range.first + i;
        self->result = RESULT_FAILED;
        for (int tries = 0; tries < MOST_TRIES && self->result == RESULT_FAILED; tries++)
            self->result = title_files_read(self->files, index, &self->blocks[i], &self->checksums[i], &why);
    }
    self->why = self->result == RESULT_DONE ? NULL : string_copy(why.text);
}

static void on_read(void *reader) {
    stage_reader_t *self = reader;
    if (self->why) {
        title_files_close(&self->files);
        if (self->files_turn == self->reel->turn)
            reel_fail_copy(self->reel, self->result, self->why);
        free(self->why);
    }
    reader_finish_batch(self);
}

void batch_from_library(stage_reader_t *self) {
    const reel_t *reel = self->reel;
    const reel_copy_t *copy = reel_copy(reel);
    if (self->files_turn != reel->turn)
        title_files_close(&self->files);
    if (!self->files)
        self->files = title_files_open(reel->title, &copy->copy, library_root(copy->bay->library));
    self->files_turn = reel->turn;
    workers_submit(copy->bay->readers, read_from_library, self->stage->mailbox, on_read, self);
}

static void on_got(void *reader, uint32_t index, blob_t *block, uint64_t checksum) {
    stage_reader_t *self = reader;
    self->blocks[index - self->range.first] = block ? blob_retain(block) : NULL;
    self->checksums[index - self->range.first] = checksum;
    if (--self->batch_left == 0)
        reader_finish_batch(self);
}

void batch_from_disk(stage_reader_t *self) {
    title_files_close(&self->files);
    uint32_t count = 1;
    while (count < self->batch_count && disk_has(self->reel, self->range.first + count))
        count++;
    self->batch_count = self->batch_left = count;
    for (uint32_t i = 0; i < count; i++)
        disk_get(self->reel, self->range.first + i, on_got, self);
}
