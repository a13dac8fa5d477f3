"""Sharing policies at the edge: relays, windows, and viewers who seek, pause and leave."""

import signal

import pytest

from harness import wait_until
from harness.viewer import Viewer

MB = 1_000_000
FETCHED, RELAYED = "coldreel_fetched_bytes_total", "coldreel_relayed_bytes_total"
SENT, STORED = "coldreel_repository_sent_bytes_total", "coldreel_store_used_bytes"

# Titles of 2 MB a second, in segments small enough for a window to show.
PACED = {
    "pacing": {"buffer": "1s", "speed": 1},
    "default_bitrate": "16Mb/s",
    "read_ahead": "1s",
    "segment": "512KiB",
}


def linked(cluster):
    """Starts it, and waits until the edges of each group can reach each other."""
    cluster.start()
    for edge in cluster.edges:
        peers = [each for each in cluster.edges if each.settings.get("group") == edge.settings.get("group")]
        wait_until(lambda: edge.metric("coldreel_relay_peers") == len(peers) - 1, f"{edge.name}'s peers")
    return cluster


def test_a_title_is_relayed_within_a_group_and_not_beyond(make_cluster):
    cluster = make_cluster(edges=[{"group": "town"}, {"group": "town"}, {"group": "island"}])
    data = cluster.add_title("film.mp4", 5 * MB)
    for edge in linked(cluster).edges:
        assert edge.play("film.mp4").body == data
    assert [edge.metric(RELAYED) for edge in cluster.edges] == [0, len(data), 0]
    assert cluster.repository.metric(SENT) == 2 * len(data)


def test_a_request_in_mid_title_is_relayed_if_a_peer_has_the_title(make_cluster):
    cluster = make_cluster(edges=3)
    held, cold = cluster.add_title("held.mp4", 5 * MB), cluster.add_title("cold.mp4", MB)
    first, second, _ = linked(cluster).edges
    assert first.play("held.mp4").body == held
    assert second.play("held.mp4", f"{3 * MB}-").body == held[3 * MB :]
    assert second.metric(RELAYED) >= 2 * MB
    assert cluster.repository.metric(SENT) == len(held)
    assert second.play("cold.mp4", "500000-").body == cold[500_000:]


def test_a_duplicate_goes_before_a_last_copy(make_cluster):
    cluster = make_cluster(edges=[{"disk": "11MB"}] * 2, segment="512KiB")
    titles = {name: cluster.add_title(name, 3 * MB) for name in ("a.mp4", "b.mp4", "c.mp4", "d.mp4")}
    first, second = linked(cluster).edges
    for edge, name in [
        (second, "b.mp4"),
        (first, "a.mp4"),
        (second, "c.mp4"),
        (second, "a.mp4"),
        (second, "d.mp4"),
    ]:
        assert edge.play(name).body == titles[name]
    for name, data in titles.items():
        assert first.play(name).body == data
    assert cluster.repository.metric(SENT) == 12 * MB


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_a_chain_closes_up_around_a_lost_edge(make_cluster, fault):
    cluster = make_cluster(edges=4, policy={"name": "chaining", "window": "1min"}, **PACED)
    data = cluster.add_title("film.mp4", 8 * MB)
    viewers = [Viewer(edge, "film.mp4", data).wait_for(1) for edge in linked(cluster).edges]
    lost = max(cluster.edges[1:], key=lambda edge: edge.metric("coldreel_relay_sent_bytes_total"))
    assert lost.metric("coldreel_relay_sent_bytes_total") > 0
    lost.kill() if fault == signal.SIGKILL else lost.signal(fault)
    for viewer in viewers:
        if viewer.edge is not lost:
            viewer.finish()
    assert cluster.repository.metric(SENT) <= 1.1 * len(data)


def test_an_edge_downstream_outlasts_a_pause_and_a_departure_upstream(make_cluster):
    pacing = {"pacing": {"buffer": "1s", "speed": 4}}
    cluster = make_cluster(edges=2, policy={"name": "chaining", "window": "1min"}, **{**PACED, **pacing})
    data = cluster.add_title("film.mp4", 30 * MB)
    first, second = linked(cluster).edges
    upstream = Viewer(first, "film.mp4", data).wait_for(1)
    upstream.pause()
    downstream = Viewer(second, "film.mp4", data).wait_for(20 * MB)
    assert second.metric(RELAYED) >= 15 * MB
    upstream.leave()
    downstream.finish()
    assert cluster.repository.metric(SENT) <= 1.2 * len(data)


def test_an_edge_turns_to_its_peers_when_no_repository_is_left(make_cluster):
    cluster = make_cluster(edges=2, policy="lru", source_wait="5s")
    data = cluster.add_title("film.mp4", 5 * MB)
    first, second = linked(cluster).edges
    first.play("film.mp4")
    second.play("film.mp4", "5000-6000")
    assert second.metric(RELAYED) == 0
    cluster.repository.stop()
    assert second.play("film.mp4").body == data


def test_a_window_is_kept_and_then_dropped(make_cluster):
    cluster = make_cluster(policy={"name": "lifetime", "window": "3s"}, **PACED)
    data = cluster.add_title("film.mp4", 4 * MB)
    cluster.start()
    for viewer in [Viewer(cluster.edge, "film.mp4", data).wait_for(1) for _ in range(2)]:
        viewer.finish()
    assert cluster.edge.metric(FETCHED) == len(data)
    wait_until(lambda: cluster.edge.metric(STORED) == 0, "the window to pass")


def test_a_reload_changes_the_policy_of_a_folder(make_cluster):
    cluster = make_cluster(policy="lru")
    titles = {name: cluster.add_title(name, 2 * MB) for name in ("news/a.mp4", "films/b.mp4")}
    cluster.start()
    for name in titles:
        cluster.edge.play(name)
    cluster.reload(policy={"name": "lru", "folders": [{"path": "news", "name": "stream-through"}]})
    wait_until(lambda: cluster.edge.metric(STORED) < 3 * MB, "the folder to be dropped")
    for name, data in titles.items():
        assert cluster.edge.play(name).body == data
    assert cluster.edge.metric(FETCHED) == 6 * MB


def test_viewers_seek_pause_and_leave_under_every_policy(make_cluster):
    """All at once, a folder a policy."""
    policies = {
        "auto": {},
        "lru": {},
        "stream-through": {},
        "lifetime": {"window": "1s", "trim": True},
        "regenerative": {"window": "1s"},
        "precaching": {"window": "2s"},
        "latching": {"window": "2s", "channels": 2},
        "chaining": {"window": "2s"},
        "batching": {"window": "500ms"},
    }
    folders = [{"path": name, "name": name, **keys} for name, keys in policies.items()]
    cluster = make_cluster(edges=2, policy={"folders": folders}, **{**PACED, "default_bitrate": "8Mb/s"})
    titles = {f"{name}/film.mp4": cluster.add_title(f"{name}/film.mp4", 5 * MB) for name in policies}
    first, second = linked(cluster).edges
    leavers = [Viewer(first, name, data) for name, data in titles.items()]
    for viewer in leavers:
        viewer.wait_for(1)
    pausers = [Viewer(second, name, data) for name, data in titles.items()]
    for viewer in pausers:
        viewer.wait_for(1).pause()
    seekers = [
        Viewer(edge, name, data, first=3 * MB) for edge in (first, second) for name, data in titles.items()
    ]
    for viewer in leavers:
        viewer.leave()
    for viewer in seekers:
        viewer.finish()
    for viewer in pausers:
        viewer.resume()
    for viewer in pausers:
        viewer.finish()
    wait_until(lambda: cluster.metric("coldreel_fetches") + cluster.metric("coldreel_relays") == 0, "quiet")


def test_a_viewer_who_leaves_a_batch_has_reneged(make_cluster):
    cluster = make_cluster(policy={"name": "batching", "scheme": "batch-size", "size": 2}, **PACED)
    data = cluster.add_title("film.mp4", MB)
    cluster.start()
    with pytest.raises(TimeoutError):
        cluster.edge.open("film.mp4", timeout=1)
    wait_until(lambda: cluster.edge.metric("coldreel_reneges_total") == 1, "the viewer to have reneged")
    early = Viewer(cluster.edge, "film.mp4", data)
    wait_until(lambda: cluster.edge.metric("coldreel_views_total") == 2, "the second viewer")
    early.join(0.5)
    assert early.offset == 0
    Viewer(cluster.edge, "film.mp4", data).finish()
    early.finish()
