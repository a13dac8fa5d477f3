"""What a repository publishes, and when."""

import os
import shutil
import threading
import time

from harness import decoded_frames, make_video, seeded_bytes, wait_until, write_title


def listed(cluster):
    return {title["id"]: title for title in cluster.api("/titles?limit=1000")["titles"]}


def wait_for_titles(cluster, *ids):
    wait_until(lambda: sorted(listed(cluster)) == sorted(ids), f"the titles to be {ids}")


def etag(cluster, title):
    answer = cluster.edge.play(title, "0-0")
    assert answer.status == 206, answer
    return answer.headers["ETag"]


def test_only_visible_files_within_the_root_are_titles(make_cluster, tmp_path):
    cluster = make_cluster()
    library = cluster.library
    film = cluster.add_title("films/a.mp4", 300_000)
    for name in [".hidden.mp4", ".trash/b.mp4", "c.mp4.part"]:
        cluster.add_title(name, 1000)
    (library / "empty.mp4").touch()
    (library / "films/a.vtt").write_text("WEBVTT\n")
    write_title(tmp_path / "videos-private/secret.mp4", 1000)
    os.mkfifo(library / "pipe.mp4")
    links = {
        "inside.mp4": "films/a.mp4",
        "absolute.mp4": library / "films/a.mp4",
        "also": "films",
        "films/loop": "../films",
        "films/up": "..",
        "out.mp4": "../videos-private/secret.mp4",
        "outside": tmp_path / "videos-private",
        "unhidden.mp4": ".hidden.mp4",
        "dangling.mp4": "nowhere",
    }
    for name, target in links.items():
        (library / name).symlink_to(target)
    cluster.start()

    same = ["films/a.mp4", "inside.mp4", "absolute.mp4", "also/a.mp4"]
    wait_for_titles(cluster, *same, "films/a.vtt", "also/a.vtt", "empty.mp4")
    assert all(cluster.edge.play(title).body == film for title in same)
    assert cluster.edge.play("films/a.vtt").text == "WEBVTT\n"
    empty = cluster.edge.play("empty.mp4")
    assert (empty.status, empty.body) == (200, b"")
    for title in [
        "out.mp4",
        "outside/secret.mp4",
        "unhidden.mp4",
        "pipe.mp4",
        "c.mp4.part",
        "films",
        ".hidden.mp4",
    ]:
        assert cluster.edge.play(title).status == 404, title


def test_the_next_request_sees_a_new_replaced_or_removed_file(make_cluster):
    cluster = make_cluster(rescan=0).start()
    path = cluster.library / "a.mp4"
    assert cluster.add_title("a.mp4", 600_000, seed=1) == cluster.edge.play("a.mp4").body
    tags = [etag(cluster, "a.mp4")]

    assert cluster.add_title("a.mp4", 500_000, seed=2) == cluster.edge.play("a.mp4").body
    tags.append(etag(cluster, "a.mp4"))

    # Written in place, and then again with its size and time put back.
    path.write_bytes(seeded_bytes(500_000, 3))
    assert cluster.edge.play("a.mp4").body == seeded_bytes(500_000, 3)
    tags.append(etag(cluster, "a.mp4"))
    before = path.stat()
    path.write_bytes(seeded_bytes(500_000, 4))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert cluster.edge.play("a.mp4").body == seeded_bytes(500_000, 4)
    tags.append(etag(cluster, "a.mp4"))
    assert len(set(tags)) == 4

    cluster.repository.restart()
    cluster.edge.restart()
    assert etag(cluster, "a.mp4") == tags[-1]
    path.unlink()
    wait_until(lambda: cluster.edge.play("a.mp4").status == 404, "the title to go")
    wait_for_titles(cluster)


def test_a_file_is_not_published_while_it_is_open_for_writing(make_cluster):
    cluster = make_cluster(rescan=0)
    data = seeded_bytes(400_000, 1)
    with open(cluster.library / "a.mp4", "wb", buffering=0) as writer:
        writer.write(data[:100_000])
        cluster.add_title("b.mp4", 1000)
        cluster.start().command("rescan")
        wait_for_titles(cluster, "b.mp4")
        writer.write(data[100_000:])
    wait_for_titles(cluster, "a.mp4", "b.mp4")
    assert cluster.edge.play("a.mp4").body == data


def test_a_file_that_grows_is_published_once_it_rests(make_cluster):
    cluster = make_cluster(settle="4s", rescan="1s").start()
    path = cluster.library / "a.mp4"

    def append():
        for part in range(10):
            with open(path, "ab") as writer:
                writer.write(bytes([part]) * 1000)
            time.sleep(0.2)

    copier = threading.Thread(target=append)
    copier.start()
    first = wait_until(lambda: listed(cluster).get("a.mp4"), "the title")
    copier.join()
    assert first["size"] == 10_000


def test_rescan_finishes_once_files_at_rest_are_published(make_cluster):
    cluster = make_cluster(rescan=0, settle="1s")
    cluster.add_title("old.mp4", 1000)
    wait_for_titles(cluster.start(), "old.mp4")
    (cluster.library / "old.mp4").unlink()
    for number in range(50):
        (cluster.library / f"{number}.vtt").write_text("WEBVTT\n")
    cluster.command("rescan")
    assert set(listed(cluster)) == {f"{number}.vtt" for number in range(50)}


def test_a_library_that_is_away_keeps_its_titles(make_cluster, tmp_path):
    cluster = make_cluster(rescan=0)
    cached, cold = cluster.add_title("cached.mp4", 300_000), cluster.add_title("cold.mp4", 300_000)
    cluster.start()
    assert cluster.edge.play("cached.mp4").body == cached
    tag = etag(cluster, "cached.mp4")

    cluster.library.rename(tmp_path / "unmounted")
    cluster.library.mkdir()
    rescan = cluster.command("rescan", check=False)
    assert rescan.returncode == 1 and "is it mounted?" in rescan.stdout + rescan.stderr
    cluster.repository.restart()
    assert cluster.repository.metric("coldreel_repository_titles") == 2
    assert cluster.repository.metric("coldreel_library_readable") == 0
    assert cluster.edge.play("cached.mp4").body == cached
    assert cluster.edge.play("cold.mp4").status in (502, 503)

    cluster.library.rmdir()
    (tmp_path / "unmounted").rename(cluster.library)
    cluster.command("rescan")
    assert etag(cluster, "cached.mp4") == tag
    wait_until(lambda: cluster.edge.play("cold.mp4").body == cold, "the cold title to play")


def test_a_faithful_copy_has_the_same_version_in_another_repository(make_cluster, tmp_path):
    cluster = make_cluster(repositories=2)
    data = cluster.add_title("a.mp4", 900_000)
    shutil.copy2(cluster.library / "a.mp4", tmp_path / "repo2")
    cluster.start()
    tag = etag(cluster, "a.mp4")
    wait_until(lambda: len(listed(cluster).get("a.mp4", {}).get("holders", [])) == 2, "both holders")
    cluster.repository.stop()
    wait_until(lambda: cluster.edge.play("a.mp4").body == data, "the other repository to serve it")
    assert etag(cluster, "a.mp4") == tag


def test_a_folder_with_playlists_is_one_title(make_cluster):
    cluster = make_cluster()
    library = cluster.library
    make_video(library / "show/index.m3u8", 3)
    make_video(library / "dash/manifest.mpd", 3)
    make_video(library / "root.m3u8", 2)
    source = cluster.add_title("show/source.mp4", 5000)
    cluster.start()

    wait_for_titles(cluster, "show", "show/source.mp4", "dash", "root.m3u8", "root0.ts", "root1.ts")
    assert abs(listed(cluster)["dash"]["duration_s"] - 3) < 0.1
    for playlist in ["show/index.m3u8", "dash/manifest.mpd", "root.m3u8"]:
        assert decoded_frames(cluster.edge.title_url(playlist)) == decoded_frames(library / playlist)
    assert cluster.edge.play("show/source.mp4").body == source
    assert cluster.edge.play("show/index9.ts").status == 404

    segment = cluster.add_title("show/index1.ts", 7000)
    assert cluster.edge.play("show/index1.ts").body == segment


def test_durations_come_from_the_index_or_ffprobe_or_the_default(make_cluster):
    cluster = make_cluster(default_bitrate="1Mb/s")
    make_video(cluster.library / "a.mkv", 3)
    make_video(cluster.library / "b.flv", 3)
    junk = cluster.add_title("junk.mp4", 1_000_000)
    cluster.add_title("junk.avi", 500_000)
    cluster.start()
    for warning in ["junk.mp4 is served at the default bitrate", "default bitrate: ffprobe exited"]:
        wait_until(lambda: warning in cluster.repository.log, warning)
    wait_until(lambda: sum(title["probed"] for title in listed(cluster).values()) == 2, "the probes")
    durations = {id: round(title["duration_s"]) for id, title in listed(cluster).items()}
    assert durations == {"a.mkv": 3, "b.flv": 3, "junk.mp4": 8, "junk.avi": 4}
    assert cluster.edge.play("junk.mp4").body == junk
