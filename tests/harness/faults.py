"""A seeded run of faults against a cluster in network namespaces, with viewers who check every byte."""

import os
import random
import signal
import statistics
import subprocess
import time
from collections import Counter
from contextlib import ExitStack, suppress

from .cluster import Cluster
from .fault_viewers import Audience, Record, Title
from .wait import wait_until

MB = 1_000_000
PINNED = "tape/0.mp4"
SETTINGS = {
    "key": True,
    "multicast": "on",
    "segment": "1MiB",
    "default_bitrate": "16Mb/s",
    "pacing": {"buffer": "1s", "speed": 2},
    "link_timeout": "2s",
    "rescan": "5s",
    "policy": {
        "name": "auto",
        "folders": [
            {"path": "latching", "name": "latching", "window": "2s"},
            {"path": "chaining", "name": "chaining", "window": "3s"},
        ],
    },
}


class Storm:
    """edge1 and repo2 are never killed, nor the coordinator in the second half, so that growth would show."""

    def __init__(self, folder, network, seed):
        self.rng, self.seed, self.network = random.Random(seed), seed, network
        self.record = Record()
        self.done = Counter()
        self.samples = {}
        self.late = False
        self.longest_s = 0
        self._cleanup = ExitStack()
        (folder / "archive").mkdir(parents=True)
        nas = {"name": "nas", "kind": "directory", "path": "./videos"}
        tape = {
            "name": "tape",
            "kind": "emulated",
            "path": "./archive",
            "drives": 2,
            "rate": "20MB/s",
            "exchange": "300ms",
        }
        self.cluster = Cluster(
            folder,
            edges=[{"disk": "30MB"}] * 3,
            place=network.place,
            **SETTINGS,
            repositories=[
                {"disk": "60MB", "libraries": [nas, tape]},
                {"libraries": [{**nas, "name": "mirror"}]},
            ],
        )
        both = self.cluster.repositories
        self.titles = [
            self._title("videos", f"{group}/{n}.mp4", both)
            for group in ("auto", "latching", "chaining")
            for n in range(4)
        ]
        self.titles += [self._title("archive", f"tape/{n}.mp4", both[:1]) for n in range(6)]
        self.changing = [self._title("videos", f"changing/{n}.mp4", both) for n in range(3)]
        self.audience = Audience(self.cluster.edges, self.titles + self.changing, self.record, seed, count=6)

    def _title(self, library, name, sources):
        return Title(name, self.cluster.folder / library / name, self._size(), sources)

    def _size(self):
        return self.rng.randrange(2 * MB, 7 * MB)

    def __enter__(self):
        small_disk = self.cluster.edges[2].state
        small_disk.mkdir(parents=True)
        subprocess.run(["mount", "-t", "tmpfs", "-o", "size=64m", "coldreel-test", small_disk], check=True)
        self._cleanup.callback(subprocess.run, ["umount", "--lazy", small_disk])
        self._cleanup.enter_context(self.cluster)
        return self

    def __exit__(self, *_):
        self._cleanup.close()

    def _pause(self):
        """How long a fault lasts: on either side of the link's time-out."""
        time.sleep(self.rng.uniform(0.2, self.longest_s))

    def _kill(self, node, meanwhile=None):
        with self.record.during(("killed", node.name)):
            node.kill()
            self.samples.pop(node.name, None)
            (meanwhile or self._pause)()
            node.start()

    def kill_edge(self):
        self._kill(self.rng.choice(self.cluster.edges[1:]))

    def kill_repository(self):
        self._kill(self.cluster.repository)

    def kill_coordinator(self):
        self._kill(self.cluster.coordinator)

    def freeze(self):
        node = self.rng.choice(self.cluster.nodes)
        with self.record.during(("impaired", node.name)):
            node.signal(signal.SIGSTOP)
            self._pause()
            node.signal(signal.SIGCONT)

    def _drop(self, *matches):
        node = self.rng.choice(self.cluster.nodes)
        with self.record.during(("impaired", node.name)):
            self.network.host(node.name).drop(
                *(f"ip saddr != {self.network.address} {match}" for match in matches)
            )
            self._pause()
            self.network.host(node.name).drop()

    def partition(self):
        others = self.rng.sample(self.cluster.nodes, self.rng.randint(2, len(self.cluster.nodes)))
        self._drop(*(f"ip saddr {self.network.host(node.name).address}" for node in others))

    def lose_packets(self):
        self._drop(f"numgen random mod 100 < {self.rng.choice([2, 10])}")

    def fill_disk(self):
        filler = self.cluster.edges[2].state / "filler"
        deadline = time.monotonic() + self.rng.uniform(0.5, self.longest_s)
        with open(filler, "wb", buffering=0) as file:
            while time.monotonic() < deadline:
                try:
                    file.write(bytes(1 << 20))
                except OSError:
                    time.sleep(0.05)
        filler.unlink()

    def _damage(self, node):
        segments = node.segments()
        for path in self.rng.sample(segments, min(len(segments), 6)):
            with suppress(FileNotFoundError), open(path, "r+b") as file:
                place = self.rng.randrange(max(os.fstat(file.fileno()).st_size, 1))
                if self.rng.random() < 0.5:
                    file.truncate(place)
                else:
                    file.seek(place)
                    file.write(b"damaged")

    def _damage_edge(self, edge):
        """Between its views: no check can take back pages that sendfile has queued, even from a dead edge."""
        with self.audience.away_from(edge):
            self._damage(edge)
            time.sleep(0.01)

    def damage_stopped_edge(self):
        edge = self.rng.choice(self.cluster.edges[1:])
        self._kill(edge, lambda: self._damage_edge(edge))

    def damage_running_edge(self):
        self._damage_edge(self.rng.choice(self.cluster.edges))

    def damage_repository(self):
        self._damage(self.cluster.repository)

    def replace_title(self):
        title = self.rng.choice(self.changing)
        with self.record.during(("changed", title.name)):
            title.rewrite(self.rng.choice([title.versions[-1][0], self._size()]))

    def remove_title(self):
        title = self.rng.choice(self.changing)
        with self.record.during(("changed", title.name)):
            title.path.unlink()
            self._pause()
            title.rewrite(self._size())

    def _faults(self):
        """Every kind once, in a new order each round."""
        while True:
            kinds = [
                self.kill_edge,
                self.kill_repository,
                self.kill_coordinator,
                self.freeze,
                self.partition,
                self.lose_packets,
                self.fill_disk,
                self.damage_stopped_edge,
                self.damage_running_edge,
                self.damage_repository,
                self.replace_title,
                self.remove_title,
            ]
            self.rng.shuffle(kinds)
            yield from (kind for kind in kinds if not (self.late and kind == self.kill_coordinator))

    def _sample(self):
        for node in self.cluster.nodes:
            assert node.process.poll() is None, f"{node.name} died:\n{node.log[-4000:]}"
            self.samples.setdefault(node.name, []).append((node.resident_bytes(), node.descriptors()))

    def run(self, faults, duration_s, longest_s, progress=lambda line: None):
        """Goes on until both `faults` and `duration_s` are reached, and fails on the first thing wrong."""
        self.longest_s = longest_s
        self.cluster.start()
        self.cluster.command("pin", PINNED, "--repository", "repo1")
        self.cluster.command("pin", PINNED, "--edge", "edge2")
        began = time.monotonic()
        with self.audience:
            history = wait_until(self._history, "the first point of history")
            for number, fault in zip(range(1, faults + 1), self._faults()):
                clock = time.strftime("%T", time.gmtime())
                progress(f"{clock} {number}: {fault.__name__}; {dict(self.audience.counts)}")
                fault()
                self.done[fault.__name__] += 1
                self._sample()
                assert not self.audience.problems, self.audience.problems
                self.late = number > max(faults / 2, 12)
                time.sleep(max(began + duration_s * number / faults - time.monotonic(), 0))
        self._check_afterwards(history)
        assert not self.audience.problems, self.audience.problems

    def _history(self):
        return self.cluster.api("/history?span=6h")["whole"]

    def _check_history(self, early):
        """It still starts where it did, has no gap, and has counted on."""
        history = self.cluster.api("/history?span=6h")
        assert history["whole"]["from_s"] <= early["from_s"]
        for before, after in zip(history["intervals"], history["intervals"][1:]):
            assert abs(before["to_s"] - after["from_s"]) < 0.01, (before, after)
        assert history["whole"]["traffic"]["viewer_bytes"] > early["traffic"]["viewer_bytes"]

    def _check_afterwards(self, history):
        self._check_history(history)
        size = next(title.versions[0][0] for title in self.titles if title.name == PINNED)
        for node in self.cluster.repository, self.cluster.edges[1]:
            wait_until(lambda: node.metric("coldreel_store_pinned_bytes") >= size, f"the pin at {node.name}")
        for number, title in enumerate(self.audience.titles):
            edge = self.cluster.edges[number % len(self.cluster.edges)]
            wait_until(
                lambda: self.audience.view(edge, title, title.versions[-1][0] // 2) == "whole",
                f"{title.name} to play",
            )

    def growth(self):
        """For each node's last process: the median resident bytes and descriptors in the second and in
        the last quarter of its life."""
        result = {}
        for name, samples in self.samples.items():
            quarter = len(samples) // 4
            if quarter >= 10:
                parts = samples[quarter : 2 * quarter], samples[-quarter:]
                result[name] = [[statistics.median(column) for column in zip(*part)] for part in parts]
        return result
