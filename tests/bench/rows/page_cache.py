"""Hits on a warm title, while other viewers read a cache four times the memory allowed to the server."""

import os
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from bench.sidebyside import Figure
from bench.sidebyside.clients import ask_for_ranges, download
from bench.sidebyside.processes import drop_from_page_cache

TITLES, TITLE_BYTES, WARM_BYTES = 32, 16 << 20, 4 << 20
MEMORY_BYTES = TITLES * TITLE_BYTES // 4


def own_memory_group():
    """This process's control group (version 1), if it may make groups below it."""
    found = re.search(r"^\d+:memory:(.*)$", Path("/proc/self/cgroup").read_text(), re.MULTILINE)
    group = found and Path("/sys/fs/cgroup/memory" + found[1])
    return group if group and os.access(group, os.W_OK) else None


@contextmanager
def limited_memory(name):
    """Gives a prefix that runs a command within MEMORY_BYTES, its page cache included."""
    group = own_memory_group() / f"coldreel-bench-{os.getpid()}-{name}"
    group.mkdir()
    try:
        (group / "memory.limit_in_bytes").write_text(str(MEMORY_BYTES))
        yield ["sh", "-c", 'echo $$ >"$0" && exec "$@"', group / "cgroup.procs"]
    finally:
        group.rmdir()


def measure(url):
    hits = partial(ask_for_ranges, url, 1, WARM_BYTES, 64 << 10, connections=2)
    alone = hits(seconds=1)
    with ThreadPoolExecutor() as pool:
        others = pool.submit(ask_for_ranges, url, TITLES, TITLE_BYTES, 1 << 20, connections=16, seconds=2)
        beside, cold = hits(seconds=2), others.result()
    return {
        "alone": alone["p99_ms"],
        "beside": beside["p99_ms"],
        "rate": cold["bytes"] / cold["seconds"] / 1e6,
    }


def run(bench):
    if not own_memory_group():
        print("page_cache needs root and a memory control group of version 1")
        return []
    library = bench.library(TITLES, TITLE_BYTES, linked=True)
    with (
        limited_memory("edge") as for_edge,
        limited_memory("nginx") as for_nginx,
        bench.cluster(library, edge_prefix=for_edge) as cluster,
        bench.nginx("origin", root=library) as origin,
        bench.nginx("cache", upstream=origin.address, aio="threads", prefix=for_nginx) as cache,
    ):
        for url, folder in [(cluster.edge.url, cluster.edge.state), (cache.url, cache.folder)]:
            download(url, range(TITLES), TITLE_BYTES)
            drop_from_page_cache(folder)
        ours, theirs = bench.alternate(
            {"coldreel": partial(measure, cluster.edge.url), "nginx": partial(measure, cache.url)}
        ).values()
    return [
        Figure(label, ours[key], theirs[key], unit, against="nginx with aio threads")
        for label, key, unit in [
            ("warm hits alone, 99th percentile", "alone", "ms"),
            ("warm hits beside reads from disk, 99th percentile", "beside", "ms"),
            ("those reads", "rate", "MB/s"),
        ]
    ]
