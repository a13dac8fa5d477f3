"""The copies of one title that cross the repository's interface, by the kernel's count, when viewers at eight
edges start it across the first tenth of its length. It makes network namespaces, so it needs root.

cd tests && /usr/bin/python3 -m bench.multicast_copies [POLICY [FAULT]]
"""

import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

from harness import Cluster
from harness.network import Network
from harness.viewer import Viewer

EDGES, LENGTH_S, BYTES_PER_S = 8, 60, 500_000
POLICIES = ["latching", "precaching"]
FAULTS = ["none", "loss", "blocked"]


def add_fault(network, edges, fault):
    if fault == "loss":
        for edge in edges:
            network.host(edge.name).drop(
                f"ip saddr {network.host('repo1').address} numgen random mod 100 < 2"
            )
    elif fault == "blocked":
        network.host(edges[3].name).drop("ip daddr 224.0.0.0/4")


def watch(cluster, data):
    viewers, began = [], time.monotonic()
    for number, edge in enumerate(cluster.edges):
        time.sleep(max(began + number / (EDGES - 1) * LENGTH_S / 10 - time.monotonic(), 0))
        viewers.append(Viewer(edge, "a.mp4", data, BYTES_PER_S))
    return [viewer.finish() for viewer in viewers]


def measure(policy, fault):
    with tempfile.TemporaryDirectory(prefix="coldreel-bench-") as folder, Network() as network, Cluster(
        folder,
        edges=EDGES,
        place=network.place,
        key=True,
        multicast=True,
        pacing=None,
        default_bitrate=f"{BYTES_PER_S}B/s",
        policy={"name": policy, "window": f"{LENGTH_S // 5}s"},
    ) as cluster:
        data = cluster.add_title("a.mp4", LENGTH_S * BYTES_PER_S)
        cluster.start()
        add_fault(network, cluster.edges, fault)
        before = network.host("repo1").sent_bytes()
        viewers = watch(cluster, data)
        return (
            (network.host("repo1").sent_bytes() - before) / len(data),
            cluster.metric("coldreel_repository_sent_bytes_total") / len(data),
            cluster.metric("coldreel_channel_sent_bytes_total", by="multicast") / len(data),
            sum(viewer.stalled_s > 0 for viewer in viewers),
            cluster.metric("coldreel_multicast_fallbacks_total"),
        )


def main():
    cases = [(policy, fault) for policy in sys.argv[1:2] or POLICIES for fault in sys.argv[2:3] or FAULTS]
    print(
        f"{'policy':12}{'fault':9}",
        *(f"{name:>12}" for name in ["copies", "of title", "multicast", "stalled", "fallbacks"]),
    )
    with ProcessPoolExecutor(len(FAULTS)) as pool:
        for (policy, fault), figures in zip(cases, pool.map(measure, *zip(*cases))):
            print(f"{policy:12}{fault:9}", *(f"{figure:12.3g}" for figure in figures), flush=True)


if __name__ == "__main__":
    main()
