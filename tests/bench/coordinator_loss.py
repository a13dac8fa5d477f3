"""Paced viewers of cold titles while the coordinator is killed, restarted, frozen and killed again.

cd tests && /usr/bin/python3 -m bench.coordinator_loss      (about 80 s)

Two repositories with emulated tape feed three edges. The synthetic audience takes half of each edge's
bandwidth limit on average, so transfers depend on grants and then on static shares.
"""

import json
import signal
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

from bench.sidebyside.figure import Figure
from harness import Cluster, wait_until, write_title

TITLES, TITLE_BYTES, BYTES_PER_S = 90, 4 << 20, 256 << 10
VIEWS, PHASE_S = 72, 8


def disturb(coordinator):
    steps = [
        coordinator.kill,
        coordinator.start,
        lambda: coordinator.signal(signal.SIGSTOP),
        lambda: coordinator.signal(signal.SIGCONT),
        coordinator.kill,
        coordinator.start,
    ]
    for step in steps:
        time.sleep(PHASE_S)
        step()


def measure(cluster):
    wait_until(lambda: cluster.api("/titles")["total"] == TITLES, "the catalogue")
    flags = ["--viewers", VIEWS, "--ramp", f"{6 * PHASE_S}s", "--json"]
    with ThreadPoolExecutor() as pool:
        load = pool.submit(cluster.command, "load", *flags, timeout=600)
        disturb(cluster.coordinator)
        result = json.loads(load.result().stdout)
    ended_s = time.time() + 1
    wait_until(lambda: cluster.api("/history")["whole"]["to_s"] > ended_s, "the last point")
    intervals = cluster.api("/history")["intervals"]
    in_history = sum(interval["traffic"]["viewer_bytes"] for interval in intervals)
    gaps_s = sum(later["from_s"] - earlier["to_s"] for earlier, later in zip(intervals, intervals[1:]))
    return [
        Figure("views completed, every byte checked", result["completed"], least=VIEWS),
        Figure("stalls", result["stalls"], most=0),
        Figure("slowest start", result["startup_s"]["max"], unit="s"),
        Figure("lapses of grants", cluster.metric("coldreel_grant_lapses_total"), least=6),
        Figure("viewers' bytes in the history", in_history, result["bytes"], "", 1, 1, "coldreel load"),
        Figure("time missing from the history", gaps_s, unit="s", most=0),
    ]


def main():
    library = {"name": "tape", "kind": "emulated", "drives": 8, "rate": "4MB/s", "heads": False}
    settings = {
        "repositories": [{"libraries": [{**library, "path": f"tape{number}"}]} for number in range(2)],
        "edges": [{"bandwidth": f"{2 * VIEWS * TITLE_BYTES // (3 * 6 * PHASE_S)}B/s"}] * 3,
        "pacing": "on",
        "policy": "lru",
        "default_bitrate": f"{BYTES_PER_S}B/s",
    }
    with tempfile.TemporaryDirectory(prefix="coldreel-bench-") as folder, Cluster(
        folder, **settings
    ) as cluster:
        for number in range(TITLES):
            write_title(cluster.folder / f"tape{number % 2}" / f"{number:02}.mp4", TITLE_BYTES)
        figures = measure(cluster.start())
    print(*figures, sep="\n")
    return 0 if all(figure.holds for figure in figures) else 1


if __name__ == "__main__":
    sys.exit(main())
