"""ffmpeg decodes the same frames through an edge as from the file."""

import shutil

import pytest

from harness import Cluster, decoded_frames, make_video

VIDEOS = {
    "index first.mp4": ["-movflags", "+faststart"],
    "index last.mp4": [],
    "a.mkv": [],
    "a.webm": [],
    "a.ts": [],
    "hls/index.m3u8": [],
    "dash/manifest.mpd": [],
}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("playing")
    with Cluster(folder, pacing={"buffer": "3s", "speed": 4}) as cluster:
        for name, options in VIDEOS.items():
            make_video(cluster.library / name, 4, None if name.endswith(".webm") else 2_000_000, options)
        yield cluster.start()
    shutil.rmtree(folder)


@pytest.mark.parametrize("name", VIDEOS)
def test_frames_are_the_same_cold_and_warm(cluster, name):
    frames = decoded_frames(cluster.library / name)
    assert decoded_frames(cluster.edge.title_url(name)) == frames
    assert decoded_frames(cluster.edge.title_url(name)) == frames


@pytest.mark.parametrize("name", ["index last.mp4", "a.mkv"])
def test_frames_are_the_same_after_a_seek(cluster, name):
    assert decoded_frames(cluster.edge.title_url(name), "-ss", "2.5") == decoded_frames(
        cluster.library / name, "-ss", "2.5"
    )


def test_an_mp4_with_its_index_last_starts_without_its_middle(make_cluster):
    cluster = make_cluster(pacing={"buffer": "2s", "speed": 1}, default_bitrate="1Mb/s")
    video = make_video(cluster.library / "long.mp4", 200, 1_000_000, ["-an", "-r", "2"])
    cluster.start()
    assert decoded_frames(cluster.edge.title_url("long.mp4"), "-t", "1") == decoded_frames(video, "-t", "1")
    assert cluster.edge.metric("coldreel_fetched_bytes_total") < video.stat().st_size / 2
