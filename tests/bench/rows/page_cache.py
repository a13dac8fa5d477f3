"""Hits on a warm title, while other viewers read titles that the page cache may not keep.

The lack of memory is emulated: every other title's files are dropped from it ten times a second.
"""

import os
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial

from bench.sidebyside import Figure
from bench.sidebyside.clients import ask_for_ranges, download
from bench.sidebyside.processes import drop_from_page_cache

TITLES, TITLE_BYTES = 32, 16 << 20


def fill(url, folder):
    """Caches every title, and gives the files of all but the first."""

    def files():
        return {path for path in folder.rglob("*") if path.is_file()}

    download(url, [0], TITLE_BYTES)
    warm = files()
    download(url, range(1, TITLES), TITLE_BYTES)
    os.sync()
    return files() - warm


def measure(url, cold_files):
    hits = partial(ask_for_ranges, url, 1, TITLE_BYTES, 64 << 10, connections=2)
    alone = hits(seconds=1)
    drop_from_page_cache(cold_files)
    with ThreadPoolExecutor() as pool:
        others = pool.submit(ask_for_ranges, url, TITLES, TITLE_BYTES, 1 << 20, connections=16, seconds=2)
        beside = pool.submit(hits, seconds=2)
        while wait([others, beside], timeout=0.1).not_done:
            drop_from_page_cache(cold_files)
    cold = others.result()
    return {
        "alone": alone["p99_ms"],
        "beside": beside.result()["p99_ms"],
        "rate": cold["bytes"] / cold["seconds"] / 1e6,
    }


def run(bench):
    library = bench.library(TITLES, TITLE_BYTES, linked=True)
    with (
        bench.cluster(library) as cluster,
        bench.nginx("origin", root=library) as origin,
        bench.nginx("cache", upstream=origin.address, aio="threads") as cache,
    ):
        servers = [(cluster.edge.url, cluster.edge.state), (cache.url, cache.folder)]
        ours, theirs = bench.alternate(
            {url: partial(measure, url, fill(url, folder)) for url, folder in servers}
        ).values()
    return [
        Figure(label, ours[key], theirs[key], unit, against="nginx with aio threads")
        for label, key, unit in [
            ("warm hits alone, 99th percentile", "alone", "ms"),
            ("warm hits beside reads from disk, 99th percentile", "beside", "ms"),
            ("those reads", "rate", "MB/s"),
        ]
    ]
