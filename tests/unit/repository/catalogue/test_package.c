/* Which files make up an HLS or DASH title, and in what order they lie. */
#include "common/base/files.h"
#include "common/base/memory.h"
#include "common/base/rng.h"
#include "repository/catalogue/package.h"
#include "repository/catalogue/package_format.h"
#include "repository/library/kind.h"
#include "tests/unit/unit.h"

#include <stdio.h>

static const library_config_t config = {.name = "videos", .kind = LIBRARY_DIRECTORY};
static library_t library = {.config = &config};

static void write_file(const char *root, const char *name, const char *content) {
    char *path = string_format("%s/show/%s", root, name);
    *strrchr(path, '/') = '\0';
    assert_true(files_make_folders(path, NULL));
    path[strlen(path)] = '/';
    FILE *file = fopen(path, "w");
    fputs(content, file);
    fclose(file);
    free(path);
}

static void write_files(const char *root, const char *names) {
    char *copy = string_copy(names), *rest = copy;
    while (rest)
        write_file(root, strsep(&rest, " "), "media");
    free(copy);
}

static bool sight(sighting_t *sighting, const char *root, const char *playlist) {
    return package_sight(sighting, &library, root, "show", (char *[]){(char *)playlist}, 1);
}

/* Frees the sighting. */
static void assert_layout(sighting_t *sighting, const char *names) {
    const title_t *title = sighting->title;
    text_t layout = {0};
    for (uint64_t offset = 0; offset < title->size;) {
        const title_member_t *member = title->members;
        while (member->offset != offset)
            member++;
        text_format(&layout, "%s%s", offset ? " " : "", member->name);
        offset += member->size;
    }
    assert_string_equal(layout.data, names);
    text_free(&layout);
    sighting_free(sighting);
}

static const char master[] =
    "\xEF\xBB\xBF#EXTM3U\r\n#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID=\"a\",URI=\"a/list.m3u8\"\r\n"
    "#EXT-X-STREAM-INF:BANDWIDTH=1\r\nv/list.m3u8?x=1\r\n";
static const char video[] = "#EXTM3U\n#EXT-X-TARGETDURATION:4\n#EXT-X-MAP:URI=\"../init.mp4\"\n"
                            "#EXTINF:4,\n0.m4s\n#EXTINF:3.5,\n./%31.m4s\n#EXT-X-ENDLIST\n";
static const char audio[] = "#EXTM3U\n#EXT-X-TARGETDURATION:3\n#EXTINF:3,\n0.aac\n#EXTINF:3,\n1.aac\n"
                            "#EXTINF:1,\n2.aac\n#EXT-X-ENDLIST\n";

static void hls_renditions_are_interleaved(void **state) {
    write_file(*state, "master.m3u8", master);
    write_file(*state, "v/list.m3u8", video);
    write_file(*state, "a/list.m3u8", audio);
    write_files(*state, "init.mp4 v/0.m4s a/0.aac a/1.aac a/2.aac poster.jpg");
    sighting_t sighting;
    assert_true(sight(&sighting, *state, "master.m3u8"));
    assert_true(sighting.is_unfinished);
    sighting_free(&sighting);

    write_files(*state, "v/1.m4s");
    assert_true(sight(&sighting, *state, "master.m3u8"));
    assert_false(sighting.is_unfinished);
    assert_string_equal(sighting.title->entry, "master.m3u8");
    assert_near(sighting.title->duration_s, 7.5, 0);
    assert_layout(&sighting,
                  "master.m3u8 a/list.m3u8 v/list.m3u8 init.mp4 a/0.aac v/0.m4s a/1.aac v/1.m4s a/2.aac");
}

static void a_list_of_videos_is_no_title(void **state) {
    write_file(*state, "list.m3u8", "#EXTM3U\n#EXTINF:60,One\none.mp4\n");
    write_files(*state, "one.mp4");
    assert_false(sight(&(sighting_t){0}, *state, "list.m3u8"));
}

static const char manifest[] =
    "<?xml version='1.0'?><MPD mediaPresentationDuration='PT0M6.0S'><!-- <Period> --><Period>"
    "<AdaptationSet><BaseURL>v/</BaseURL>"
    " <SegmentTemplate timescale='10' initialization='$RepresentationID$.mp4' "
    "media='$RepresentationID$-$Time$.m4s'>"
    "  <SegmentTimeline><S t='0' d='20' r='1'/><S d='20'/></SegmentTimeline></SegmentTemplate>"
    " <Representation id='hi'/></AdaptationSet>"
    "<AdaptationSet><Representation id='a' bandwidth='64'>"
    " <SegmentTemplate duration='3' startNumber='9' media='a$Bandwidth$-$Number%02d$.m4s'/></Representation>"
    " <Representation id='l'><SegmentList duration='5'><Initialization sourceURL='l.mp4'/>"
    "  <SegmentURL media='l&amp;0.m4s'/><SegmentURL media='l&amp;1.m4s'/></SegmentList></Representation>"
    " <Representation id='t'><BaseURL>t.vtt</BaseURL></Representation>"
    "</AdaptationSet></Period></MPD>";
static const char manifest_layout[] = "m.mpd v/hi.mp4 l.mp4 v/hi-0.m4s a64-09.m4s l&0.m4s t.vtt v/hi-20.m4s "
                                      "a64-10.m4s v/hi-40.m4s l&1.m4s";

static void dash_templates_lists_and_bases_are_followed(void **state) {
    write_files(*state, manifest_layout);
    write_file(*state, "m.mpd", manifest);
    sighting_t sighting;
    assert_true(sight(&sighting, *state, "m.mpd"));
    assert_false(sighting.is_unfinished);
    assert_int_equal(sighting.title->kind, TITLE_DASH);
    assert_near(sighting.title->duration_s, 6, 0);
    assert_layout(&sighting, manifest_layout);
}

static void a_damaged_manifest_gives_a_consistent_title_or_none(void **state) {
    write_files(*state, manifest_layout);
    rng_t rng = {3};
    for (int round = 0; round < 300; round++) {
        char *text = string_copy(manifest);
        for (int i = 0; i < 3; i++)
            text[rng_below(&rng, sizeof manifest - 1)] = "<>/'$%-9 ="[rng_below(&rng, 11)];
        write_file(*state, "m.mpd", text);
        free(text);
        sighting_t sighting = {0};
        if (sight(&sighting, *state, "m.mpd"))
            assert_non_null(title_find_member(sighting.title, sighting.title->entry));
        sighting_free(&sighting);
    }
}

TEST(a_name_never_leaves_the_folder) {
    const char *const elsewhere[] = {"../../a.ts", "/a.ts", "http://127.0.0.1/a.ts", "x/../../../a.ts"};
    for (size_t i = 0; i < COUNT_OF(elsewhere); i++)
        assert_null(package_resolve("v/list.m3u8", elsewhere[i]));
    char *name = package_resolve("v/list.m3u8", "../a/b%20c.ts#t=1");
    assert_string_equal(name, "a/b c.ts");
    free(name);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        unit_test_in_folder(hls_renditions_are_interleaved),
        unit_test_in_folder(a_list_of_videos_is_no_title),
        unit_test_in_folder(dash_templates_lists_and_bases_are_followed),
        unit_test_in_folder(a_damaged_manifest_gives_a_consistent_title_or_none),
        cmocka_unit_test(a_name_never_leaves_the_folder),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
