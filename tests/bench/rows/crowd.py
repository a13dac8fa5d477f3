"""100 viewers who start one cold title together, from a library limited to 10 MB/s."""

from functools import partial

from bench.sidebyside import Figure
from bench.sidebyside.clients import watch

VIEWERS, TITLE_BYTES, LIBRARY_BYTES_PER_S = 100, 64 << 20, 10_000_000


def measure(url):
    summary = watch(url, 1, VIEWERS, "6Mb/s", "--limit", "4s")
    return {key: summary[key]["p99"] * 1000 for key in ("first_byte_s", "startup_s")}


def coldreel(bench, library):
    settings = {"pacing": {"buffer": "5s", "speed": 1.25}, "default_bitrate": "6Mb/s"}
    with bench.cluster(library, rate=f"{LIBRARY_BYTES_PER_S / 1e6}MB/s", **settings) as cluster:
        return measure(cluster.edge.url)


def nginx(bench, library):
    """limit_rate lets each request have its first second at once, so a slice is not in fact held back."""
    with (
        bench.nginx("origin", root=library, limit_rate=LIBRARY_BYTES_PER_S) as origin,
        bench.nginx("cache", upstream=origin.address) as cache,
    ):
        return measure(cache.url)


def run(bench):
    library = bench.library(1, TITLE_BYTES)
    ours, theirs = bench.alternate(
        {each: partial(each, bench, library) for each in (coldreel, nginx)}
    ).values()
    return [
        Figure("first byte, 99th percentile", ours["first_byte_s"], theirs["first_byte_s"], "ms", most=0.5),
        Figure("a second in hand, 99th percentile", ours["startup_s"], theirs["startup_s"], "ms"),
    ]
