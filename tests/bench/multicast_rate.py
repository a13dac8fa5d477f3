"""The multicast rate that one repository sustains: ever more channels of 25 Mb/s to one edge, in network
namespaces, until less than 99% of the bytes arrive by multicast or a viewer stalls. It needs root.

cd tests && /usr/bin/python3 -m bench.multicast_rate
"""

import json
import tempfile

from bench.sidebyside.processes import cpu_s, with_children
from harness import Cluster
from harness.network import Network

CHANNEL_BYTES_PER_S, LENGTH_S = 3_125_000, 10
CHANNELS = [2, 4, 8, 12, 16, 24, 32, 48]
COLUMNS = ["Mb/s", "by multicast", "stalls", "sender cores", "edge cores"]


def cores(node):
    """With the child that holds its multicast sockets."""
    return sum(map(cpu_s, with_children(node.process.pid))) / LENGTH_S


def measure(channels):
    with tempfile.TemporaryDirectory(prefix="coldreel-bench-") as folder, Network() as network, Cluster(
        folder,
        edges=[{"disk": "4GB"}],
        place=network.place,
        key=True,
        multicast={"enabled": True, "groups": 24},
        pacing=None,
        default_bitrate=f"{CHANNEL_BYTES_PER_S}B/s",
        policy={"name": "latching", "window": "1s"},
    ) as cluster:
        size = CHANNEL_BYTES_PER_S * LENGTH_S
        for number in range(channels):
            with open(cluster.library / f"{number}.m4s", "wb") as title:
                title.truncate(size)
        cluster.start()
        load = json.loads(cluster.command("load", "--viewers", channels, "--ramp", "2s", "--json").stdout)
        return [
            channels * CHANNEL_BYTES_PER_S * 8 / 1e6,
            cluster.edge.metric("coldreel_channel_received_bytes_total", by="multicast") / (channels * size),
            load["stalls"],
            cores(cluster.repository),
            cores(cluster.edge),
        ]


def main():
    print(*(f"{name:>13}" for name in COLUMNS))
    for channels in CHANNELS:
        figures = measure(channels)
        print(*(f"{figure:13.4g}" for figure in figures), flush=True)
        if figures[1] < 0.99 or figures[2]:
            break


if __name__ == "__main__":
    main()
