"""A repository's scan time and memory, with 10,000 titles and with 100,000.

cd tests && /usr/bin/python3 -m bench.scan
"""

import os
import shutil
import tempfile
import time

from harness import Cluster, make_video, wait_until

FOLDER_TITLES = 500


def fill(cluster, count):
    """The titles of a folder are hard links to one small video, so their data is in the page cache."""
    video = make_video(cluster.folder / "video.mp4")
    for number in range(count):
        folder = cluster.library / f"collection {number // FOLDER_TITLES}"
        path = folder / f"recording {number:06}.mp4"
        if number % FOLDER_TITLES == 0:
            folder.mkdir()
            first = shutil.copy2(video, path)
        else:
            os.link(first, path)


def measure(count):
    with tempfile.TemporaryDirectory(prefix="coldreel-bench-") as folder, Cluster(folder) as cluster:
        fill(cluster, count)
        repository = cluster.repository
        began = time.monotonic()
        cluster.start(repository)
        assert repository.metric("coldreel_repository_titles") == count
        figures = {"first scan, s": repository.metric("coldreel_scan_seconds")}
        wait_until(lambda: not repository.metric("coldreel_probe_queue_titles"), "the probes", 600, 0.2)
        figures["scanned and probed, s"] = time.monotonic() - began
        figures["CPU for both, s"] = repository.cpu_s()
        figures["memory, MB"] = repository.resident_bytes() / 1e6

        repository.stop()
        figures["catalogue on disk, MB"] = (repository.state / "titles.sqlite").stat().st_size / 1e6
        began = time.monotonic()
        repository.start(ready=False).wait_for("/healthz")
        figures["restart to serving, s"] = time.monotonic() - began
        repository.wait_for("/readyz")
        figures["rescan, s"] = repository.metric("coldreel_scan_seconds")
        return figures


def main():
    columns = {count: measure(count) for count in (10_000, 100_000)}
    print(f"{'titles':24}", *(f"{count:>9,}" for count in columns))
    for label in columns[10_000]:
        print(f"{label:24}", *(f"{column[label]:9.2f}" for column in columns.values()))


if __name__ == "__main__":
    main()
