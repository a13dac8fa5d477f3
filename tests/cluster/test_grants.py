"""Staging bandwidth shared by grants, and what the coordinator reports of outage, demand and cost.

Only upper bounds on speed are asserted, since a busy machine can make anything slower."""

import json
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import wait_until, write_title

MIB = 1 << 20
CHARGED = 0.55  # of a few seconds' bytes: the rest may go ahead of slow grants, but a double share may not


def play_together(edge, titles):
    """Checks the bytes, and gives the time that it took."""
    started = time.monotonic()
    with ThreadPoolExecutor(len(titles)) as pool:
        assert list(pool.map(lambda title: edge.play(title).body, titles)) == list(titles.values())
    return time.monotonic() - started


def fill(cluster, prefix, size):
    """One title in each repository's first library."""
    return {
        f"{prefix}{number}.mp4": write_title(cluster.folder / path / f"{prefix}{number}.mp4", size)
        for number, path in enumerate(node.settings["libraries"][0]["path"] for node in cluster.repositories)
    }


def tape(name, rate):
    return {"libraries": [{"name": name, "kind": "emulated", "path": name, "rate": rate, "heads": False}]}


def edge_view(cluster, number=0):
    return cluster.api("/outage")["edges"][number]


def test_a_limit_holds_over_two_repositories_with_and_without_the_coordinator(make_cluster):
    cluster = make_cluster(repositories=2, edges=[{"bandwidth": "4MiB/s"}, {}], policy="lru")
    granted, frozen, alone = (fill(cluster, prefix, 3 * MIB) for prefix in "abc")
    least_s = CHARGED * 6 / 4
    cluster.start(*cluster.repositories, *cluster.edges)
    assert play_together(cluster.edge, alone) > least_s

    cluster.coordinator.start()
    wait_until(lambda: all(node["live"] for node in cluster.api("/status")["nodes"]), "every node")
    play_together(cluster.edges[1], granted)
    assert cluster.coordinator.metric("coldreel_granted_bytes_total") == 0
    assert edge_view(cluster, 1)["basis"] == "none" and edge_view(cluster, 1)["totals"]["observed"] is None

    assert play_together(cluster.edge, granted) > least_s
    assert cluster.coordinator.metric("coldreel_granted_bytes_total") > 0
    totals = edge_view(cluster)["totals"]
    assert totals["held_back"] > 0 and totals["observed"] == 0

    cluster.coordinator.signal(signal.SIGSTOP)
    assert play_together(cluster.edge, frozen) > least_s
    assert all(node.metric("coldreel_grant_lapses_total") > 0 for node in cluster.repositories)


def test_a_debt_to_a_coordinator_that_has_died_blocks_nothing(make_cluster):
    cluster = make_cluster(repositories=2, edges=[{"bandwidth": "1MiB/s"}], policy="lru")
    first, second = ({name: cluster.add_title(name, MIB // 4)} for name in ("a.mp4", "b.mp4"))

    def wait_for_terms():
        wait_until(lambda: cluster.api("/nodes/repo1")["live"], "the repository")
        since_s = cluster.api("/nodes/repo1")["since_s"]
        wait_until(lambda: cluster.api("/status")["now_s"] > since_s + 0.5, "a renewal")

    cluster.start()
    wait_for_terms()
    cluster.coordinator.signal(signal.SIGSTOP)
    play_together(cluster.edge, first)
    cluster.coordinator.kill()
    cluster.coordinator.start()
    wait_for_terms()
    play_together(cluster.edge, second)


def test_recalls_that_overlap_are_an_outage_and_are_held_back(make_cluster):
    libraries = [tape("east", "2MiB/s"), tape("west", "2MiB/s")]
    cluster = make_cluster(repositories=libraries, edges=[{"bandwidth": "2MiB/s"}, {}], policy="lru")
    titles = fill(cluster, "a", 3 * MIB)
    cluster.start()
    wait_until(lambda: len(cluster.api("/outage")["libraries"]) == 2, "the libraries")
    assert edge_view(cluster)["prediction"] is None
    assert cluster.api("/what-if")["prediction"] is None

    assert play_together(cluster.edge, titles) > CHARGED * 6 / 2
    view = cluster.api("/outage")
    edge, other = view["edges"]
    assert edge["totals"]["observed"] > 0 and edge["totals"]["held_back"] > 0
    assert [term["bytes_per_s"] for term in edge["prediction"]["distribution"]] == [0, 2 * MIB, 4 * MIB]
    assert all(library["shares"]["edge1"] > 0.9 and library["use"] > 0 for library in view["libraries"])
    assert (other["basis"], other["bandwidth_bytes_per_s"], other["prediction"]) == ("model", 2 * MIB, None)

    cluster.reload(goals={"outage": "0.001%"})
    (advice,) = wait_until(
        lambda: [one["text"] for one in cluster.api("/status")["warnings"] if one["kind"] == "bandwidth"]
    )
    assert "raise its bandwidth from 2.097 MB/s to 4.194 MB/s" in advice

    wait_until(lambda: cluster.api("/what-if")["prediction"], "measured demand")
    answer = cluster.api("/what-if?rate=100/s&titles=5000&length=1min&disk=10MB")
    assert answer["measured"]["drive_bytes_per_s"] == 2 * MIB and answer["inputs"]["titles"] == 5000
    assert "overloaded" in answer["why"] and answer["prediction"]["drives_needed"] > 10
    assert cluster.coordinator.get("/api/v1/what-if?disk=10Gb").status == 400


def test_partitioned_leaves_the_other_parts_idle(make_cluster):
    cluster = make_cluster(
        repositories=2, edges=[{"bandwidth": "4MiB/s"}], policy="lru", grants="partitioned"
    )
    data = cluster.add_title("a.mp4", 4 * MIB)
    cluster.start()
    assert play_together(cluster.edge, {"a.mp4": data}) > CHARGED * 4 / 2
    assert cluster.coordinator.metric("coldreel_granted_bytes_total") == 0


def test_a_library_past_its_design_point_asks_for_drives(make_cluster):
    cluster = make_cluster(
        repositories=[tape("east", "4MiB/s")], policy="lru", goals={"startup_delay": "1ms"}
    )
    titles = {f"{n}.mp4": write_title(cluster.folder / "east" / f"{n}.mp4", MIB // 2) for n in range(14)}
    cluster.start()
    play_together(cluster.edge, titles)

    def advice():
        warnings = {one["kind"]: one["text"] for one in cluster.api("/status")["warnings"]}
        return "startup" in warnings and warnings.get("drives")

    assert "library east of repo1 is past its design point" in wait_until(advice, "the warnings")
    assert cluster.coordinator.metric("coldreel_warnings", kind="drives") == 1


def test_bytes_and_costs_agree_with_the_audience_though_the_coordinator_is_killed(make_cluster):
    prices = {"transfer_gb": 2, "relay_gb": 0.5, "storage_gb_month": 1000}
    cluster = make_cluster(repositories=2, edges=[{"bandwidth": "20MB/s"}] * 2, prices=prices)
    for prefix in "abcd":
        fill(cluster, prefix, MIB)
    cluster.start()
    wait_until(lambda: cluster.api("/titles")["total"] == 8, "the catalogue")
    with ThreadPoolExecutor() as pool:
        load = pool.submit(cluster.command, "load", "--rate", "10/s", "--requests", "40", "--json")
        wait_until(lambda: cluster.api("/status")["totals"]["views"] > 0, "the first views")
        cluster.coordinator.kill()
        result = json.loads(load.result().stdout)
    assert (result["completed"], result["checked_bytes"]) == (40, 40 * MIB)

    cluster.coordinator.start()
    sent, relayed = map(
        cluster.metric, ("coldreel_repository_sent_bytes_total", "coldreel_relayed_bytes_total")
    )

    def history():
        whole = cluster.api("/history")["whole"]
        traffic = whole and whole["traffic"]
        return (
            whole
            and (traffic["viewer_bytes"], traffic["repository_sent_bytes"]) == (40 * MIB, sent)
            and whole
        )

    spent = wait_until(history, "the history to be whole")["spent"]
    assert spent["transfer"] == pytest.approx(2e-9 * sent)
    assert spent["relay"] == pytest.approx(0.5e-9 * relayed)
    assert spent["stream_through"] == pytest.approx(2e-9 * 40 * MIB)
    cost = cluster.api("/cost")
    assert cost["views"] == 40 and cost["spent"]["storage"] > 0
    assert sum(edge["spent"]["total"] for edge in cost["edges"]) == pytest.approx(cost["spent"]["total"])
    assert cost["per_view"]["transfer"] == pytest.approx(spent["transfer"] / 40)
    assert cost["titles"][0]["spent"]["total"] > 0
    wanted = cluster.api("/demand")["titles"][0]
    assert wanted["views_per_s"] > 0 and any(edge["stored_bytes"] == MIB for edge in wanted["edges"])
