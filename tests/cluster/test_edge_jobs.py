"""What an edge holds before anybody asks for it: prefetches, pins and heads."""

from harness import wait_until

MB = 1_000_000
FETCHED, STORED = "coldreel_fetched_bytes_total", "coldreel_store_used_bytes"


def started(cluster):
    cluster.start()
    wait_until(lambda: all(node["live"] for node in cluster.api("/status")["nodes"]), "every node")
    wait_until(lambda: cluster.api("/titles")["titles"], "the coordinator to list titles")
    return cluster


def at_edge(cluster, *arguments, **more):
    return cluster.command(*arguments, "--edge", "edge1", **more)


def test_prefetch_and_purge_a_folder(make_cluster):
    cluster = make_cluster(policy="stream-through")
    titles = {name: cluster.add_title(name, MB) for name in ("news/a.mp4", "news/b.mp4")}
    cluster.add_title("newsreel.mp4", MB)
    at_edge(started(cluster), "prefetch", "news")
    for _ in range(2):
        assert all(cluster.edge.play(name).body == data for name, data in titles.items())
    assert cluster.edge.metric(FETCHED) == 2 * MB

    wait_until(
        lambda: at_edge(cluster, "purge", "news") and cluster.edge.metric(STORED) == 0, "an empty disk"
    )
    assert cluster.edge.play("news/a.mp4").body == titles["news/a.mp4"]
    assert cluster.edge.metric(FETCHED) == 3 * MB


def test_a_pin_outlasts_eviction_a_purge_and_a_crash(make_cluster):
    cluster = make_cluster(edges=[{"disk": "6MB"}], segment="512KiB", policy="lru")
    pinned = cluster.add_title("kept/a.mp4", 2 * MB)
    cluster.add_title("long.mp4", 12 * MB)
    refused = at_edge(started(cluster), "pin", "long.mp4", check=False)
    assert refused.returncode == 1 and "room for" in refused.stdout + refused.stderr
    at_edge(cluster, "pin", "kept")
    assert at_edge(cluster, "purge", "kept", check=False).returncode == 1
    wait_until(lambda: cluster.edge.metric("coldreel_store_written_bytes_total") == 2 * MB, "the writes")

    cluster.edge.kill()
    cluster.edge.start()
    cluster.edge.play("long.mp4")
    before = cluster.edge.metric(FETCHED)
    assert cluster.edge.play("kept/a.mp4").body == pinned
    assert cluster.edge.metric(FETCHED) == before


def test_a_pin_follows_its_folder_until_it_is_lifted(make_cluster):
    cluster = make_cluster()
    cluster.add_title("kept/a.mp4", MB)
    at_edge(started(cluster), "pin", "kept")
    cluster.add_title("kept/a.mp4", MB, seed="again")
    cluster.add_title("kept/b.mp4", MB)
    cluster.command("rescan")
    wait_until(lambda: cluster.edge.metric(FETCHED) == 3 * MB, "the new version and the new title")

    def pinned_titles():
        return round(cluster.edge.metric("coldreel_store_pinned_bytes") / MB)

    wait_until(lambda: pinned_titles() == 2, "the old version to be let go")
    at_edge(cluster, "unpin", "kept/a.mp4")
    assert pinned_titles() == 1
    cluster.edge.restart()
    assert pinned_titles() == 1


def test_heads_of_slow_titles_fill_their_share_of_the_disk(make_cluster, tmp_path):
    libraries = [
        {"name": "tape", "kind": "emulated", "path": tmp_path / "videos/tape", "exchange": "50ms"},
        {"name": "nas", "kind": "directory", "path": tmp_path / "videos/nas"},
    ]
    cluster = make_cluster(
        edges=[{}, {"disk": "20MB"}], repositories=[{"libraries": libraries}], default_bitrate="400kb/s"
    )
    for number in range(6):
        data = cluster.add_title(f"tape/{number}.mp4", 4 * MB)
    cluster.add_title("nas/quick.mp4", 4 * MB)
    roomy, small = cluster.start().edges
    wait_until(lambda: roomy.metric("coldreel_edge_heads") == 6, "every slow title's head")
    wait_until(lambda: small.metric("coldreel_edge_heads") > 0, "some heads")
    heads = roomy.metric(FETCHED)
    assert heads % 6 == 0 and heads < 6 * 2 * MB
    assert small.metric(FETCHED) <= 2 * MB

    assert roomy.play("5.mp4", "1-99999").body == data[1:100_000]
    assert roomy.metric(FETCHED) == heads
    assert roomy.play("5.mp4").body == data
