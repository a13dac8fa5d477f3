"""Hits on a warm title, while other viewers read four times what the server's page cache may hold.

It needs root, to put each server in a cgroup. nginx has tcp_nopush off here: with it, over 1% of these small
answers wait 40 ms even when nothing else runs.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from bench.sidebyside import Figure
from bench.sidebyside.clients import ask_for_ranges, download
from bench.sidebyside.processes import memory_limit

TITLES, TITLE_BYTES, MEMORY_BYTES = 128, 16 << 20, 512 << 20
WARM_BYTES = 4 << 20  # few enough to be asked for again before the other viewers push them out


def mb_per_s(result):
    return result["bytes"] / result["seconds"] / 1e6


def measure(url):
    download(url, [0], TITLE_BYTES)
    hits = partial(ask_for_ranges, url, 1, WARM_BYTES, 64 << 10, connections=2)
    reads = partial(ask_for_ranges, url, TITLES, TITLE_BYTES, 1 << 20, connections=16)
    alone = hits(seconds=2)
    with ThreadPoolExecutor() as pool:
        others = pool.submit(reads, seconds=4)
        beside = hits(seconds=4)
    return {
        "alone": alone["p99_ms"],
        "median": beside["p50_ms"],
        "tail": beside["p99_ms"],
        "rate": mb_per_s(others.result()),
        "rate_alone": mb_per_s(reads(seconds=2)),
    }


def run(bench):
    library = bench.library(TITLES, TITLE_BYTES, linked=True)
    with (
        bench.cluster(library) as cluster,
        bench.nginx("origin", root=library) as origin,
        bench.nginx("cache", upstream=origin.address, nopush="off") as plain,
        bench.nginx("cache", upstream=origin.address, nopush="off", aio="threads") as threaded,
        memory_limit([cluster.edge.process.pid], MEMORY_BYTES),
        memory_limit(plain.pids(), MEMORY_BYTES),
        memory_limit(threaded.pids(), MEMORY_BYTES),
    ):
        servers = {"coldreel": cluster.edge, "nginx": plain, "nginx with aio threads": threaded}
        for server in servers.values():
            download(server.url, range(TITLES), TITLE_BYTES)
        os.sync()
        medians = bench.alternate({name: partial(measure, server.url) for name, server in servers.items()})
    ours = medians.pop("coldreel")
    return [
        Figure(label, ours[key], theirs[key], unit, against=name)
        for label, key, unit in [
            ("warm hits alone, 99th percentile", "alone", "ms"),
            ("warm hits beside reads from disk, median", "median", "ms"),
            ("their 99th percentile", "tail", "ms"),
            ("those reads", "rate", "MB/s"),
            ("those reads alone", "rate_alone", "MB/s"),
        ]
        for name, theirs in medians.items()
    ]
