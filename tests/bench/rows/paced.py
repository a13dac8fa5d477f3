"""1,000 paced viewers at 6 Mb/s over 300 cached titles, against nginx's static files with limit_rate.

A viewer who has played a title goes on to another. Both servers send 5 s at once, then at 1.25 times speed.
"""

import os
from functools import partial

from bench.sidebyside import Figure
from bench.sidebyside.clients import download, watch
from bench.sidebyside.processes import cpu_s

TITLES, BYTES_PER_S, BUFFER_S, SPEED = 300, 750_000, 5, 1.25


def measure(options, url, used_s):
    before, seconds = used_s(), f"{options.seconds}s"
    schedule = [
        "--repeat",
        "--ramp",
        f"{min(options.title_seconds, options.seconds / 4)}s",
        "--duration",
        seconds,
    ]
    summary = watch(url, TITLES, options.viewers, "6Mb/s", *schedule, "--limit", seconds)
    return {"cpu": used_s() - before, "stalls": summary["stalls"], "GB": summary["bytes"] / 1e9}


def run(bench):
    title_bytes = BYTES_PER_S * bench.options.title_seconds
    library = bench.library(TITLES, title_bytes, linked=True)
    limits = {"limit_rate": int(SPEED * BYTES_PER_S), "limit_rate_after": BUFFER_S * BYTES_PER_S}
    with (
        bench.cluster(library, default_bitrate="6Mb/s") as cluster,
        bench.nginx("origin", root=library, **limits) as static,
    ):
        download(cluster.edge.url, range(TITLES), title_bytes)
        cluster.reload(pacing={"buffer": f"{BUFFER_S}s", "speed": SPEED})
        os.sync()
        ours = measure(bench.options, cluster.edge.url, partial(cpu_s, cluster.edge.process.pid))
        theirs = measure(bench.options, static.url, static.cpu_s)
    return [
        Figure(f"stalls among {bench.options.viewers:,} viewers", ours["stalls"], most=0),
        Figure("nginx's stalls", theirs["stalls"]),
        Figure("server's CPU", ours["cpu"], theirs["cpu"], "s", most=1.0),
        Figure("sent", ours["GB"], theirs["GB"], "GB"),
    ]
