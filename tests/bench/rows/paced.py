"""1,000 paced viewers at 6 Mb/s over 300 cached titles, against nginx with limit_rate.

A viewer who has played a title goes on to another. Each server sends 5 s at once, then at 1.25 times speed.
"""

import os
from collections import Counter
from functools import partial

from bench.sidebyside import Figure
from bench.sidebyside.clients import download, watch
from bench.sidebyside.processes import cpu_s, read_into_page_cache

TITLES, BYTES_PER_S, BUFFER_S, SPEED = 300, 750_000, 5, 1.25


def measure(viewers, url, folder, used_s, seconds, stalls):
    os.sync()
    read_into_page_cache(folder)  # a kernel may drop pages that lay unused during the other server's turn
    before = used_s()
    schedule = ["--repeat", "--ramp", f"{min(15, seconds / 2)}s", "--duration", f"{seconds}s"]
    summary = watch(url, TITLES, viewers, "6Mb/s", *schedule)
    stalls[url] += summary["stalls"]
    return (used_s() - before) / summary["bytes"] * 1e9


def run(bench):
    options = bench.options
    title_bytes = BYTES_PER_S * options.title_seconds
    library = bench.library(TITLES, title_bytes, linked=True)
    limits = {"limit_rate": int(SPEED * BYTES_PER_S), "limit_rate_after": BUFFER_S * BYTES_PER_S}
    stalls = Counter()
    turn = partial(measure, options.viewers, seconds=options.seconds, stalls=stalls)
    with (
        bench.cluster(library, default_bitrate="6Mb/s") as cluster,
        bench.nginx("origin", root=library) as origin,
        bench.nginx("cache", upstream=origin.address, **limits) as cache,
    ):
        edge = cluster.edge
        download(edge.url, range(TITLES), title_bytes)
        download(cache.url, range(TITLES), title_bytes, "?unlimited")
        cluster.reload(pacing={"buffer": f"{BUFFER_S}s", "speed": SPEED})
        ours, theirs = bench.alternate(
            {
                "coldreel": partial(turn, edge.url, edge.state, partial(cpu_s, edge.process.pid)),
                "nginx": partial(turn, cache.url, cache.folder, cache.cpu_s),
            }
        ).values()
        return [
            Figure(f"stalls among {options.viewers:,} viewers, in all turns", stalls[edge.url], most=0),
            Figure("stalls with nginx's slice cache", stalls[cache.url]),
            Figure("server's CPU", ours, theirs, "s a GB", most=1.0, against="nginx's slice cache"),
        ]
