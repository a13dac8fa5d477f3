"""The catalogue page, a search, the player page and a title's first byte, with 100 titles and with 100,000.

cd tests && /usr/bin/python3 -m bench.large_catalogue
"""

import os
import random
import statistics
import tempfile
import time

from harness import Cluster, title_path, wait_until, write_title

SAMPLES = 40


def fill(library, count):
    """Empty of video, so the repository is still probing them while the pages are timed."""
    titles = [f"collection {number // 500}/Évènement {number:06}.mp4" for number in range(count)]
    for number, title in enumerate(titles):
        if number % 500 == 0:
            write_title(library / title, 4000)
        else:
            os.link(library / titles[number - number % 500], library / title)
    return titles


def median_ms(edge, paths):
    def once(path):
        started = time.monotonic()
        assert edge.get(path).status == 200
        return (time.monotonic() - started) * 1000

    return statistics.median(map(once, paths))


def measure(count):
    with tempfile.TemporaryDirectory(prefix="coldreel-bench-") as folder, Cluster(folder) as cluster:
        chosen = random.Random(5).sample(fill(cluster.library, count), SAMPLES)
        edge = cluster.start().edge
        wait_until(lambda: f">{count:,} titles" in edge.get("/").text, "the catalogue", 300, interval=0.2)
        return {
            "first page, ms": median_ms(edge, ["/"] * SAMPLES),
            "last page, ms": median_ms(edge, [f"/?page={count // 100}"] * SAMPLES),
            "search, ms": median_ms(edge, [f"/?q=evenement+{title[-10:-4]}" for title in chosen]),
            "cold first byte, ms": median_ms(edge, map(title_path, chosen)),
            "warm first byte, ms": median_ms(edge, map(title_path, chosen)),
            "player page, ms": median_ms(edge, ["/watch/" + title_path(title)[3:] for title in chosen]),
            "edge's memory, MB": edge.resident_bytes() / 1e6,
        }


def main():
    columns = {count: measure(count) for count in (100, 10_000, 100_000)}
    print(f"{'titles':22}", *(f"{count:>9,}" for count in columns))
    for label in columns[100]:
        print(f"{label:22}", *(f"{column[label]:9.1f}" for column in columns.values()))


if __name__ == "__main__":
    main()
