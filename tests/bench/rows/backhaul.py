"""Repository bytes for 8 sites with small disks, against independent and sharded nginx caches.

The workload is synthetic: 1,200 whole views, one after another at full speed, each at a random site, of
100 titles by Zipf's law with exponent 0.78. The first 400 are a warm-up. A site has room for 10 titles.
"""

import random
from contextlib import ExitStack

from bench.sidebyside import Figure
from harness import Cluster, request, wait_until

SITES, TITLES, EXPONENT, VIEWS, WARM_UP, SEED = 8, 100, 0.78, 1200, 400, 1
TITLE_BYTES = 4 << 20
DISK_BYTES = int(TITLES / 10 * TITLE_BYTES * 1.02)  # both servers keep headers beside the video
SEGMENT = "256KiB"  # a film is a hundred times larger than these titles, and so is its 8 MiB segment
FILLERS = 1500  # see small_cache.conf


def workload(seed):
    generator = random.Random(seed)
    weights = [(rank + 1) ** -EXPONENT for rank in range(TITLES)]
    return [
        (generator.randrange(SITES), title) for title in generator.choices(range(TITLES), weights, k=VIEWS)
    ]


def view(url, title):
    answer = request(f"{url}/v/{title}.mp4")
    assert answer.status == 200 and len(answer.body) == TITLE_BYTES, answer
    return answer


def measure(views, play, counters):
    """What each counter gains after the warm-up, as a percentage of the bytes viewed."""
    for number, (site, title) in enumerate(views):
        if number == WARM_UP:
            before = counters()
        play(site, title)
    viewed = (VIEWS - WARM_UP) * TITLE_BYTES
    return [100 * (after - first) / viewed for first, after in zip(before, counters())]


def coldreel(bench, library, views):
    with Cluster(
        bench.folder / "sites",
        edges=[{"disk": f"{DISK_BYTES}B", "loops": 1}] * SITES,
        repositories=[{"libraries": [{"name": "nas", "kind": "directory", "path": library}]}],
        segment=SEGMENT,
    ) as cluster:
        cluster.start()
        wait_until(lambda: cluster.metric("coldreel_relay_peers") == SITES * (SITES - 1), "the edges' links")
        return measure(
            views,
            lambda site, title: view(cluster.edges[site].url, title),
            lambda: [
                cluster.metric("coldreel_repository_sent_bytes_total"),
                cluster.metric("coldreel_relayed_bytes_total"),
            ],
        )


def stored_bytes(folder):
    total = 0
    for path in folder.iterdir():
        try:
            total += path.stat().st_size
        except FileNotFoundError:
            pass
    return total


def start_caches(bench, origin, servers):
    caches = [
        servers.enter_context(bench.nginx("small_cache", upstream=origin.address, max_size=DISK_BYTES))
        for _ in range(SITES)
    ]
    for cache in caches:
        refill(cache)
    for cache in caches:
        wait_until(lambda: stored_files(cache) < FILLERS, "nginx's cache manager to wake")
    return caches


def stored_files(cache):
    return sum(1 for _ in (cache.folder / "filler").iterdir())


def refill(cache):
    assert request(cache.url + "/filler", headers={"Range": f"bytes=0-{FILLERS - 1}"}).status == 206


def nginx(bench, library, views, sharded):
    with ExitStack() as servers:
        origin = servers.enter_context(bench.nginx("counting_origin", root=library))
        caches = start_caches(bench, origin, servers)
        shards = " ".join(f"server {cache.address};" for cache in caches)
        router = servers.enter_context(bench.nginx("shards", servers=shards))
        crossed, played = 0, 0

        def play(site, title):
            nonlocal crossed, played
            answer = view(router.url if sharded else caches[site].url, title)
            crossed += TITLE_BYTES * (
                answer.headers.get("X-Shard", caches[site].address) != caches[site].address
            )
            played += 1
            for cache in caches if played % 50 == 0 else []:
                assert (
                    stored_bytes(cache.folder / "cache") < 1.5 * DISK_BYTES
                ), "nginx has overfilled its cache"
                if stored_files(cache) < FILLERS // 2:
                    refill(cache)

        return measure(
            views, play, lambda: [sum(map(int, (origin.folder / "sent.log").read_text().split())), crossed]
        )


def run(bench):
    library, views = bench.library(TITLES, TITLE_BYTES), workload(SEED)
    ours, relayed = coldreel(bench, library, views)
    independent, _ = nginx(bench, library, views, sharded=False)
    sharded, crossed = nginx(bench, library, views, sharded=True)
    unit = "% of bytes viewed"
    return [
        Figure("from the repository", ours, independent, unit, most=0.25, against="8 nginx caches"),
        Figure("from the repository", ours, sharded, unit, against="sharded nginx"),
        Figure("between sites", relayed, crossed, unit, against="sharded nginx"),
    ]
