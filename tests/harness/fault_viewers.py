"""Viewers for the fault test, and the record against which what they saw is judged."""

import functools
import http.client
import random
import threading
import time
from collections import Counter, defaultdict
from contextlib import contextmanager

from .media import seeded_bytes, write_title

RECOVERY_S = 8  # a link's time-out, a new session, and a look at the catalogue


content = functools.lru_cache(maxsize=32)(seeded_bytes)


class Record:
    """When each node was killed or impaired and each title changed, on the monotonic clock."""

    def __init__(self):
        self._spans = defaultdict(list)

    @contextmanager
    def during(self, *subjects):
        span = [time.monotonic(), float("inf")]
        for subject in subjects:
            self._spans[subject].append(span)
        try:
            yield
        finally:
            span[1] = time.monotonic()

    def touches(self, subject, began, margin_s=0.0):
        """Whether it was so at any time since `began`, or ended less than `margin_s` before."""
        return any(end + margin_s >= began for _, end in self._spans[subject])


class Title:
    """A file of seeded bytes, with every version that it has had."""

    def __init__(self, name, path, size, sources):
        self.name, self.path, self.sources = name, path, sources
        self.versions = []
        self.etags = {}
        self.rewrite(size)

    def rewrite(self, size):
        seed = f"{self.name} {len(self.versions)}"
        self.versions.append((size, seed))
        write_title(self.path, size, seed)

    def version_of(self, total, first, body):
        """The version of which `body` is a piece, or None."""
        for number, (size, seed) in reversed(list(enumerate(self.versions))):
            if size == total and content(size, seed)[first : first + len(body)] == body:
                return number
        return None

    def compare(self, first, body):
        """For the report: the 4 KiB pages of `body` that differ from each of the last versions."""

        def differing(size, seed):
            data = content(size, seed)[first : first + len(body)]
            pages = [at for at in range(0, len(body), 4096) if body[at : at + 4096] != data[at : at + 4096]]
            return f"{len(pages)} pages differ from '{seed}', at {pages[:1]} to {pages[-1:]}"

        return "; ".join(differing(*version) for version in self.versions[-2:])


class Audience:
    """Threads that ask for titles and ranges at random, and check every byte."""

    def __init__(self, edges, titles, record, seed, count):
        self.edges, self.titles, self.record = edges, titles, record
        self.counts = Counter()
        self.problems = []
        self._stopping = threading.Event()
        self._changed = threading.Condition()
        self._watching = Counter()
        self._reserved = None
        self._threads = [
            threading.Thread(target=self._run, args=(random.Random(f"{seed} {n}"),)) for n in range(count)
        ]

    def __enter__(self):
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        for thread in self._threads:
            thread.join()

    @contextmanager
    def away_from(self, edge):
        """Lets the views at an edge end, and starts none there meanwhile."""
        with self._changed:
            self._reserved = edge
            self._changed.wait_for(lambda: not self._watching[edge])
        try:
            yield
        finally:
            self._reserved = None

    def _run(self, rng):
        while not self._stopping.wait(rng.uniform(0, 0.2)):
            title = rng.choice(self.titles)
            with self._changed:
                edge = rng.choice([edge for edge in self.edges if edge is not self._reserved])
                self._watching[edge] += 1
            try:
                self.view(
                    edge, title, rng.randrange(1 << 20) if rng.random() < 0.3 else None, rng.random() < 0.15
                )
            except Exception as error:
                self.problems.append(f"{title.name} at {edge.name}: {error!r}")
            with self._changed:
                self._watching[edge] -= 1
                self._changed.notify_all()

    def view(self, edge, title, first=None, leaves=False):
        began = time.monotonic()
        outcome, detail = self._watch(edge, title, first, leaves)
        excused = outcome == "whole" or self._is_excused(outcome, edge, title, began)
        with self._changed:
            self.counts[outcome] += 1
        if not excused:
            self.problems.append(
                f"{time.strftime('%T', time.gmtime())} {title.name} at {edge.name}, asked for "
                f"{time.monotonic() - began:.1f} s before: {outcome} {detail}"
            )
        return outcome

    def _watch(self, edge, title, first, leaves):
        try:
            response = edge.open(title.name, None if first is None else f"{first}-", timeout=100)
        except (OSError, http.client.HTTPException) as error:
            return "cut off", repr(error)
        with response:
            if response.status not in (200, 206):
                return {404: "not found", 503: "refused"}.get(response.status, "cut off"), response.status
            length, body, error = response.length, bytearray(), None
            wanted = length // 3 if leaves else length
            try:
                while len(body) < wanted and (piece := response.read1(1 << 20)):
                    body += piece
            except (OSError, http.client.HTTPException) as cause:
                error = cause
        with self._changed:
            self.counts["bytes"] += len(body)
        version = title.version_of((first or 0) + length, first or 0, body)
        if version is None or (body and title.etags.setdefault(response.headers["ETag"], version) != version):
            return "wrong", f"{len(body)} bytes from {first} on; {title.compare(first or 0, body)}"
        return (
            ("whole", "") if len(body) >= wanted else ("cut off", f"after {len(body)} of {length}: {error!r}")
        )

    def _is_excused(self, outcome, edge, title, began):
        if outcome == "wrong":
            return False
        if self.record.touches(("changed", title.name), began, RECOVERY_S):
            return True
        if outcome == "cut off":
            return self.record.touches(("killed", edge.name), began)

        def impaired(node):
            return any(
                self.record.touches((kind, node.name), began, RECOVERY_S) for kind in ("killed", "impaired")
            )

        return outcome == "refused" and (impaired(edge) or all(map(impaired, title.sources)))
