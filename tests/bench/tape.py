"""An emulated tape library under synthetic audiences, on real daemons. Exits with 1 if a goal is missed.

cd tests && /usr/bin/python3 -m bench.tape [first-frame] [mounts] [overload] [trail] [sizing]
"""

import json
import os
import random
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from fractions import Fraction

from harness import Cluster, coldreel, make_video, wait_until
from harness.media import backdate
from harness.tape import mounts, tape_cluster, wait_for_heads
from harness.viewer import Viewer

MIB = 1 << 20

# An edge that keeps nothing and reads barely ahead, so that the repository sees each viewer play.
THIN_EDGE = {
    "policy": "stream-through",
    "pacing": {"buffer": "2s", "speed": 1},
    "read_ahead": "2s",
    "edge_heads": 0,
    "edges": [{"disk": "100MB"}],
}


@contextmanager
def cluster_with(library, repository=None, **settings):
    with tempfile.TemporaryDirectory(prefix="coldreel-bench-") as folder:
        with tape_cluster(lambda **all: Cluster(folder, **all), library, repository, **settings) as cluster:
            yield cluster


def add_sparse(cluster, title, size):
    with open(cluster.library / title, "wb") as file:
        file.truncate(size)
    backdate(cluster.library / title)


class PeakDisk(threading.Thread):
    """The most that a repository's segment files have taken. Two walks in a row must agree on it, since
    one walk can count both a segment that goes and another that then takes its place."""

    def __init__(self, repository):
        super().__init__(daemon=True)
        self.repository, self.bytes, self.over = repository, 0, threading.Event()
        self.start()

    def run(self):
        while not self.over.wait(0.1):
            self.bytes = max(self.bytes, min(self.repository.disk_bytes(), self.repository.disk_bytes()))

    def finish(self):
        self.over.set()
        self.join()
        return self.bytes


def watch_in_ffmpeg(url):
    """Gives the time to the first frame, the most that a later frame was late, and the time played."""
    began = time.monotonic()
    command = ["ffmpeg", "-v", "error", "-nostdin", "-threads", "1", "-i", url, "-map", "0:v"]
    command += ["-flush_packets", "1", "-f", "framecrc", "-"]
    environment = {name: value for name, value in os.environ.items() if "proxy" not in name.lower()}
    frames = []
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as ffmpeg:
        for line in ffmpeg.stdout:
            if line.startswith("#tb"):
                tick_s = float(Fraction(line.split()[-1]))
            elif not line.startswith("#"):
                frames.append((time.monotonic() - began, int(line.split(",")[2]) * tick_s))
    assert ffmpeg.returncode == 0
    first_s, start_s = frames[0]
    late_s = max(came_s - first_s - (due_s - start_s) for came_s, due_s in frames)
    return first_s, late_s, frames[-1][1] - start_s


def first_frame():
    """A cold title behind a 10 s exchange, with its head on the repository and then on the edge too."""
    titles, met = ("index-last.mp4", "film.mkv", "show/index.m3u8"), True
    library = {"exchange": "10s", "drives": 3, "robots": 3, "rate": "40MB/s"}
    for edge_heads in ("0", "10%"):
        with cluster_with(library, pacing={}, edge_heads=edge_heads) as cluster:
            for title in titles:
                make_video(cluster.library / title, seconds=30, bitrate=4_000_000)
            wait_for_heads(cluster.start(), 3)
            if edge_heads != "0":
                held = cluster.repository.metric("coldreel_disk_section_bytes", section="heads")
                wait_until(lambda: cluster.edge.metric("coldreel_store_used_bytes") >= held, "heads", 120)
            cluster.repository.restart()  # which empties the drives
            time.sleep(3)
            with ThreadPoolExecutor(3) as pool:
                views = []
                for title in titles:
                    views.append(pool.submit(watch_in_ffmpeg, cluster.edge.title_url(title)))
                    time.sleep(1.5)
            for title, view in zip(titles, views):
                first_s, late_s, played_s = view.result()
                from_file_s = watch_in_ffmpeg(cluster.library / title)[0]
                print(
                    f"  {title:16} edge_heads {edge_heads:3}: first frame {first_s:.2f} s "
                    f"({from_file_s:.2f} s from the file), "
                    f"{played_s:.0f} s played, latest frame {late_s:.2f} s late"
                )
                met &= first_s <= 1 and late_s <= 0.1 and played_s > 29
            met &= mounts(cluster) == 3
    return met


def shuffled_mounts():
    """20 titles on 4 cartridges, asked for together, with one drive."""
    met = True
    for heads in (False, True):
        library = {"exchange": "2s", "cartridge": "40MB", "rate": "40MB/s", "heads": heads}
        with cluster_with(library, edge_heads=0) as cluster:
            titles = {f"t{i:02}.mp4": cluster.add_title(f"t{i:02}.mp4", 8_000_000) for i in range(20)}
            wait_for_heads(cluster.start(), 20 * heads)
            before = mounts(cluster)
            order = random.Random(1).sample(sorted(titles), 20)
            for viewer in [Viewer(cluster.edge, title, titles[title]) for title in order]:
                viewer.finish()
            print(f"  heads {'on' if heads else 'off'}: {mounts(cluster) - before:.0f} mounts")
            met &= mounts(cluster) - before <= 5
    return met


def overload_with(reservation):
    disk_bytes, sizes = 80_000_000, random.Random(2)
    library = {"drives": 4, "robots": 2, "exchange": "1s", "rate": "1MB/s"}
    library.update(staging="trail", reservation=reservation)
    repository = {"disk": f"{disk_bytes}B", "sections": {"hot": 0, "heads": "60%"}}
    with cluster_with(
        library, repository, default_bitrate="250kB/s", segment="256KiB", **THIN_EDGE
    ) as cluster:
        for number in range(30):
            cluster.add_title(f"t{number:02}.mp4", sizes.randrange(5_000_000, 10_000_000))
        wait_for_heads(cluster.start(), 30, timeout=180)
        peak = PeakDisk(cluster.repository)
        arguments = ["--rate", "1/s", "--requests", 48, "--popularity", "uniform", "--seed", 3]
        result = json.loads(cluster.command("load", "--json", *arguments, timeout=900, check=False).stdout)
        peak_bytes = peak.finish()
        spilled = cluster.repository.metric("coldreel_store_spilled_bytes")
        for_space = cluster.repository.metric("coldreel_blocked_total", cause="space")
    print(
        f"  {reservation}: mean wait {result['first_byte_s']['mean']:.1f} s, "
        f"{result['completed']} of 48 played, "
        f"{for_space:.0f} waited for space, {result['stalls']} stalls "
        f"(the audience itself lagged {result['lag_s']:.2f} s), "
        f"peak {peak_bytes / 1e6:.1f} of {disk_bytes / 1e6:.0f} MB"
    )
    return result["completed"] == 48 and not result["stalls"] and peak_bytes <= disk_bytes and not spilled


def overload():
    """More viewers than the stage has room for, under each way of reserving space."""
    with ThreadPoolExecutor(2) as pool:
        return all(list(pool.map(overload_with, ("brp", "drp"))))


def trail():
    """The peak space of one title under trail deletion, against (1 - bitrate / rate) of its size."""
    size, bytes_per_s, segment, met = 64 * MIB, 4 * MIB, 2 * MIB, True
    for speed in (2, 4):
        library = {"rate": f"{speed * bytes_per_s}B/s", "staging": "trail", "heads": False}
        settings = {"default_bitrate": f"{bytes_per_s}B/s", "segment": f"{segment}B", **THIN_EDGE}
        settings.update(pacing={"buffer": "100ms", "speed": 1}, read_ahead="100ms")
        with cluster_with(library, **settings) as cluster:
            data = cluster.add_title("a.mp4", size)
            peak = PeakDisk(cluster.start().repository)
            Viewer(cluster.edge, "a.mp4", data).finish()
            measured, predicted = peak.finish(), (1 - 1 / speed) * size
        off = (measured - predicted) / segment
        print(
            f"  drive at {speed} times the bitrate: peak {measured / MIB:.1f} MiB, "
            f"predicted {predicted / MIB:.1f} MiB ({off:+.2f} segments)"
        )
        met &= abs(off) <= 2
    return met


def sizing():
    """Configuration I of Chan and Tobagi's dimensioning paper, as `coldreel plan storage` sizes it."""
    faster, size, requests = 150, 2 * MIB, 400
    problem = "--rate 20/h --titles 500 --delay 2min --length 90min --size 1GB --bitrate 1.5Mb/s --spare 15"
    plan = json.loads(coldreel("plan", "storage", *problem.split(), "--json").stdout)
    smaller = 1e9 / size
    library = {"rate": f"{plan['library_bytes_per_s'] * faster / smaller:.0f}B/s"}
    library.update(staging="complete", reservation="brp", heads=False)
    repository = {"disk": f"{plan['storage_bytes'] / smaller:.0f}B", "sections": {"hot": 0}}
    bitrate = f"{size / (90 * 60 / faster):.0f}B/s"
    with cluster_with(library, repository, default_bitrate=bitrate, **THIN_EDGE) as cluster:
        for number in range(500):
            add_sparse(cluster, f"t{number:03}.mp4", size)
        arguments = ["--rate", f"{20 * faster}/h", "--requests", requests, "--popularity", "uniform"]
        result = json.loads(cluster.start().command("load", "--json", *arguments, timeout=900).stdout)
        misses = cluster.repository.metric("coldreel_library_read_bytes_total") / size / requests
    delay_s = result["first_byte_s"]["mean"] * faster
    print(
        f"  {result['completed']} views at {faster} times the speed: mean delay {delay_s:.0f} s against "
        f"{plan['mean_delay_s']:.0f} s, misses {misses:.2f} against {plan['miss_probability']:.2f}"
    )
    return result["completed"] == requests and delay_s <= plan["mean_delay_s"]


def main():
    parts = {"first-frame": first_frame, "mounts": shuffled_mounts, "overload": overload, "trail": trail}
    parts["sizing"] = sizing
    missed = []
    for name in sys.argv[1:] or parts:
        print(f"{name}: {parts[name].__doc__}", flush=True)
        if not parts[name]():
            missed.append(name)
    sys.exit(f"missed: {', '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
