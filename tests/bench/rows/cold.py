"""A cold title through both hops, against nginx in front of nginx; and the cost of CURVE."""

import os
from functools import partial

from bench.sidebyside import Figure
from bench.sidebyside.clients import download
from bench.sidebyside.processes import cpu_s

TITLE_BYTES = 256 << 20
SHORT_TURNS = 3  # a round: each lasts under a second, and two can differ by a third


def measure(url, used_s):
    os.sync()
    before = used_s()
    rate = download(url, [0], TITLE_BYTES)
    return {"rate": rate / 1e6, "cpu": (used_s() - before) / TITLE_BYTES * 1e9}


def coldreel(bench, library, key):
    with bench.cluster(library, key=key) as cluster:
        assert cluster.edge.get("/v/0.mp4", method="HEAD").status == 200
        return measure(cluster.edge.url, lambda: sum(cpu_s(node.process.pid) for node in cluster.nodes))


def nginx(bench, library):
    with bench.nginx("origin", root=library) as origin, bench.nginx(
        "cache", upstream=origin.address
    ) as cache:
        return measure(cache.url, lambda: origin.cpu_s() + cache.cpu_s())


def run(bench):
    library = bench.library(1, TITLE_BYTES)
    plain, theirs, keyed = bench.alternate(
        {
            "plain": partial(coldreel, bench, library, None),
            "nginx": partial(nginx, bench, library),
            "keyed": partial(coldreel, bench, library, True),
        },
        bench.options.rounds * SHORT_TURNS,
    ).values()
    return [
        Figure("cold title, no key", plain["rate"], theirs["rate"], "MB/s", least=0.8),
        Figure("its cost on both hops", plain["cpu"], theirs["cpu"], "CPU-seconds a GB"),
        Figure("cold title with CURVE", keyed["rate"], plain["rate"], "MB/s", against="no key"),
        Figure("its cost on both hops", keyed["cpu"], plain["cpu"], "CPU-seconds a GB", against="no key"),
    ]
