"""Channels on real daemons: one read for many edges, over their links or by multicast."""

import subprocess

from harness import wait_until
from harness.viewer import Viewer

BYTES_PER_S = 500_000
PACED = {"default_bitrate": "4Mb/s", "pacing": {"buffer": "1s", "speed": 1.25}}

# Sends frames that are not sealed with the cluster key, for a minute at most.
STRANGER = """
import ctypes, os, sys, time
zmq = ctypes.CDLL("libzmq.so.5")
zmq.zmq_ctx_new.restype = zmq.zmq_socket.restype = ctypes.c_void_p
PUB = 1
sender = ctypes.c_void_p(zmq.zmq_socket(ctypes.c_void_p(zmq.zmq_ctx_new()), PUB))
assert zmq.zmq_connect(sender, f"epgm://{sys.argv[1]};239.192.74.1:7500".encode()) == 0
for _ in range(1200):
    zmq.zmq_send(sender, b"\\x01" + os.urandom(199), ctypes.c_size_t(200), 0)
    time.sleep(0.05)
"""


def received(edge, by):
    return edge.metric("coldreel_channel_received_bytes_total", by=by)


def started(cluster):
    return cluster.repository.metric("coldreel_channels_total")


def live(cluster):
    return cluster.repository.metric("coldreel_repository_streams", kind="channel")


def start(cluster, seconds):
    data = cluster.add_title("a.mp4", seconds * BYTES_PER_S)
    cluster.start()
    return data


def test_a_late_edge_latches_on_with_a_patch(make_cluster):
    cluster = make_cluster(edges=2, policy={"name": "latching", "window": "50s"}, **PACED)
    data = start(cluster, 60)
    early = Viewer(cluster.edges[0], "a.mp4", data).wait_for(2 * BYTES_PER_S)
    late = Viewer(cluster.edges[1], "a.mp4", data).wait_for(4 * BYTES_PER_S)
    wait_until(lambda: received(cluster.edges[1], "link"), "the late edge to hear the channel")
    assert started(cluster) == 1
    assert cluster.repository.metric("coldreel_repository_stream_seconds_total", kind="patch") > 0
    assert cluster.edge.play("a.mp4", "25000000-25099999").body == data[25_000_000:25_100_000]
    early.leave()
    late.leave()


def test_an_idle_edge_precaches_and_a_change_of_policy_cuts_off_nobody(make_cluster):
    folders = [{"path": "a.mp4", "name": "precaching", "window": "20s"}]
    cluster = make_cluster(edges=2, policy={"name": "lru", "folders": folders}, **PACED)
    other = cluster.add_title("b.mp4", BYTES_PER_S)
    data = start(cluster, 6)
    viewer = Viewer(cluster.edge, "a.mp4", data)
    wait_until(lambda: received(cluster.edges[1], "link") >= BYTES_PER_S, "the idle edge to take it in")
    assert cluster.edge.play("b.mp4").body == other
    assert started(cluster) == 1

    cluster.reload(policy={"name": "latching", "window": "1s"})
    assert cluster.edges[1].play("b.mp4").body == other
    assert started(cluster) == 2
    viewer.finish()


def test_a_periodic_channel_that_finds_no_viewer_is_aborted(make_cluster):
    cluster = make_cluster(policy={"name": "precaching", "window": "1s", "periodic": True}, **PACED)
    viewer = Viewer(cluster.edge, "a.mp4", start(cluster, 60)).wait_for(1)
    wait_until(lambda: cluster.repository.metric("coldreel_channels_aborted_total") >= 2, "two aborts")
    assert live(cluster) <= 3
    viewer.wait_for(3 * BYTES_PER_S).leave()


def test_a_batch_at_two_edges_shares_one_channel(make_cluster):
    cluster = make_cluster(edges=2, policy={"name": "batching", "scheme": "batch-size", "size": 2}, **PACED)
    data = start(cluster, 4)
    for viewer in [Viewer(edge, "a.mp4", data) for edge in cluster.edges]:
        viewer.finish()
    assert started(cluster) == 1
    assert all(received(edge, "link") for edge in cluster.edges)
    wait_until(lambda: live(cluster) == 0, "the channel to end")


def test_without_pacing_no_channel_starts_and_a_batch_still_gathers(make_cluster):
    folders = [{"path": name, "name": name} for name in ("precaching", "latching")]
    policy = {"name": "batching", "scheme": "batch-size", "size": 2, "folders": folders}
    cluster = make_cluster(edges=2, policy=policy)
    titles = {name: cluster.add_title(name, BYTES_PER_S) for name in ("precaching/b.mp4", "latching/b.mp4")}
    data = start(cluster, 4)
    early = Viewer(cluster.edge, "a.mp4", data)
    for name, other in titles.items():
        assert [edge.play(name).body for edge in cluster.edges] == [other, other]
    assert early.offset == 0
    Viewer(cluster.edges[1], "a.mp4", data).finish()
    early.finish()
    assert started(cluster) == 0


def test_viewers_of_a_channel_outlast_a_restart_of_the_repository(make_cluster):
    cluster = make_cluster(policy="latching", **PACED)
    viewer = Viewer(cluster.edge, "a.mp4", start(cluster, 5)).wait_for(BYTES_PER_S)
    cluster.repository.kill()
    cluster.repository.start()
    viewer.finish()


def test_multicast_with_loss_a_deaf_edge_and_a_stranger_on_the_group(network, make_cluster):
    cluster = make_cluster(
        edges=3,
        key=True,
        place=network.place,
        multicast={"enabled": True, "groups": 1},
        policy={"name": "precaching", "window": "20s"},
        **PACED,
    )
    clear, lossy, deaf = cluster.edges
    network.host(lossy.name).drop("ip daddr 224.0.0.0/4 numgen random mod 100 < 2")
    network.host(deaf.name).drop("ip daddr 224.0.0.0/4")
    data = start(cluster, 60)
    stranger = network.host("stranger")
    with subprocess.Popen([*stranger.prefix, "/usr/bin/python3", "-c", STRANGER, stranger.address]) as sender:
        try:
            viewers = [Viewer(edge, "a.mp4", data) for edge in cluster.edges]
            wait_until(lambda: clear.metric("coldreel_multicast_refused_frames_total"), "a refused frame")
        finally:
            sender.kill()

    wait_until(lambda: received(deaf, "link"), "the deaf edge to fall back")
    assert "no multicast is heard here" in deaf.log
    assert deaf.metric("coldreel_multicast_deaf") == 1
    network.host(deaf.name).drop()
    wait_until(lambda: "multicast is heard again" in deaf.log, "the deaf edge to go back")
    wait_until(
        lambda: all(received(edge, "multicast") >= 3 * BYTES_PER_S for edge in cluster.edges), "blocks"
    )
    for viewer, offset in [(viewer, viewer.offset) for viewer in viewers]:
        viewer.wait_for(min(offset + BYTES_PER_S, len(data))).leave()
