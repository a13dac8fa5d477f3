"""Random 4 MiB and 64 KiB ranges of cached titles, pacing off, by the server's CPU time."""

import os
from functools import partial

from bench.sidebyside import Figure
from bench.sidebyside.clients import ask_for_ranges, download
from bench.sidebyside.processes import cpu_s

TITLES, TITLE_BYTES = 8, 32 << 20
SHORT_TURNS = 5  # a round: on a shared host, speed drifts by a fifth within seconds


def measure(url, used_s, range_bytes):
    before = used_s()
    result = ask_for_ranges(url, TITLES, TITLE_BYTES, range_bytes, connections=32, seconds=1)
    used = used_s() - before
    return {"GB": result["bytes"] / used / 1e9, "requests": result["requests"] / used}


def run(bench):
    library = bench.library(TITLES, TITLE_BYTES)
    with (
        bench.cluster(library) as cluster,
        bench.nginx("origin", root=library) as static,
        bench.nginx("cache", upstream=static.address) as cache,
    ):
        servers = {
            "coldreel": (cluster.edge.url, partial(cpu_s, cluster.edge.process.pid)),
            "nginx's slice cache": (cache.url, cache.cpu_s),
            "nginx's static files": (static.url, static.cpu_s),
        }
        for url, _ in servers.values():
            download(url, range(TITLES), TITLE_BYTES)
        os.sync()
        figures = []
        for label, size, key, least in [
            ("4 MiB", 4 << 20, "GB", 1.0),
            ("64 KiB", 64 << 10, "requests", 1.25),
        ]:
            medians = bench.alternate(
                {name: partial(measure, *server, size) for name, server in servers.items()},
                bench.options.rounds * SHORT_TURNS,
            )
            ours = medians.pop("coldreel")[key]
            figures += [
                Figure(
                    f"warm {label} ranges",
                    ours,
                    theirs[key],
                    f"{key} a CPU-second",
                    least if "cache" in name else None,
                    against=name,
                )
                for name, theirs in medians.items()
            ]
    return figures
