"""1,000 paced viewers at 6 Mb/s over 300 cached titles, against nginx with limit_rate.

A viewer who has played a title goes on to another. Each server sends 5 s at once, then at 1.25 times speed.
"""

import os
from functools import partial

from bench.sidebyside import Figure
from bench.sidebyside.clients import download, watch
from bench.sidebyside.processes import cpu_s

TITLES, BYTES_PER_S, BUFFER_S, SPEED = 300, 750_000, 5, 1.25


def measure(options, url, used_s, seconds):
    os.sync()
    before = used_s()
    schedule = ["--repeat", "--ramp", f"{min(15, seconds / 2)}s", "--duration", f"{seconds}s"]
    summary = watch(url, TITLES, options.viewers, "6Mb/s", *schedule)
    return summary["stalls"], (used_s() - before) / summary["bytes"] * 1e9


def run(bench):
    options = bench.options
    title_bytes = BYTES_PER_S * options.title_seconds
    library = bench.library(TITLES, title_bytes, linked=True)
    limits = {"limit_rate": int(SPEED * BYTES_PER_S), "limit_rate_after": BUFFER_S * BYTES_PER_S}
    with bench.cluster(library, default_bitrate="6Mb/s") as cluster:
        download(cluster.edge.url, range(TITLES), title_bytes)
        cluster.reload(pacing={"buffer": f"{BUFFER_S}s", "speed": SPEED})
        used_s = partial(cpu_s, cluster.edge.process.pid)
        stalls, ours = measure(options, cluster.edge.url, used_s, options.seconds)
    with bench.nginx("origin", root=library) as origin, bench.nginx(
        "cache", upstream=origin.address, **limits
    ) as cache:
        download(cache.url, range(TITLES), title_bytes, "?unlimited")
        cache_stalls, of_cache = measure(options, cache.url, cache.cpu_s, options.seconds)
    with bench.nginx("origin", root=library, **limits) as static:
        _, of_static = measure(options, static.url, static.cpu_s, options.seconds / 3)
    return [
        Figure(f"stalls among {options.viewers:,} viewers", stalls, most=0),
        Figure("stalls with nginx's slice cache", cache_stalls),
        Figure("server's CPU", ours, of_cache, "s a GB", most=1.0, against="nginx's slice cache"),
        Figure("server's CPU", ours, of_static, "s a GB", against="nginx's static files"),
    ]
