"""Libraries shared among edges, on real daemons with emulated tape, a synthetic audience and time compressed.

cd tests && /usr/bin/python3 -m bench.grants [SCENARIO...] [--requests N] [--speed X] [--staging stream]

The design is that of section 4.2 in Chan and Tobagi, "Modeling and Dimensioning Hierarchical Storage
Systems for Low-Delay Video Services": 8 libraries, 10 edges, 4,000 titles and 200 requests an hour, with
complete staging and no heads. Figures are scaled back to the paper's units. Each scenario takes four minutes.

Start-up is the wait for the first byte, which follows the whole recall onto the repository's disk. The paper
stages straight to the edge and starts when all is there: compare that with "whole title" under
`--staging stream`. Its edge takes titles in order of arrival, while ours shares its bandwidth by who is
nearest to running dry, which starts viewers sooner and ends their transfers later.

  model        the coordinator derives each edge's staging bandwidth
  limit        each edge is given the paper's 15.1 MB/s
  partitioned  the same bandwidth in fixed parts
  unequal      unequal edges and libraries; half-way, the first edge's demand doubles
"""

import argparse
import json
import os
import random
import shutil
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

from bench.sidebyside.figure import Figure
from harness import Cluster, wait_until, write_title

LENGTH_S, GOAL_S, REQUESTS_PER_S, LIBRARY_MB_S, TITLE_MB = 5400, 120, 200 / 3600, 15.106, 1000
TITLE_BYTES = 4 << 20
EDGE_SLOTS = 45
PEAK_SPAN_S = 3
BURST_BYTES = 4 * 256 * 1024  # what repositories may send ahead of their grants
EQUAL = {"edges": [1] * 10, "libraries": [(500, LIBRARY_MB_S)] * 8}
UNEQUAL = {  # the libraries are sized for the demand after it has doubled
    "edges": [8, 6, 5, 4, 3, 3, 2, 2, 1, 1],
    "libraries": [(1000, 26), (800, 22), (600, 19), (500, 17), (400, 16), (300, 14), (200, 13), (200, 13)],
}


class Run:
    def __init__(self, scenario, speed, requests, staging):
        self.scenario, self.speed, self.requests, self.staging = scenario, speed, requests, staging
        self.shape = UNEQUAL if scenario == "unequal" else EQUAL
        self.mb_s = TITLE_BYTES / TITLE_MB * speed  # the bytes a second that stand for the paper's 1 MB/s
        self.doubling_s = requests / REQUESTS_PER_S / speed / 2 if scenario == "unequal" else float("inf")

    def make_cluster(self, folder):
        limit = {"bandwidth": f"{LIBRARY_MB_S * self.mb_s:.0f}B/s"}
        edge = {"disk": f"{EDGE_SLOTS * TITLE_BYTES}B", "loops": 1}
        edge.update(limit if self.scenario in ("limit", "partitioned") else {})
        cluster = Cluster(
            folder,
            edges=[edge] * len(self.shape["edges"]),
            repositories=0,
            policy="lru",
            segment="1MiB",
            rescan=0,
            default_bitrate=f"{TITLE_BYTES * self.speed / LENGTH_S:.0f}B/s",
            goals={"startup_delay": f"{GOAL_S / self.speed}s"},
            grants={
                "mode": "partitioned" if self.scenario == "partitioned" else "pooled",
                "window": f"{(2 if self.scenario == 'unequal' else 8) * 3600 / self.speed}s",
            },
        )
        self.titles = []
        for number, (count, rate) in enumerate(self.shape["libraries"]):
            self.add_library(cluster, number, count, rate)
        return cluster

    def add_library(self, cluster, number, count, rate):
        root, titles = cluster.folder / f"tape{number}", [f"{number}/{i:04}.mp4" for i in range(count)]
        write_title(root / titles[0], TITLE_BYTES)
        for title in titles[1:]:
            os.link(root / titles[0], root / title)
        self.titles += titles
        library = {"name": "tape", "kind": "emulated", "path": root, "rate": f"{rate * self.mb_s:.0f}B/s"}
        node = cluster.add_repository(
            disk="200MB",
            sections={"hot": 0},
            libraries=[{**library, "heads": False, "staging": self.staging, "retention": "use-and-free"}],
        )
        # The titles are not video, so each is spared a real ffprobe.
        tools = cluster.folder / "tools"
        if not tools.exists():
            tools.mkdir()
            (tools / "ffprobe").symlink_to(shutil.which("false"))
        node.environment["PATH"] = f"{tools}:{os.environ['PATH']}"

    def write_log(self, path):
        rng, weights, now_s = random.Random(6), self.shape["edges"], 0
        lines = ["time,title,edge"]
        for _ in range(self.requests):
            now = [weights[0] * (2 if now_s > self.doubling_s else 1), *weights[1:]]
            now_s += rng.expovariate(REQUESTS_PER_S * self.speed * sum(now) / sum(weights))
            (edge,) = rng.choices(range(len(now)), now)
            lines.append(f"{now_s:.4f}s,{rng.choice(self.titles)},edge{edge + 1}")
        path.write_text("\n".join(lines) + "\n")
        return path

    def play(self, cluster):
        whole = f"{LENGTH_S / self.speed + 1}s"
        log = self.write_log(cluster.folder / "requests.csv")
        flags = ["--log", log, "--preroll", whole, "--buffer", whole, "--json"]
        samples, started_s = [], time.monotonic()
        with ThreadPoolExecutor() as pool:
            load = pool.submit(cluster.command, "load", *flags, timeout=3600)
            while not load.done():
                samples.append(sample(cluster, started_s))
                time.sleep(1)
        return json.loads(load.result().stdout), samples

    def figures(self, cluster, result, samples):
        outage = cluster.api("/history?span=6h")["whole"]["outage"]
        delay_min = result["first_byte_s"]["mean"] * self.speed / 60
        is_pooled = self.scenario != "partitioned"
        yield Figure("views completed, every byte checked", result["completed"], least=self.requests)
        yield Figure("the most that the audience fell behind", result["lag_s"], unit="s")
        yield Figure("predicted outage", 100 * outage["predicted"], unit="%")
        yield Figure("observed outage", 100 * outage["observed"], unit="%")
        yield Figure(
            "their difference", 100 * abs(outage["predicted"] - outage["observed"]), unit="points", most=2
        )
        errors = [
            abs(edge["totals"]["predicted"] - edge["totals"]["observed"]) for edge in samples[-1]["edges"]
        ]
        yield Figure("the same at the worst edge", 100 * max(errors), unit="points")
        yield Figure("held back", 100 * outage["held_back"], unit="%")
        yield Figure("mean staging bandwidth", outage["bandwidth_bytes_per_s"] / self.mb_s, unit="MB/s")
        yield Figure("mean start-up delay", delay_min, unit="min", most=GOAL_S / 60 if is_pooled else None)
        yield Figure(
            "mean time to the whole title", result["startup_s"]["mean"] * self.speed / 60, unit="min"
        )
        yield Figure("an edge's peak over its bandwidth", peak(samples, "edges"), most=1)
        yield Figure("a library's peak over its bandwidth", peak(samples, "libraries"), most=1)
        yield from self.doubling(samples)
        yield from accounts(cluster, result)

    def doubling(self, samples):
        if self.scenario != "unequal":
            return
        weights = self.shape["edges"]
        offered = REQUESTS_PER_S * 3600 * weights[0] / sum(weights)
        before = [one for one in samples if one["began_s"] < self.doubling_s][-1]
        for when, one, times in (("before", before, 1), ("after", samples[-2], 2)):
            edge = one["edges"][0]
            estimate = edge["recalls_per_s"] / self.speed * 3600
            yield Figure(
                f"first edge's recalls {when}", estimate, offered * times, "an hour", 0.75, 1.25, "offered"
            )
            yield Figure(f"its bandwidth {when}", edge["bytes_per_s"] / self.mb_s, unit="MB/s")


def sample(cluster, started_s):
    """Each edge's and library's bandwidth, with the bytes that the node itself has counted."""
    began_s = time.monotonic() - started_s
    view = cluster.api("/outage")
    nodes = {node.name: node for node in cluster.nodes}
    for edge in view["edges"]:
        edge["bytes_per_s"] = edge["bandwidth_bytes_per_s"]
        edge["bytes"] = nodes[edge["name"]].metric("coldreel_fetched_bytes_total")
    for library in view["libraries"]:
        library["bytes"] = nodes[library["repository"]].metric("coldreel_library_read_bytes_total")
    return {**view, "began_s": began_s, "ended_s": time.monotonic() - started_s}


def peak(samples, kind):
    most = 0
    for first in range(len(samples) - PEAK_SPAN_S):
        span = samples[first:][: PEAK_SPAN_S + 1]
        span_s = span[-1]["ended_s"] - span[0]["began_s"]
        for states in zip(*(one[kind] for one in span)):
            allowed = max(state["bytes_per_s"] for state in states) * span_s + BURST_BYTES
            most = max(most, (states[-1]["bytes"] - states[0]["bytes"]) / allowed)
    return most


def accounts(cluster, result):
    totals, cost = cluster.api("/status")["totals"], cluster.api("/cost")
    sent = cluster.metric("coldreel_repository_sent_bytes_total")
    price = cost["prices"]["transfer_gb"] / 1e9
    for label, ours, theirs, against in [
        ("viewers' bytes", totals["viewer_bytes"], result["bytes"], "coldreel load"),
        ("repositories' bytes", totals["repository_sent_bytes"], sent, "their metrics"),
        ("transfer cost", cost["spent"]["transfer"], sent * price, "from their metrics"),
        (
            "stream-through cost",
            cost["spent"]["stream_through"],
            result["bytes"] * price,
            "from coldreel load",
        ),
    ]:
        yield Figure(label, ours, theirs, least=0.99, most=1.01, against=against)


def measure(run):
    with tempfile.TemporaryDirectory(prefix="coldreel-bench-") as folder, run.make_cluster(folder) as cluster:
        cluster.start()
        wait_until(lambda: cluster.api("/titles?limit=1")["total"] == len(run.titles), "the catalogue")
        result, samples = run.play(cluster)
        wait_until(lambda: cluster.api("/status")["viewers"] == 0, "the last reports")
        return list(run.figures(cluster, result, samples))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("scenarios", nargs="*", default=["model", "limit", "partitioned", "unequal"])
    parser.add_argument("--requests", type=int, default=2000)
    parser.add_argument("--speed", type=float, default=150)
    parser.add_argument("--staging", choices=["complete", "stream"], default="complete")
    flags = parser.parse_args()
    holds = True
    for scenario in flags.scenarios:
        if scenario not in parser.get_default("scenarios"):
            parser.error(f"there is no scenario {scenario}")
        figures = measure(Run(scenario, flags.speed, flags.requests, flags.staging))
        print(scenario, *figures, sep="\n  ", flush=True)
        holds = holds and all(figure.holds for figure in figures)
    return 0 if holds else 1


if __name__ == "__main__":
    sys.exit(main())
