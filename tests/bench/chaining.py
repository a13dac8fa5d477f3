"""The copies of one title that cross the repository's interface, by the kernel's count, when viewers at eight
chained edges start it across the first tenth of its length; and the same when the edge in the middle that
relays the most is killed. It makes network namespaces, so it needs root.

cd tests && /usr/bin/python3 -m bench.chaining
"""

import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

from harness import Cluster, wait_until
from harness.network import Network
from harness.viewer import Viewer

EDGES, LENGTH_S, BYTES_PER_S = 8, 60, 500_000
MOST_COPIES = 1.1


def start_viewers(cluster, data):
    viewers, began = [], time.monotonic()
    for number, edge in enumerate(cluster.edges):
        time.sleep(max(began + number / (EDGES - 1) * LENGTH_S / 10 - time.monotonic(), 0))
        viewers.append(Viewer(edge, "a.mp4", data, BYTES_PER_S))
    return viewers


def kill_the_middle(viewers, data):
    viewers[-1].wait_for(len(data) // 3)
    victim = max(viewers[2:-2], key=lambda viewer: viewer.edge.metric("coldreel_relay_sent_bytes_total"))
    assert victim.edge.metric("coldreel_relays") > 0 and victim.edge.metric("coldreel_fetches") > 0
    victim.edge.kill()
    viewers.remove(victim)


def measure(kills):
    with tempfile.TemporaryDirectory(prefix="coldreel-bench-") as folder, Network() as network, Cluster(
        folder,
        edges=EDGES,
        place=network.place,
        key=True,
        pacing=None,
        link_timeout=None,
        default_bitrate=f"{BYTES_PER_S}B/s",
        policy={"name": "chaining", "window": f"{LENGTH_S // 5}s"},
    ) as cluster:
        data = cluster.add_title("a.mp4", LENGTH_S * BYTES_PER_S)
        cluster.start()
        wait_until(lambda: cluster.metric("coldreel_relay_peers") == EDGES * (EDGES - 1), "the edges' links")
        before = network.host("repo1").sent_bytes()
        viewers = start_viewers(cluster, data)
        if kills:
            kill_the_middle(viewers, data)
        stalled = sum(viewer.finish().stalled_s > 0 for viewer in viewers)
        return (network.host("repo1").sent_bytes() - before) / len(data), stalled, len(viewers)


def main():
    holds = True
    with ProcessPoolExecutor(2) as pool:
        for case, (copies, stalled, viewers) in zip(
            ["whole", "one killed"], pool.map(measure, [False, True])
        ):
            print(f"{case}: {copies:.3f} copies; {stalled} of {viewers} viewers stalled")
            holds &= copies <= MOST_COPIES and not stalled
    return 0 if holds else 1


if __name__ == "__main__":
    sys.exit(main())
