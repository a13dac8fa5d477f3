"""The coordinator's CPU and memory with 10 edges and with 100, each edge with the same synthetic audience.

cd tests && /usr/bin/python3 -m bench.coordinator_cpu      (about 2 minutes)

Every edge has a bandwidth limit and there are two repositories, so each miss needs grants. Each is a group
of its own, since links between all pairs of 100 edges would swamp one machine. What those links cost
an edge is measured apart, in groups of 10 and 30.
"""

import tempfile
import time

from bench.sidebyside.figure import Figure
from harness import Cluster, wait_until, write_title

SPAN_S, VIEWS_PER_S_AN_EDGE = 15, 0.2


def cpu_percent(node, work):
    before_s, started_s = node.cpu_s(), time.monotonic()
    work()
    return 100 * (node.cpu_s() - before_s) / (time.monotonic() - started_s)


def measure(count):
    edges = [{"loops": 1, "disk": "16MB", "bandwidth": "10MB/s", "group": f"g{n}"} for n in range(count)]
    with tempfile.TemporaryDirectory(prefix="coldreel-bench-") as folder:
        with Cluster(folder, edges=edges, repositories=2, policy="lru") as cluster:
            for number in range(100):
                write_title(cluster.folder / ("videos", "repo2")[number % 2] / f"{number}.mp4", 1 << 20)
            coordinator = cluster.start().coordinator
            wait_until(lambda: all(node["live"] for node in cluster.api("/status")["nodes"]), "every node")
            flags = ["--rate", f"{count * VIEWS_PER_S_AN_EDGE}/s", "--duration", f"{SPAN_S}s"]
            return {
                "idle, % of a core": cpu_percent(coordinator, lambda: time.sleep(SPAN_S)),
                "loaded, % of a core": cpu_percent(coordinator, lambda: cluster.command("load", *flags)),
                "memory, MB": coordinator.resident_bytes() / 1e6,
            }


def idle_edge_percent(count):
    with tempfile.TemporaryDirectory(prefix="coldreel-bench-") as folder:
        with Cluster(folder, edges=[{"loops": 1}] * count) as cluster:
            edge = cluster.start().edge
            wait_until(lambda: edge.metric("coldreel_relay_peers") == count - 1, "its links")
            return cpu_percent(edge, lambda: time.sleep(SPAN_S))


def main():
    few, many = measure(10), measure(100)
    for label in few:
        print(Figure(f"{label}, 100 edges", many[label], few[label], most=10, against="10 edges"))
    large, small = idle_edge_percent(30), idle_edge_percent(10)
    print(Figure("an idle edge in a group of 30", large, small, "% of a core", most=3, against="of 10"))


if __name__ == "__main__":
    main()
