"""An edge's fetcher and store, against real repositories that come and go."""

import os
import shutil
import signal

import pytest

from harness import seeded_bytes, wait_until, write_title
from harness.media import backdate
from harness.viewer import Viewer

MB = 1_000_000
BLOCK = 256 << 10
FETCHED = "coldreel_fetched_bytes_total"

# A title of 1 MB a second, of which the edge fetches little ahead, so that a test can act in mid-stream.
MID_STREAM = {"pacing": {"buffer": "500ms", "speed": 3}, "default_bitrate": "8Mb/s", "read_ahead": "500ms"}


def idle(edge):
    wait_until(lambda: edge.metric("coldreel_fetches") == 0, "the edge's fetches to stop")


def test_fifty_viewers_of_a_cold_title_cost_one_copy(make_cluster):
    cluster = make_cluster()
    data = cluster.add_title("film.mp4", 8 * MB)
    cluster.start()
    for viewer in [Viewer(cluster.edge, "film.mp4", data) for _ in range(50)]:
        viewer.finish()
    assert cluster.repository.metric("coldreel_library_read_bytes_total") <= 1.05 * len(data)
    assert cluster.edge.metric(FETCHED, source="transfer") == len(data)

    hits = cluster.edge.metric("coldreel_view_hits_total")
    assert cluster.edge.play("film.mp4").body == data
    wait_until(lambda: cluster.edge.metric("coldreel_views_total") == 51, "every view to be counted")
    assert cluster.edge.metric("coldreel_view_hits_total") > hits
    assert cluster.edge.metric(FETCHED) == len(data)


def test_a_seek_fetches_from_there_and_fetching_stops_with_the_viewer(make_cluster):
    cluster = make_cluster(**MID_STREAM)
    data = cluster.add_title("film.mp4", 60 * MB)
    cluster.start()
    assert cluster.edge.play("film.mp4", f"{100 * BLOCK + 5}-{101 * BLOCK + 5}").body == (
        data[100 * BLOCK + 5 : 101 * BLOCK + 6]
    )
    assert cluster.edge.metric(FETCHED) == 2 * BLOCK

    viewer = Viewer(cluster.edge, "film.mp4", data).wait_for(MB)
    viewer.leave()
    idle(cluster.edge)
    assert cluster.edge.metric(FETCHED) < 2 * cluster.edge.metric("coldreel_viewer_bytes_total") + 3 * MB


def test_a_folder_title_is_read_ahead_across_its_files(make_cluster):
    cluster = make_cluster(pacing={"buffer": "5s"})
    parts = [cluster.add_title(f"show/{number}.ts", BLOCK) for number in range(6)]
    lines = "".join(f"#EXTINF:1,\n{number}.ts\n" for number in range(6))
    (cluster.library / "show/index.m3u8").write_text(
        f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n{lines}#EXT-X-ENDLIST\n"
    )
    backdate(cluster.library / "show/index.m3u8")
    assert cluster.start().edge.play("show/index.m3u8").status == 200
    assert cluster.edge.play("show/0.ts").body == parts[0]
    wait_until(lambda: cluster.edge.metric(FETCHED) > 5 * BLOCK, "the next files to be fetched")
    cluster.repository.kill()
    assert cluster.edge.play("show/3.ts").body == parts[3]


@pytest.mark.parametrize("how", ["renamed over", "rewritten"])
def test_a_replaced_file_never_yields_a_mix(make_cluster, how):
    cluster = make_cluster(**MID_STREAM)
    old, new = cluster.add_title("film.mp4", 5 * MB), seeded_bytes(5 * MB, "new")
    etag = cluster.start().edge.get("/v/film.mp4", method="HEAD").headers["ETag"]
    viewer = Viewer(cluster.edge, "film.mp4", old).wait_for(1)
    if how == "rewritten":
        with open(cluster.library / "film.mp4", "r+b") as file:
            file.write(new)
    else:
        cluster.add_title("film.mp4", 5 * MB, seed="new")
    fresh = cluster.edge.play("film.mp4", "0-99999")
    assert fresh.body == new[:100_000] and fresh.headers["ETag"] != etag
    viewer.join(60)
    assert viewer.offset == len(old) or (viewer.error and "wrong" not in str(viewer.error))

    (cluster.library / "film.mp4").unlink()
    wait_until(lambda: cluster.edge.play("film.mp4", "0-9").status == 404, "the title to go")


@pytest.mark.parametrize("trouble", ["small disk", "disk that refuses", "no folder"])
def test_viewers_are_served_whatever_the_disk(make_cluster, trouble):
    cluster = make_cluster(edges=[{"disk": "4MB" if trouble == "small disk" else "1GB"}], segment="1MiB")
    titles = {name: cluster.add_title(name, 20 * MB) for name in ("a.mp4", "b.mp4")}
    if trouble == "disk that refuses":
        cluster.edge.prefix += ["prlimit", "--fsize=600000"]
    if trouble == "no folder":
        cluster.edge.state.mkdir(parents=True)
        (cluster.edge.state / "store").write_text("in the way")
    cluster.start()
    for viewer in [Viewer(cluster.edge, name, data) for name, data in titles.items()]:
        viewer.finish()
    assert cluster.edge.metric(FETCHED) <= 1.25 * 40 * MB
    assert trouble != "small disk" or cluster.edge.disk_bytes() <= 4 * MB


def test_the_least_recently_viewed_title_goes_first(make_cluster):
    cluster = make_cluster(edges=[{"disk": "7MB"}], segment="1MiB", policy="lru")
    titles = {name: cluster.add_title(name, 3 * MB) for name in ("a.mp4", "b.mp4", "c.mp4")}
    cluster.start()
    for views, name in enumerate(("a.mp4", "b.mp4", "a.mp4", "c.mp4", "a.mp4"), 1):
        assert cluster.edge.play(name).body == titles[name]
        wait_until(lambda: cluster.edge.metric("coldreel_views_total") == views, "the view to be counted")
    assert cluster.edge.metric(FETCHED) == 9 * MB


def test_stored_titles_play_after_a_restart_with_no_repository(make_cluster):
    cluster = make_cluster()
    data = cluster.add_title("warm.mp4", 2 * MB)
    cluster.add_title("cold.mp4", MB)
    cluster.start()
    etag = cluster.edge.play("warm.mp4").headers["ETag"]
    assert cluster.edge.play("nothing.mp4").status == 404
    cluster.repository.stop()
    assert cluster.edge.play("warm.mp4").body == data
    refused = cluster.edge.play("cold.mp4")
    assert refused.status == 503 and int(refused.headers["Retry-After"]) > 0
    assert cluster.edge.play("nothing.mp4").status == 404

    cluster.edge.restart()
    again = cluster.edge.play("warm.mp4")
    assert again.body == data and again.headers["ETag"] == etag
    assert cluster.edge.play("nothing.mp4").status == 503
    cluster.repository.start()
    wait_until(lambda: cluster.edge.play("cold.mp4").status == 200, "the repository to be used again")


def test_a_damaged_segment_is_fetched_again(make_cluster):
    cluster = make_cluster(segment="1MiB")
    data = cluster.add_title("film.mp4", 4 * MB)
    cluster.start()
    cluster.edge.play("film.mp4")
    cluster.edge.stop()
    with open(cluster.edge.segments()[1], "r+b") as segment:
        segment.seek(300_000)
        segment.write(b"damage")
    cluster.edge.start()
    assert cluster.edge.play("film.mp4").body == data
    assert 0 < cluster.edge.metric(FETCHED) <= 1 << 20


def test_a_viewer_waits_out_a_repositorys_restart(make_cluster):
    cluster = make_cluster(**MID_STREAM)
    data = cluster.add_title("film.mp4", 8 * MB)
    cluster.start()
    viewer = Viewer(cluster.edge, "film.mp4", data).wait_for(MB)
    cluster.repository.kill()
    viewer.wait_for(cluster.edge.metric(FETCHED))
    cluster.repository.start()
    viewer.finish()


def test_a_viewer_is_cut_off_visibly_once_the_wait_is_over(make_cluster):
    cluster = make_cluster(**MID_STREAM, source_wait="500ms")
    data = cluster.add_title("film.mp4", 30 * MB)
    cluster.start()
    viewer = Viewer(cluster.edge, "film.mp4", data).wait_for(MB)
    cluster.repository.stop()
    viewer.join(60)
    assert viewer.error and viewer.offset < len(data)
    assert cluster.edge.metric("coldreel_viewer_cuts_total") == 1


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_a_stream_goes_on_from_the_other_repository(make_cluster, fault):
    cluster = make_cluster(repositories=2, link_timeout="60s", **MID_STREAM)
    data = cluster.add_title("film.mp4", 8 * MB)
    shutil.copy2(cluster.library / "film.mp4", cluster.folder / "repo2")
    cluster.start()
    viewer = Viewer(cluster.edge, "film.mp4", data).wait_for(MB)
    sender = max(cluster.repositories, key=lambda node: node.metric("coldreel_repository_sent_bytes_total"))
    sender.kill() if fault == signal.SIGKILL else sender.signal(fault)
    viewer.finish()


def test_of_two_versions_the_newer_is_served_while_it_can_be(make_cluster):
    cluster = make_cluster(repositories=2)
    older = write_title(cluster.folder / "repo2/film.mp4", 2 * MB, "older")
    newer = cluster.add_title("film.mp4", 2 * MB)
    os.utime(cluster.folder / "repo2/film.mp4", (1e9, 1e9))
    cluster.start()
    assert all(cluster.edge.play("film.mp4", "0-9").body == newer[:10] for _ in range(10))
    cluster.repository.stop()
    wait_until(lambda: cluster.edge.play("film.mp4", "-10").body == older[-10:], "the other to be served")
