/* HLS and DASH playlists, in a folder that also has a few media files. */
#include "common/base/files.h"
#include "repository/catalogue/package.h"
#include "tests/fuzz/fuzz.h"

#include <stdio.h>
#include <unistd.h>

static char root[] = "/tmp/coldreel-fuzz-XXXXXX";

/* In place of a whole library. */
uint64_t library_stamp(const library_t *self, const struct stat *status) {
    (void)self;
    return (uint64_t)status->st_size;
}

static void put(const char *name, const void *data, size_t size) {
    char *path = string_format("%s/%s", root, name);
    unlink(path);
    FILE *file = fopen(path, "wb");
    assert(file && fwrite(data, 1, size, file) == size && fclose(file) == 0);
    free(path);
}

static void remove_root(void) {
    files_remove_tree(root);
}

static void make_root(void) {
    assert(mkdtemp(root) && atexit(remove_root) == 0);
    char *folder = string_format("%s/show", root);
    assert(files_make_folders(folder, NULL));
    free(folder);
    const char *const names[] = {"outside.ts", "show/init.mp4", "show/1.ts", "show/2.ts"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        put(names[i], "media", 5);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (string_ends_with_any_case(root, "XXXXXX"))
        make_root();
    char path[32], *name = path + strlen("show/");
    snprintf(path, sizeof path, "show/index.%s", size > 0 && data[0] == '<' ? "mpd" : "m3u8");
    put(path, data, size);
    sighting_t sighting = {0};
    if (package_sight(&sighting, NULL, root, "show", &name, 1)) {
        const title_t *title = sighting.title;
        for (size_t i = 0; i < title->member_count; i++) {
            assert(title_id_is_valid(title->members[i].name) && !strstr(title->members[i].name, "outside"));
            assert(title->members[i].offset + title->members[i].size <= title->size);
        }
        sighting_free(&sighting);
    }
    return 0;
}
