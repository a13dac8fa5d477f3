#include "common/base/files.h"
#include "common/base/memory.h"
#include "repository/library/changer.h"
#include "repository/library/title_files.h"
#include "tests/unit/unit.h"

#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

static void put(const char *path, char fill, size_t size) {
    char *data = memset(NEW_ARRAY(char, size + 1), fill, size);
    assert_true(files_replace(path, data, size, 0644, NULL));
    free(data);
}

static bool opens(const char *path) {
    int fd = library_open_below("root", path);
    return fd >= 0 && close(fd) == 0;
}

TEST(nothing_outside_the_root_is_opened) {
    assert_int_equal(chdir(*state), 0);
    assert_true(files_make_folders("root/folder", NULL) && files_make_folders("root-beside", NULL));
    put("root/folder/a", 'a', 1);
    put("root/.hidden", 'h', 1);
    put("root-beside/b", 'b', 1);
    assert_false(symlink("folder/a", "root/inside") || symlink("folder", "root/linked") ||
                 symlink("../root-beside", "root/out") || symlink(".hidden", "root/shy") ||
                 symlink("loop", "root/loop") || mkfifo("root/pipe", 0644));
    assert_true(opens("folder/a") && opens("inside") && opens("linked/a"));
    static const char *const closed[] = {"out/b", "../root-beside/b", "shy", ".hidden", "loop",
                                         "pipe",  "folder",           ""};
    for (size_t i = 0; i < COUNT_OF(closed); i++)
        assert_false(opens(closed[i]));
}

static uint64_t stamp_of(const library_t *library, const char *path) {
    struct stat status;
    assert_int_equal(stat(path, &status), 0);
    return library_stamp(library, &status);
}

static result_t read_block(title_files_t *files, uint32_t index, uint8_t first, uint8_t last) {
    blob_t *block = NULL;
    uint64_t checksum;
    result_t result = title_files_read(files, index, &block, &checksum, NULL);
    if (result == RESULT_DONE)
        assert_true(block->data[0] == first && block->data[block->size - 1] == last);
    blob_release(&block);
    return result;
}

TEST(blocks_span_members_and_come_only_from_the_version_that_was_seen) {
    assert_int_equal(chdir(*state), 0);
    assert_true(files_make_folders("root/show", NULL));
    put("root/show/a.ts", 'a', BLOCK_BYTES);
    put("root/show/z.m3u8", 'z', 10);
    library_config_t config = {.name = "test", .path = "root"};
    library_t *library = library_open(&config);
    title_t *title = title_new("show");
    title->size = BLOCK_BYTES + 10;
    *APPEND(title->members, title->member_count) = (title_member_t){string_copy("a.ts"), 10, BLOCK_BYTES};
    *APPEND(title->members, title->member_count) = (title_member_t){string_copy("z.m3u8"), 0, 10};
    uint64_t stamps[] = {stamp_of(library, "root/show/a.ts"), stamp_of(library, "root/show/z.m3u8")};
    title_files_t *files = title_files_open(title, &(library_copy_t){library, "", stamps, 0}, "root");
    assert_int_equal(read_block(files, 0, 'z', 'a'), RESULT_DONE);

    put("root/show/a.ts", 'b', BLOCK_BYTES);
    assert_int_equal(read_block(files, 1, 'a', 'a'), RESULT_DONE);
    assert_int_equal(read_block(files, 0, 0, 0), RESULT_MISS);
    title_files_close(&files);

    assert_int_equal(utimensat(AT_FDCWD, "root/show/a.ts", (struct timespec[2]){{1, 0}, {1, 0}}, 0), 0);
    stamps[0] = stamp_of(library, "root/show/a.ts");
    files = title_files_open(title, &(library_copy_t){library, "", stamps, 0}, "root");
    assert_int_equal(read_block(files, 1, 'b', 'b'), RESULT_DONE);
    int fd = open("root/show/a.ts", O_WRONLY);
    assert_true(files_write_at(fd, "c", 1, 0) && close(fd) == 0);
    assert_int_equal(read_block(files, 1, 0, 0), RESULT_MISS);

    assert_int_equal(rename("root", "away"), 0);
    assert_int_equal(read_block(files, 1, 0, 0), RESULT_FAILED);
    title_files_close(&files);
    title_release(&title);
    library_close(&library);
}

TEST(a_changers_status_is_understood) {
    static const char status[] =
        "  Storage Changer /dev/sg3:3 Drives, 6 Slots ( 1 Import/Export )\r\n"
        "Data Transfer Element 0:Full (Storage Element 2 Loaded):VolumeTag = AB0002L9   \n"
        "Data Transfer Element 1:Empty\n"
        "Data Transfer Element 2:Full (Unknown Storage Element Loaded)\n"
        "      Storage Element 1:Full :VolumeTag=AB0001L9\r\n"
        "      Storage Element 2:Empty:VolumeTag=      \n"
        "      Storage Element 3:Full \n"
        "      Storage Element 4:Full :VolumeTag=CLN001CU\n"
        "      Storage Element 5:Full :VolumeTag=-x/../y\n"
        "      Storage Element 6 IMPORT/EXPORT:Full :VolumeTag=AB0009L9\n";
    static const library_cartridge_t expected[] = {{"AB0002L9", 2, 0, false},
                                                   {"drive-2", 0, 2, false},
                                                   {"AB0001L9", 1, NO_DRIVE, false},
                                                   {"slot-3", 3, NO_DRIVE, false},
                                                   {"x", 5, NO_DRIVE, false}};
    library_inventory_t inventory;
    assert_true(changer_parse_status(status, &inventory));
    assert_true(inventory.count == COUNT_OF(expected) && inventory.empty_slot == 2);
    for (size_t i = 0; i < inventory.count; i++) {
        const library_cartridge_t *found = &inventory.cartridges[i];
        assert_string_equal(found->label, expected[i].label);
        assert_true(found->slot == expected[i].slot && found->drive == expected[i].drive);
    }
    free(inventory.cartridges);

    for (size_t length = 0; length < sizeof status; length++) {
        char *cut = string_format("%.*s", (int)length, status);
        assert_int_equal(changer_parse_status(cut, &inventory), strstr(cut, "Element 0") != NULL);
        free(inventory.cartridges);
        free(cut);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        unit_test_in_folder(nothing_outside_the_root_is_opened),
        unit_test_in_folder(blocks_span_members_and_come_only_from_the_version_that_was_seen),
        cmocka_unit_test(a_changers_status_is_understood),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
