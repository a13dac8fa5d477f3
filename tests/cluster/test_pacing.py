"""Pacing on a real edge. A loaded machine only delays bytes, so these bound what may arrive early, and
check the rest by what arrives at all."""

import http.client
import json
import signal
import subprocess
import time

import pytest

from harness import wait_until
from harness.media import backdate

MB = 1_000_000


def paced_cluster(make_cluster, size, **pacing):
    """One title of 1 MB a second."""
    cluster = make_cluster(pacing=pacing, default_bitrate="8Mb/s")
    data = cluster.add_title("film.mp4", size)
    return cluster.start(), data


def test_a_buffer_comes_at_once_then_playing_speed(make_cluster):
    cluster, data = paced_cluster(make_cluster, 5 * MB, buffer="1s", speed=2)
    asked, got = time.monotonic(), b""
    with cluster.edge.open("film.mp4") as answer:
        while piece := answer.read1(MB):
            got += piece
            assert len(got) <= (1 + 2 * (time.monotonic() - asked)) * MB
    assert got == data
    assert cluster.edge.metric("coldreel_startup_delay_seconds_count") == 1
    wait_until(lambda: cluster.edge.metric("coldreel_viewer_bytes_total") == len(data), "the count of bytes")


def test_a_seek_gets_a_burst_and_a_reload_reaches_a_playing_viewer(make_cluster):
    cluster, data = paced_cluster(make_cluster, 60 * MB, buffer="4s", speed=1)
    first = 10 * MB
    with cluster.edge.open("film.mp4", f"{first}-") as answer:
        got = answer.read(4 * MB - 1)
        reloaded = time.monotonic()
        cluster.reload(pacing="off")
        assert got + answer.read() == data[first:]
    assert time.monotonic() - reloaded < 40  # 46 s if it were still paced


def test_a_faster_player_is_paced_by_its_rate(make_cluster):
    cluster, data = paced_cluster(make_cluster, 48 * MB, buffer="3s", speed=1)
    asked = time.monotonic()
    assert cluster.edge.get("/v/film.mp4?rate=16").body == data
    assert time.monotonic() - asked < 40  # 45 s at the usual rate


def test_a_first_third_at_three_times_the_mean_is_sent_in_its_playing_time(make_cluster):
    """By the mean bitrate the heavy third would take 30 s of the 36; by its own times it is in the buffer."""
    cluster = make_cluster(pacing={"buffer": "14s", "speed": 1})
    video = cluster.library / "uneven.mp4"
    source = "testsrc=size=160x90:rate=10,noise=alls=100:allf=t:enable='lt(t,12)'"
    encoder = "-t 36 -c:v libx264 -preset ultrafast -crf 20 -pix_fmt yuv420p -movflags +faststart".split()
    subprocess.run(["ffmpeg", "-v", "error", "-f", "lavfi", "-i", source, *encoder, video], check=True)
    backdate(video)
    packets = json.loads(
        subprocess.check_output(["ffprobe", "-v", "error", "-show_packets", "-of", "json", video])
    )
    heavy = int(next(each for each in packets["packets"] if float(each["dts_time"]) >= 12)["pos"])
    assert heavy > 0.85 * video.stat().st_size
    cluster.start()
    wait_until(lambda: "0:36" in cluster.edge.get("/watch/uneven.mp4").text, "the title to be probed")
    asked = time.monotonic()
    with cluster.edge.open("uneven.mp4") as answer:
        assert len(answer.read(heavy)) == heavy
    assert time.monotonic() - asked < 12


def test_a_viewer_who_runs_dry_is_counted_and_then_cut_visibly(make_cluster):
    cluster = make_cluster(pacing={"buffer": "3s", "speed": 1}, read_ahead="1s", source_wait="4s")
    cluster.add_title("film.mp4", 60 * MB)
    cluster.start()
    with cluster.edge.open("film.mp4") as answer:
        answer.read(2 * MB)
        cluster.repository.kill()
        with pytest.raises(http.client.IncompleteRead):
            answer.read()
    wait_until(lambda: cluster.edge.metric("coldreel_stalls_total") > 0, "the stall to be counted")
    assert cluster.edge.metric("coldreel_viewer_cuts_total") == 1


def test_sigterm_finishes_the_viewers_and_refuses_new_ones(make_cluster):
    cluster = make_cluster(pacing={"buffer": "1s", "speed": 1}, default_bitrate="1Mb/s", drain="40s")
    data = cluster.add_title("film.mp4", 30 * MB)
    cluster.start()
    with cluster.edge.open("film.mp4") as answer:
        cluster.edge.signal(signal.SIGTERM)
        wait_until(lambda: cluster.edge.play("film.mp4", "0-0").status == 503, "new viewers to be refused")
        assert cluster.edge.get("/readyz").status == 503
        assert answer.read() == data
    assert cluster.edge.process.wait(30) == 0
