/* The repository's disk: one store, which the stager keeps from ever having to evict.
 *
 * The store deletes by segment, and a head seldom ends where a segment does. So a title's head is stored
 * as a title of its own, under its version with every bit inverted. */
#include "repository/stage/parts.h"

enum { SPILL_BYTES = 64 << 20, MOST_WRITING_BLOCKS = 128 };

static const double scrub_bytes_per_s = 4e6, shrunk_s = 600;

typedef struct {
    version_t version;
    store_get_fn *done;
    void *context;
} head_get_t;

static version_t version_in(const reel_t *reel, disk_section_t section) {
    version_t version = reel->title->version;
    for (size_t i = 0; section == SECTION_HEADS && i < VERSION_BYTES; i++)
        version.bytes[i] ^= 0xff;
    return version;
}

static void tell_stager(const reel_t *reel) {
    block_set_t sets[SECTION_COUNT] = {0};
    uint32_t count = block_count(reel->title->size);
    for (disk_section_t section = 0; section < SECTION_COUNT; section++)
        for (block_range_t run = {0, 0}; run.end < count; block_set_add(&sets[section], run)) {
            run.first = store_first_present(reel->blocks[section], (block_range_t){run.end, count});
            run.end = store_first_missing(reel->blocks[section], (block_range_t){run.first, count});
        }
    stager_title_set_blocks(reel->staged, &sets[SECTION_HEADS], &sets[SECTION_STAGE]);
    block_set_free(&sets[SECTION_HEADS]);
    block_set_free(&sets[SECTION_STAGE]);
}

/* A disk that refuses writes leaves only the store's memory, so the stager is told to live within that. */
static void shrink_if_spilling(stage_t *stage) {
    store_usage_t usage = store_usage(stage->store);
    if (stage->shrunk_until_s || usage.spilled_bytes < SPILL_BYTES / 4)
        return;
    log_warning("the disk is full or failing; recalls will make do with what it holds and some memory");
    stage->shrunk_until_s = clock_now_s() + shrunk_s;
    uint64_t on_disk_bytes = usage.used_bytes - MIN(usage.writing_bytes, usage.used_bytes);
    stager_set_disk(stage->stager, MIN(on_disk_bytes + SPILL_BYTES * 3 / 4, stage->settings.disk_bytes));
}

void disk_review(stage_t *stage) {
    if (!stage->shrunk_until_s || clock_now_s() < stage->shrunk_until_s)
        return;
    stage->shrunk_until_s = 0;
    stager_set_disk(stage->stager, stage->settings.disk_bytes);
    shrink_if_spilling(stage);
}

static void on_lost(void *context, const version_t *version) {
    stage_t *stage = context;
    const reel_t *reel = map_get(&stage->stored, version, sizeof *version);
    if (!reel || stage->closing)
        return;
    tell_stager(reel);
    stage_settle_soon(stage);
}

void disk_open(stage_t *stage) {
    char *folder = string_format("%s/blocks", node_folder(stage->node));
    stage->store =
        store_open(&(store_settings_t){.folder = folder,
                                       .capacity_bytes = node_own_config(stage->node)->disk_bytes,
                                       .segment_bytes = block_offset(stage->settings.segment_blocks),
                                       .spill_bytes = SPILL_BYTES,
                                       .scrub_bytes_per_s = scrub_bytes_per_s,
                                       .keep_until_ranked = true});
    store_watch(stage->store, stage->mailbox, on_lost, stage);
    free(folder);
}

void disk_attach(reel_t *reel) {
    stage_t *stage = reel->stage;
    for (disk_section_t section = 0; section < SECTION_COUNT; section++) {
        version_t version = version_in(reel, section);
        store_title_t **blocks = &reel->blocks[section];
        *blocks = store_title_open(stage->store, &version, reel->title->size);
        if (section == SECTION_STAGE &&
            store_title_segment_blocks(*blocks) != stage->settings.segment_blocks) {
            store_drop(*blocks, EVERY_BLOCK); /* staged with another segment size */
            store_title_release(blocks);
            *blocks = store_title_open(stage->store, &version, reel->title->size);
        }
        map_put(&stage->stored, &version, sizeof version, reel);
    }
    store_rank(reel->blocks[SECTION_HEADS], STORE_RANK_PINNED, STORE_RANK_PINNED, NULL, 0);
    if (!reel_copy(reel)->bay->library->config->heads)
        store_drop(reel->blocks[SECTION_HEADS], EVERY_BLOCK);
    tell_stager(reel);
}

void disk_detach(reel_t *reel, bool drop) {
    for (disk_section_t section = 0; section < SECTION_COUNT; section++) {
        map_remove(&reel->stage->stored, store_title_version(reel->blocks[section]), sizeof(version_t));
        if (drop)
            store_drop(reel->blocks[section], EVERY_BLOCK);
        store_title_release(&reel->blocks[section]);
    }
}

void disk_rank(reel_t *reel, bool pinned) {
    store_rank(reel->blocks[SECTION_STAGE], pinned ? STORE_RANK_PINNED : 0, 0, NULL, 0);
}

void disk_drop_orphans(stage_t *stage) {
    if (!stage->store)
        return;
    size_t count;
    store_title_t **titles = store_list(stage->store, &count);
    for (size_t i = 0; i < count; i++) {
        if (!map_get(&stage->stored, store_title_version(titles[i]), sizeof(version_t)))
            store_drop(titles[i], EVERY_BLOCK);
        store_title_release(&titles[i]);
    }
    free(titles);
    store_release_unranked(stage->store);
}

static bool section_has(const reel_t *reel, disk_section_t section, uint32_t index) {
    return store_first_present(reel->blocks[section], (block_range_t){index, index + 1}) == index;
}

bool disk_has(const reel_t *reel, uint32_t index) {
    return section_has(reel, SECTION_STAGE, index) || section_has(reel, SECTION_HEADS, index);
}

static void on_head_block(void *head_get, uint32_t index, blob_t *block, uint64_t checksum) {
    head_get_t *get = head_get;
    if (block)
        checksum = block_checksum(&get->version, index, block->data, block->size);
    get->done(get->context, index, block, checksum);
    free(get);
}

void disk_get(reel_t *reel, uint32_t index, store_get_fn *done, void *context) {
    if (section_has(reel, SECTION_STAGE, index)) {
        store_get(reel->blocks[SECTION_STAGE], index, reel->stage->mailbox, done, context);
        return;
    }
    head_get_t *get = NEW(head_get_t);
    *get = (head_get_t){reel->title->version, done, context};
    store_get(reel->blocks[SECTION_HEADS], index, reel->stage->mailbox, on_head_block, get);
}

bool disk_is_behind(const stage_t *stage) {
    return stage->writing_blocks > MOST_WRITING_BLOCKS;
}

static void on_written(void *context, bool good) {
    (void)good;
    stage_t *stage = context;
    if (stage->closing)
        return;
    shrink_if_spilling(stage);
    if (stage->writing_blocks-- == MOST_WRITING_BLOCKS + 1)
        stations_resume(stage);
}

void disk_put(reel_t *reel, disk_section_t section, uint32_t index, blob_t *block, uint64_t checksum) {
    store_title_t *blocks = reel->blocks[section];
    if (section == SECTION_HEADS)
        checksum = block_checksum(store_title_version(blocks), index, block->data, block->size);
    reel->stage->writing_blocks++;
    store_put(blocks, index, block, checksum, reel->stage->mailbox, on_written, reel->stage);
}
