"""The coordinator's registry, totals, catalogue, jobs and redirects, and the commands that use them."""

import json
import os
import signal

from harness import coldreel, request, wait_until, write_title

SIZE = 700_000


def nodes(cluster):
    return {node["name"]: node for node in cluster.api("/status")["nodes"]}


def wait_for_total(cluster, name, amount):
    wait_until(lambda: cluster.api("/status")["totals"][name] == amount, f"{name} to be {amount}")


def wait_for_states(cluster, **states):
    wait_until(lambda: all(nodes(cluster)[name]["state"] == state for name, state in states.items()), states)


def redirect(cluster, path, viewer=None):
    answer = cluster.coordinator.get(path, {"X-Forwarded-For": viewer} if viewer else {})
    assert answer.status == 302, answer
    (edge,) = [edge for edge in cluster.edges if answer.headers["Location"] == edge.url + path]
    return edge.name


def change(cluster, method, path, body):
    token = cluster.command("token").stdout.strip()
    return cluster.coordinator.get("/api/v1" + path, {"Authorization": f"Bearer {token}"}, method, body)


def test_totals_are_right_across_restarts_of_every_node(make_cluster):
    cluster = make_cluster(policy="lru")
    for name in "ab":
        cluster.add_title(f"{name}.mp4", SIZE)
    cluster.start()
    cluster.edge.play("a.mp4")
    wait_for_total(cluster, "viewer_bytes", SIZE)
    wait_for_total(cluster, "repository_sent_bytes", SIZE)

    cluster.edge.restart()
    cluster.repository.restart()
    cluster.edge.play("a.mp4")
    wait_for_total(cluster, "viewer_bytes", 2 * SIZE)
    wait_until(lambda: viewer_bytes_in_history(cluster) == 2 * SIZE, "the history")

    cluster.coordinator.kill()
    cluster.edge.play("b.mp4")
    cluster.coordinator.start()
    wait_for_total(cluster, "viewer_bytes", 3 * SIZE)
    wait_for_total(cluster, "repository_sent_bytes", 2 * SIZE)
    totals = cluster.api("/status")["totals"]
    assert (totals["library_read_bytes"], totals["mounts"], totals["relayed_bytes"]) == (2 * SIZE, 0, 0)
    assert cluster.coordinator.metric("coldreel_cluster_bytes_total", kind="viewer") == 3 * SIZE
    wait_until(lambda: viewer_bytes_in_history(cluster) == 3 * SIZE, "the history")

    cluster.edge.stop()
    wait_for_states(cluster, edge1="down")
    shown = cluster.command("status").stdout
    assert "2.1 MB to viewers" in shown and "warning: edge edge1 is down" in shown


def viewer_bytes_in_history(cluster):
    return sum(interval["traffic"]["viewer_bytes"] for interval in cluster.api("/history")["intervals"])


def test_the_catalogue_is_merged_searched_and_kept(make_cluster):
    cluster = make_cluster(repositories=2, edges=0)
    names = [f"shelf/{i:04}.mp4" for i in range(1005)] + ["Amélie #1.mp4", "bell\a.mp4"]
    for name in names:
        cluster.add_title(name, 10)
    write_title(cluster.folder / "repo2" / "Amélie #1.mp4", 10, 1)
    cluster.start()
    wait_until(lambda: cluster.api("/titles")["total"] == len(names), "the catalogue")
    wait_until(lambda: len(cluster.api("/titles?q=AMELIE")["titles"][0]["holders"]) == 2, "both copies")

    listed = json.loads(cluster.command("titles", "--json").stdout)
    assert [title["id"] for title in listed["titles"]] == sorted(names) and listed["total"] == len(names)
    assert listed["titles"][0]["path"] == "/v/Am%C3%A9lie%20%231.mp4"
    assert cluster.command("titles", "bell").stdout.endswith("  bell?.mp4\n")
    assert cluster.coordinator.get("/api/v1/titles?limit=lots").status == 400

    os.remove(cluster.library / "bell\a.mp4")
    cluster.add_title("new.mp4", 10)
    assert "repo1: done" in cluster.command("rescan").stdout
    wait_until(lambda: cluster.api("/titles?q=new")["total"] == 1, "the new title")
    wait_until(lambda: cluster.api("/titles?q=bell")["total"] == 0, "the old title to go")

    for node in cluster.nodes:
        node.stop()
    cluster.coordinator.start(ready=False).wait_for("/healthz")
    assert cluster.api("/status")["catalogue"] == {"titles": 1007, "bytes": 10070, "current": False}
    failed = cluster.command("rescan", check=False)
    assert failed.returncode == 1 and "repo2: it is down" in failed.stderr


def test_nodes_outside_the_file_join_and_can_be_forgotten(make_cluster):
    cluster = make_cluster().start()
    late, edge = cluster.add_repository(), cluster.add_edge(subnets=["10.9.0.0/16"])
    data = write_title(cluster.folder / "repo2" / "late.mp4", SIZE, 1)
    cluster.start(late, edge)
    wait_until(lambda: cluster.edge.play("late.mp4").body == data, "the first edge to find the title")
    wait_until(lambda: cluster.api("/titles")["total"] == 1, "the coordinator to list it")
    wait_for_states(cluster, edge2="ready")
    assert redirect(cluster, "/v/late.mp4", "10.9.1.1") == "edge2"

    assert "running" in cluster.command("forget", "repo2", check=False).stderr
    late.stop()
    wait_for_states(cluster, repo2="down")
    cluster.command("forget", "repo2")
    wait_until(lambda: cluster.api("/titles")["total"] == 0, "its titles to go")
    assert sorted(nodes(cluster)) == ["edge1", "edge2", "repo1"]
    assert cluster.api("/status")["totals"]["repository_sent_bytes"] == SIZE


def test_viewers_go_by_subnet_then_holdings_and_never_to_a_drained_edge(make_cluster):
    cluster = make_cluster(edges=[{}, {}, {"subnets": ["10.0.0.0/8"]}, {"subnets": ["10.1.0.0/16"]}])
    data = cluster.add_title("a b.mp4", SIZE)
    path = "/v/a%20b.mp4?t=1"
    cluster.start()
    wait_for_states(cluster, **{edge.name: "ready" for edge in cluster.edges})
    assert redirect(cluster, path, "10.1.2.3") == "edge4"
    assert redirect(cluster, "/watch/a%20b.mp4", "192.0.2.1, 10.2.0.1") == "edge3"

    holder = next(edge for edge in cluster.edges[:2] if edge.name != redirect(cluster, path))
    assert holder.play("a b.mp4").body == data
    wait_until(lambda: redirect(cluster, path) == holder.name, "the edge that holds it", interval=0.3)
    assert request(cluster.coordinator.get(path).headers["Location"]).body == data

    assert (
        f"{holder.name}: done, 1 of 1 titles"
        in cluster.command("purge", "a b.mp4", "--edge", holder.name).stdout
    )
    wait_until(
        lambda: not cluster.api("/demand")["titles"][0]["edges"][0]["stored_bytes"], "the holding to go"
    )

    cluster.command("drain", "edge1")
    assert redirect(cluster, path) == "edge2"
    cluster.command("drain", "edge2")
    cluster.coordinator.restart()
    wait_for_states(cluster, edge1="drained", edge2="drained", edge3="ready", edge4="ready")
    assert redirect(cluster, path) in ("edge3", "edge4")
    cluster.edges[2].stop(signal.SIGTERM)
    wait_for_states(cluster, edge3="down")
    assert redirect(cluster, path, "10.2.0.1") == "edge4"
    cluster.command("drain", "edge4", "--wait")
    refused = cluster.coordinator.get(path)
    assert refused.status == 503 and refused.headers["Retry-After"]
    cluster.command("drain", "edge1", "--undo")
    assert redirect(cluster, path) == "edge1"


def test_bad_and_unauthorised_requests_are_refused_with_the_cause(make_cluster):
    cluster = make_cluster()
    cluster.add_title("a.mp4", 10)
    cluster.start()
    purge = json.dumps({"verb": "purge", "target": ""})
    assert cluster.coordinator.get("/api/v1/jobs", method="POST", body=purge).status == 401
    assert (
        cluster.coordinator.get("/api/v1/nodes/edge1", method="PATCH", body='{"drained": true}').status == 401
    )
    assert cluster.api("/jobs") == {"jobs": []}

    for body, status, cause in [
        ("[", 400, "JSON object"),
        ('{"verb": "burn", "target": ""}', 400, "verb"),
        ('{"verb": "purge"}', 400, "target"),
        ('{"verb": "purge", "target": "../a"}', 400, "../a"),
        ('{"verb": "purge", "target": "", "edge": ["edge1"]}', 400, "'edge'"),
        ('{"verb": "pin", "target": "a.mp4", "edges": ["repo1"]}', 400, "no edge named 'repo1'"),
        ('{"verb": "pin", "target": "a"}', 404, "no title"),
    ]:
        answer = change(cluster, "POST", "/jobs", body)
        assert answer.status == status and cause in json.loads(answer.body)["error"], body
    assert change(cluster, "PUT", "/jobs", "").headers["Allow"] == "GET, HEAD, POST"
    assert change(cluster, "DELETE", "/nodes/nobody", None).status == 404

    assert cluster.command("purge", check=False).returncode == 2
    assert cluster.command("drain", "repo1", check=False).returncode == 2
    wait_for_states(cluster, repo1="ready")
    assert coldreel("rescan", "--url", cluster.coordinator.url + "/").returncode == 0
    assert "not answer as a coordinator" in coldreel("status", "--url", cluster.edge.url, check=False).stderr
    cluster.coordinator.stop()
    away = cluster.command("status", check=False)
    assert away.returncode == 1 and "cannot reach the coordinator" in away.stderr
