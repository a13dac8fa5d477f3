#include "tests/unit/unit.h"

#include "common/base/files.h"
#include "common/base/memory.h"
#include "common/base/rng.h"
#include "common/store/segment_file.h"
#include "common/store/store.h"

#include <fcntl.h>
#include <ftw.h>
#include <linux/magic.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

enum { SEGMENT_BLOCKS = 2, TITLE_BLOCKS = 7, TITLE_BYTES = TITLE_BLOCKS * BLOCK_BYTES - 1000 };
enum { SEGMENT_DISK_BYTES = SEGMENT_BLOCKS * BLOCK_BYTES + SEGMENT_PAGE_BYTES };
static const block_range_t everything = {0, TITLE_BLOCKS};

static uv_loop_t loop;
static mailbox_t *mailbox;
static store_t *store;
static bool called, verdict;

static void note_call(void *context) {
    (void)context;
    called = true;
}

static void await_call(void) {
    while (!called)
        uv_run(&loop, UV_RUN_ONCE);
    called = false;
}

static void open_store(const char *folder, unsigned segments, double scrub_bytes_per_s) {
    store =
        store_open(&(store_settings_t){folder, (uint64_t)segments * SEGMENT_DISK_BYTES,
                                       SEGMENT_BLOCKS * BLOCK_BYTES, .scrub_bytes_per_s = scrub_bytes_per_s});
}

static store_title_t *open_title(unsigned number) {
    return store_title_open(store, &(version_t){{(uint8_t)number}}, TITLE_BYTES);
}

static blob_t *content(const store_title_t *title, uint32_t index) {
    blob_t *block = blob_new(block_size(TITLE_BYTES, index));
    memset(block->data, store_title_version(title)->bytes[0] * 16 + (int)index, block->size);
    return block;
}

static void on_put(void *context, bool good) {
    verdict = good;
    note_call(context);
}

static bool put_with(store_title_t *title, uint32_t index, uint64_t damage) {
    blob_t *block = content(title, index);
    store_put(title, index, block,
              block_checksum(store_title_version(title), index, block->data, block->size) ^ damage, mailbox,
              on_put, NULL);
    blob_release(&block);
    await_call();
    return verdict;
}

static void put(store_title_t *title, block_range_t range) {
    for (uint32_t index = range.first; index < range.end; index++)
        assert_true(put_with(title, index, 0));
}

/* False for a miss; wrong bytes fail the test. */
static bool can_read(store_title_t *title, uint32_t index) {
    store_waiter_t *waiter = store_waiter_open(mailbox, note_call, NULL);
    store_span_t span;
    result_t result;
    while ((result = store_read(title, block_offset(index), BLOCK_BYTES, waiter, &span)) == RESULT_PENDING)
        await_call();
    store_waiter_close(&waiter);
    if (result != RESULT_DONE)
        return false;
    blob_t *wanted = content(title, index), *got = blob_new(span.size);
    assert_int_equal(span.size, wanted->size);
    assert_true(files_read_at(span.fd, got->data, got->size, span.file_offset));
    assert_true(memcmp(got->data, wanted->data, got->size) == 0);
    blob_release(&wanted);
    blob_release(&got);
    store_span_release(&span);
    return true;
}

static char *segment_path(const char *folder, unsigned number, uint32_t index) {
    return segment_file_path(folder,
                             &(segment_id_t){{{(uint8_t)number}}, TITLE_BYTES, SEGMENT_BLOCKS, index});
}

static void corrupt(const char *folder, unsigned number, uint32_t index) {
    char *path = segment_path(folder, number, index);
    int fd = open(path, O_WRONLY);
    assert_true(files_write_at(fd, "!", 1, 5));
    close(fd);
    free(path);
}

static void a_waiter_is_woken_by_a_good_block_only(void **folder) {
    open_store(*folder, 4, 0);
    store_title_t *title = open_title(1);
    assert_false(put_with(title, 3, 1));
    assert_false(can_read(title, 3));

    store_waiter_t *waiter = store_waiter_open(mailbox, note_call, NULL);
    store_span_t span;
    assert_int_equal(store_read(title, block_offset(3), 10, waiter, &span), RESULT_MISS);
    blob_t *block = content(title, 3);
    store_put(title, 3, block, block_checksum(store_title_version(title), 3, block->data, block->size), NULL,
              NULL, NULL);
    blob_release(&block);
    await_call();
    store_waiter_close(&waiter);
    assert_true(can_read(title, 3));
    assert_int_equal(store_first_present(title, everything), 3);
    assert_int_equal(store_first_missing(title, (block_range_t){3, 7}), 4);
    store_title_release(&title);
    store_close(&store);
}

static void a_restart_keeps_sound_segments_and_drops_the_rest(void **folder) {
    open_store(*folder, 8, 0);
    store_title_t *title = open_title(1);
    put(title, everything);
    store_title_release(&title);
    store_close(&store);
    corrupt(*folder, 1, 1);
    char *path = segment_path(*folder, 1, 2);
    assert_int_equal(truncate(path, BLOCK_BYTES), 0);
    free(path);

    store = store_open(&(store_settings_t){*folder, 1 << 30, 8 << 20, .scrub_bytes_per_s = 0});
    title = open_title(1);
    for (uint32_t index = 0; index < TITLE_BLOCKS; index++)
        assert_int_equal(can_read(title, index), index < 2 || index == 6);
    put(title, everything);
    assert_true(can_read(title, 2));
    store_title_release(&title);
    store_close(&store);
}

static void on_copy(void *context, uint32_t index, blob_t *block, uint64_t checksum) {
    (void)index, (void)checksum;
    verdict = block != NULL;
    note_call(context);
}

static void skip_in_memory(const char *folder) {
    struct statfs system;
    if (statfs(folder, &system) == 0 && system.f_type == TMPFS_MAGIC)
        skip();
}

static void a_block_that_read_ahead_brought_is_not_sent_unchecked(void **folder) {
    skip_in_memory(*folder);
    open_store(*folder, 8, 0);
    store_title_t *title = open_title(1);
    put(title, (block_range_t){0, 2});
    char *path = segment_path(*folder, 1, 0);
    int fd = open(path, O_RDONLY);
    assert_int_equal(fsync(fd), 0);
    assert_int_equal(posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED), 0);

    store_get(title, 0, mailbox, on_copy, NULL);
    await_call();
    assert_true(verdict);
    blob_t *next = blob_new(BLOCK_BYTES);
    assert_true(files_read_at(fd, next->data, next->size, BLOCK_BYTES)); /* as read-ahead may have */
    store_waiter_t *waiter = store_waiter_open(mailbox, note_call, NULL);
    store_span_t span;
    assert_int_equal(store_read(title, BLOCK_BYTES, 10, waiter, &span), RESULT_PENDING);
    await_call();
    assert_true(can_read(title, 1));

    store_waiter_close(&waiter);
    blob_release(&next);
    close(fd);
    free(path);
    store_title_release(&title);
    store_close(&store);
}

static void a_span_ends_before_a_block_that_has_left_memory(void **folder) {
    skip_in_memory(*folder);
    store = store_open(&(store_settings_t){*folder, 1 << 30, 8 << 20, .scrub_bytes_per_s = 0});
    store_title_t *title = open_title(1);
    put(title, everything);
    char *path = segment_file_path(*folder, &(segment_id_t){{{1}}, TITLE_BYTES, 32, 0});
    int fd = open(path, O_RDONLY);
    assert_int_equal(fsync(fd), 0);
    assert_int_equal(posix_fadvise(fd, (off_t)block_offset(3), BLOCK_BYTES, POSIX_FADV_DONTNEED), 0);

    store_waiter_t *waiter = store_waiter_open(mailbox, note_call, NULL);
    store_span_t span = {.size = TITLE_BYTES};
    for (int tries = 0; span.size == TITLE_BYTES && tries < 1000; tries++) { /* while they are trusted */
        store_span_release(&span);
        usleep(10000);
        assert_int_equal(store_read(title, 0, TITLE_BYTES, waiter, &span), RESULT_DONE);
    }
    assert_int_equal(span.size, block_offset(3));

    store_span_release(&span);
    store_waiter_close(&waiter);
    close(fd);
    free(path);
    store_title_release(&title);
    store_close(&store);
}

static void note_loss(void *context, const version_t *version) {
    assert_int_equal(version->bytes[0], 1);
    note_call(context);
}

static void the_scrub_finds_decay(void **folder) {
    open_store(*folder, 8, 1e9);
    store_title_t *title = open_title(1);
    put(title, everything);
    store_watch(store, mailbox, note_loss, NULL);
    corrupt(*folder, 1, 2);
    await_call();
    assert_int_equal(store_first_missing(title, everything), 4);
    store_title_release(&title);
    store_close(&store);
}

static void eviction_follows_rank_then_use_and_spares_holds_and_heads(void **folder) {
    open_store(*folder, 5, 0);
    store_title_t *pinned = open_title(1), *headed = open_title(2), *held = open_title(3),
                  *newest = open_title(4);
    store_rank(pinned, STORE_RANK_PINNED, 0, NULL, 0);
    store_rank(headed, 0, 1, &(block_range_t){0, 1}, 1);
    store_hold_t *hold = store_hold_open(held, (block_range_t){2, 3});
    put(pinned, (block_range_t){0, 2});
    put(held, (block_range_t){0, 4});
    put(headed, (block_range_t){0, 4});
    assert_true(can_read(held, 0));

    put(newest, (block_range_t){0, 2});
    assert_int_equal(store_first_missing(headed, everything), 2);
    assert_int_equal(store_first_missing(held, everything), 4);
    put(newest, (block_range_t){2, 4});
    assert_int_equal(store_first_present(held, everything), 2);
    assert_true(can_read(pinned, 1) && can_read(headed, 1) && can_read(held, 3));
    assert_int_equal(store_usage(store).pinned_bytes, SEGMENT_DISK_BYTES);

    store_hold_close(&hold);
    store_title_t *titles[] = {pinned, headed, held, newest};
    for (size_t i = 0; i < COUNT_OF(titles); i++)
        store_title_release(&titles[i]);
    store_close(&store);
}

static void a_folder_that_cannot_be_made_leaves_a_bounded_memory(void **folder) {
    (void)folder;
    open_store("/dev/null/store", 8, 0);
    for (unsigned number = 1; number <= 4; number++) {
        store_title_t *title = open_title(number);
        put(title, everything);
        assert_true(can_read(title, 0) && can_read(title, TITLE_BLOCKS - 1));
        store_title_release(&title);
    }
    assert_int_equal(store_usage(store).used_bytes, 0);
    assert_int_equal(store_usage(store).spilled_bytes, 16 * BLOCK_BYTES);
    store_close(&store);
}

static void memory_is_given_back_once_the_disk_has_room(void **folder) {
    open_store(*folder, 0, 0);
    store_title_t *spilled = open_title(1);
    put(spilled, everything);
    store_hold_t *hold = store_hold_open(spilled, (block_range_t){2, 3});
    store_set_capacity(store, 2 * SEGMENT_DISK_BYTES);
    for (unsigned number = 2; number < 12; number++) {
        assert_int_equal(store_usage(store).spilled_bytes, TITLE_BLOCKS * BLOCK_BYTES);
        store_title_t *title = open_title(number);
        put(title, everything);
        store_title_release(&title);
    }
    assert_int_equal(store_usage(store).spilled_bytes, BLOCK_BYTES);
    assert_true(can_read(spilled, 2));

    store_hold_close(&hold);
    put(spilled, (block_range_t){0, 1});
    assert_int_equal(store_usage(store).spilled_bytes, 0);
    assert_true(can_read(spilled, 0));
    store_title_release(&spilled);
    store_close(&store);
}

static uint64_t found_bytes;

static int add_file(const char *path, const struct stat *status, int kind) {
    (void)path;
    found_bytes += kind == FTW_F ? MIN((uint64_t)status->st_blocks * 512, (uint64_t)status->st_size) : 0;
    return 0;
}

static void random_use_keeps_the_size_and_the_bytes(void **folder) {
    rng_t rng = {4};
    open_store(*folder, 5, 0);
    for (int step = 0; step < 600; step++) {
        store_title_t *title = open_title((unsigned)rng_below(&rng, 4));
        uint32_t index = (uint32_t)rng_below(&rng, TITLE_BLOCKS);
        store_hold_t *hold = store_hold_open(title, (block_range_t){index, index + 1});
        uint64_t action = rng_below(&rng, 10);
        if (action < 6)
            put(title, (block_range_t){index, index + 1});
        else if (action == 6)
            store_drop(title, everything);
        else if (action == 7)
            store_rank(title, rng_below(&rng, 3) ? 0 : STORE_RANK_PINNED, 2,
                       &(block_range_t){index, index + 1}, 1);
        bool present = store_first_missing(title, (block_range_t){index, TITLE_BLOCKS}) > index;
        assert_true(present || action >= 6);
        assert_int_equal(can_read(title, index), present);
        assert_true(store_usage(store).used_bytes <= 5 * SEGMENT_DISK_BYTES);
        store_hold_close(&hold);
        store_title_release(&title);
        if (step % 100 == 99) {
            store_close(&store);
            found_bytes = 0;
            ftw(*folder, add_file, 8);
            assert_true(found_bytes <= 5 * SEGMENT_DISK_BYTES);
            open_store(*folder, 5, 0);
        }
    }
    store_close(&store);
}

int main(void) {
    uv_loop_init(&loop);
    mailbox = mailbox_open(&loop);
    const struct CMUnitTest tests[] = {
        unit_test_in_folder(a_waiter_is_woken_by_a_good_block_only),
        unit_test_in_folder(a_restart_keeps_sound_segments_and_drops_the_rest),
        unit_test_in_folder(a_block_that_read_ahead_brought_is_not_sent_unchecked),
        unit_test_in_folder(a_span_ends_before_a_block_that_has_left_memory),
        unit_test_in_folder(the_scrub_finds_decay),
        unit_test_in_folder(eviction_follows_rank_then_use_and_spares_holds_and_heads),
        cmocka_unit_test(a_folder_that_cannot_be_made_leaves_a_bounded_memory),
        unit_test_in_folder(memory_is_given_back_once_the_disk_has_room),
        unit_test_in_folder(random_use_keeps_the_size_and_the_bytes),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    mailbox_close(&mailbox);
    uv_run(&loop, UV_RUN_DEFAULT);
    return failures || uv_loop_close(&loop);
}
