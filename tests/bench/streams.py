"""The mean number of repository streams on real daemons, beside the simulator's for the same synthetic trace.

A stream is a title's bitrate sent for a time, as in the papers. The daemons' figure is the bytes that the
repository sent, over the bitrate and the time for which requests came. It makes network namespaces for
multicast, so it needs root.

cd tests && /usr/bin/python3 -m bench.streams [POLICY...]
"""

import json
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor

from harness import Cluster, wait_until
from harness.network import Network

EDGES, TITLES, LENGTH_S, BYTES_PER_S = 4, 3, 60, 250_000
WINDOW_S, REQUESTS_PER_S, DURATION_S = 20, 0.3, 180
POLICIES = ["lifetime", "precaching", "latching", "chaining", "batching"]
COLUMNS = ["simulated", "real", "ratio", "held open", "views", "stalls", "wrong"]


def simulate(cluster, trace):
    """Makes the trace, and gives the bytes that the repository should send for it."""
    workload = {
        "rate": f"{REQUESTS_PER_S}/s",
        "duration": f"{DURATION_S}s",
        "titles": TITLES,
        "length": f"{LENGTH_S}s",
        "trace": trace,
    }
    cluster.command("simulate", *(f"--{name}={value}" for name, value in workload.items()))
    # The simulator counts what starts before a log's last request, and a batch may start after it.
    longer = trace.with_name("longer.csv")
    longer.write_text(trace.read_text() + f"{DURATION_S + WINDOW_S},one byte,edge1,1,1,,\n")
    done = cluster.command("simulate", "--json", "--log", longer)
    return json.loads(done.stdout)["runs"][0]["totals"]["repository_sent_bytes"]


def measure(policy):
    with tempfile.TemporaryDirectory(prefix="coldreel-bench-") as folder, Network() as network, Cluster(
        folder,
        edges=EDGES,
        place=network.place,
        key=True,
        multicast=True,
        pacing={"buffer": "5s", "speed": 1},
        read_ahead="1s",
        segment="256KiB",
        default_bitrate=f"{BYTES_PER_S}B/s",
        policy={"name": policy, "window": f"{WINDOW_S}s"},
    ) as cluster:
        for number in range(1, TITLES + 1):
            cluster.add_title(f"title-{number}", LENGTH_S * BYTES_PER_S)
        cluster.start()
        trace = cluster.folder / "trace.csv"
        simulated = simulate(cluster, trace)
        load = json.loads(
            cluster.command("load", "--log", trace, "--preroll=2s", "--json", timeout=600, check=False).stdout
        )
        wait_until(lambda: not cluster.metric("coldreel_repository_streams"), "the streams to end")
        real = cluster.metric("coldreel_repository_sent_bytes_total")
        return [
            simulated / BYTES_PER_S / DURATION_S,
            real / BYTES_PER_S / DURATION_S,
            real / simulated,
            cluster.metric("coldreel_repository_stream_seconds_total") / DURATION_S,
            load["views"],
            load["stalls"],
            load["wrong"] + load["failed"],
        ]


def main():
    policies = sys.argv[1:] or POLICIES
    print(f"{'policy':12}", *(f"{name:>10}" for name in COLUMNS))
    with ProcessPoolExecutor(len(policies)) as pool:
        for policy, figures in zip(policies, pool.map(measure, policies)):
            print(f"{policy:12}", *(f"{figure:10.3g}" for figure in figures), flush=True)


if __name__ == "__main__":
    main()
