"""Emulated tape libraries and limited directories, through real daemons."""

import random
import subprocess
from concurrent.futures import ThreadPoolExecutor

from harness import decoded_frames, make_video, wait_until, write_title
from harness.tape import mounts, read_bytes, section_bytes, tape_cluster, wait_for_heads
from harness.viewer import Viewer


def test_a_viewer_starts_on_the_head_while_the_cartridge_is_still_on_its_way(make_cluster):
    c = tape_cluster(make_cluster, {"exchange": "2s"}, default_bitrate="250kB/s", edge_heads=0)
    first, _ = c.add_title("a.mp4", 4_000_000), c.add_title("b.mp4", 4_000_000)
    c.start()
    wait_for_heads(c, 2)
    assert mounts(c) == 2 and read_bytes(c) < 4_000_000

    c.repository.restart()
    wait_for_heads(c, 2)
    assert mounts(c) == 0
    wait_until(lambda: c.edge.play("a.mp4").body == first, "the edge to find the repository again")
    assert mounts(c) == 1 and read_bytes(c) == len(first) - section_bytes(c, "heads") / 2
    assert c.repository.metric("coldreel_admission_delay_seconds_sum") < 2


def test_real_videos_and_folders_play_from_tape(make_cluster):
    c = tape_cluster(make_cluster, {"exchange": "100ms", "heads": False})
    names = ["last.mp4", "show/index.m3u8"]
    for name in names:
        make_video(c.library / name, seconds=4, bitrate=2_000_000)
    c.start()
    for name in names:
        assert decoded_frames(c.edge.title_url(name)) == decoded_frames(c.library / name)
    assert mounts(c) == 2


def test_titles_asked_for_together_cost_a_mount_a_cartridge(make_cluster):
    c = tape_cluster(make_cluster, {"exchange": "1.5s", "cartridge": "5MB", "rate": "20MB/s", "heads": False})
    titles = {f"t{i:02}.mp4": c.add_title(f"t{i:02}.mp4", 1_000_000) for i in range(20)}
    c.start()
    order = random.Random(4).sample(sorted(titles), 20)
    with ThreadPoolExecutor(20) as pool:
        assert list(pool.map(lambda title: c.edge.play(title).body == titles[title], order)) == [True] * 20
    assert 4 <= mounts(c) <= 5
    assert read_bytes(c) == 20_000_000


def test_striped_drives_work_as_one_and_take_an_exchange_each(make_cluster):
    library = {"drives": 4, "striped": True, "rate": "1MB/s", "exchange": "400ms", "heads": False}
    c = tape_cluster(make_cluster, library)
    title = c.add_title("a.mp4", 4_000_000)
    c.start()
    assert c.edge.play("a.mp4").body == title
    wait_until(lambda: c.repository.metric("coldreel_drives") == 1)
    wait_until(lambda: c.repository.metric("coldreel_drive_busy_seconds_total", activity="exchanging") >= 1.5)
    assert c.api("/outage")["libraries"][0]["bytes_per_s"] == 4e6


def test_a_viewer_who_cannot_be_served_in_time_is_told_when_to_come_back(make_cluster):
    library = {"rate": "1MB/s", "heads": False, "max_wait": "5s"}
    c = tape_cluster(make_cluster, library, default_bitrate="100kB/s", pacing={"buffer": "1s"})
    with open(c.library / "long.mp4", "wb") as file:
        file.truncate(200_000_000)
    short = c.add_title("short.mp4", 100_000)
    c.start()
    with c.edge.open("long.mp4") as playing:
        assert playing.read(1000) == bytes(1000)
        refusal = c.edge.play("short.mp4")
    assert refusal.status == 503 and "drive" in refusal.text
    assert 140 <= int(refusal.headers["Retry-After"]) <= 201
    assert c.repository.metric("coldreel_blocked_total", cause="drive") >= 1
    wait_until(lambda: c.edge.play("short.mp4").body == short, "the drive to be released", interval=0.5)


def test_pins_heads_and_a_stream_outlast_a_kill_in_mid_recall(make_cluster):
    library = {"exchange": "200ms", "rate": "1MB/s"}
    c = tape_cluster(make_cluster, library, default_bitrate="200kB/s", edge_heads=0)
    pinned, watched = c.add_title("pinned.mp4", 2_000_000), c.add_title("watched.mp4", 20_000_000)
    c.start()
    wait_for_heads(c, 2)
    c.command("pin", "pinned.mp4", "--repository", "all")
    heads = section_bytes(c, "heads")
    kept = len(pinned) - heads / 2, heads
    wait_until(lambda: section_bytes(c, "hot") == kept[0], "the pinned title")

    viewer = Viewer(c.edge, "watched.mp4", watched).wait_for(2_000_000)
    c.repository.kill()
    assert viewer.offset < len(watched)
    c.repository.settings["libraries"][0]["rate"] = "100MB/s"
    c.start(c.repository)
    viewer.finish()
    wait_for_heads(c, 2)
    assert (section_bytes(c, "hot"), section_bytes(c, "heads")) == kept
    before = read_bytes(c)
    assert before < len(watched) - 1_500_000
    assert c.edge.play("pinned.mp4").body == pinned and read_bytes(c) == before


def test_prefetch_pin_unpin_and_purge_a_folder(make_cluster):
    library = {"heads": False, "cartridge": "1GB", "retention": "use-and-free"}
    c = tape_cluster(make_cluster, library, {"disk": "20MB"}, edge_heads=0)
    titles = {name: c.add_title(name, 2_000_000) for name in ("f/a.mp4", "f/b.mp4", "other.mp4")}
    c.add_title("huge.mp4", 19_000_000)
    c.start()

    def job(verb, target, **more):
        return c.command(verb, target, "--repository", "all", **more)

    def holds(hot, stage):
        wait_until(lambda: (section_bytes(c, "hot"), section_bytes(c, "stage")) == (hot, stage))

    job("prefetch", "f")
    holds(0, 4_000_000)
    job("pin", "f/a.mp4")
    holds(2_000_000, 2_000_000)
    too_large = job("pin", "huge.mp4", check=False)
    assert too_large.returncode == 1 and "has room for" in too_large.stdout + too_large.stderr
    for name, data in titles.items():
        assert c.edge.play(name).body == data
    holds(2_000_000, 0)
    assert read_bytes(c) == 6_000_000 and mounts(c) == 1

    assert job("purge", "f", check=False).returncode == 1
    job("unpin", "f")
    job("purge", "f")
    holds(0, 0)
    wait_until(lambda: c.repository.disk_bytes() == 0)


def test_a_view_that_opens_with_a_short_range_does_not_make_a_title_hot(make_cluster):
    c = tape_cluster(make_cluster, {"exchange": "500ms", "heads": False}, edge_heads=0)
    data = c.add_title("a.mp4", 4_000_000)
    c.start()
    assert c.edge.play("a.mp4", headers={"Range": "bytes=0-99999"}).body == data[:100_000]
    wait_until(lambda: section_bytes(c, "hot") + section_bytes(c, "stage") == len(data), "the recall")
    assert section_bytes(c, "hot") == 0


def test_pinning_again_what_the_disk_no_longer_holds_fails(make_cluster):
    c = tape_cluster(make_cluster, {"heads": False}, {"disk": "40MB"}, edge_heads=0)
    c.add_title("a.mp4", 19_000_000)
    c.start()
    c.command("pin", "a.mp4", "--repository", "all")
    c.repository.settings["disk"] = "20MB"
    c.repository.stop()
    c.start(c.repository)

    def is_refused():
        again = c.command("pin", "a.mp4", "--repository", "all", check=False)
        return again.returncode == 1 and "no room" in again.stdout + again.stderr

    wait_until(is_refused, "the refusal")


def test_another_copy_is_read_when_the_first_has_gone(make_cluster):
    libraries = [{"name": name, "kind": "emulated", "path": name, "heads": False} for name in ("one", "two")]
    libraries[0]["exchange"] = "1s"
    c = make_cluster(repositories=[{"libraries": libraries}])
    data = write_title(c.folder / "one/a.mp4", 1_000_000)
    subprocess.run(["cp", "-a", c.folder / "one", c.folder / "two"], check=True)
    c.start()
    viewer = Viewer(c.edge, "a.mp4", data)
    wait_until(lambda: c.repository.metric("coldreel_drives", state="exchanging") or mounts(c))
    (c.folder / "one/a.mp4").unlink()
    viewer.finish()
    assert read_bytes(c) == len(data)


def test_a_title_larger_than_the_disk_comes_through_a_limited_directory(make_cluster):
    library = {"kind": "directory", "drives": 1}
    c = tape_cluster(make_cluster, library, {"disk": "8MB"}, edge_heads=0)
    data = c.add_title("a.mp4", 30_000_000)
    c.start()
    assert c.edge.play("a.mp4").body == data
    assert read_bytes(c) == len(data) and mounts(c) == 0
    assert c.repository.metric("coldreel_store_evicted_bytes_total") == 0
    assert c.repository.metric("coldreel_store_spilled_bytes") == 0


def test_viewers_are_served_when_the_disk_takes_no_writes(make_cluster):
    c = tape_cluster(make_cluster, {"heads": False}, edge_heads=0)
    data = c.add_title("a.mp4", 100_000_000)
    c.repository.state.mkdir(parents=True)
    (c.repository.state / "blocks").write_text("in the way")
    c.start()
    assert c.edge.play("a.mp4").body == data
    assert read_bytes(c) < 2 * len(data)
