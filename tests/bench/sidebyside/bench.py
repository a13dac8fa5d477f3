"""What a row is given: scratch space, titles, both kinds of server, and turns between them."""

import itertools
import os
import shutil
import statistics
from contextlib import contextmanager

from harness import Cluster, seeded_bytes
from harness.media import backdate

from .nginx import Nginx
from .processes import SERVER_CORES, pinned

WRITE_BYTES = 1 << 20


class Bench:
    def __init__(self, folder, options):
        self.folder, self.options = folder, options
        self._serial = itertools.count()

    def _new_path(self, name):
        return self.folder / f"{name}{next(self._serial)}"

    def library(self, count, size, linked=False):
        """A folder of seeded titles, 0.mp4 and on. `linked` makes them one file, to save disk."""
        folder = self._new_path("library")
        folder.mkdir()
        for number in range(count):
            path = folder / f"{number}.mp4"
            if linked and number:
                os.link(folder / "0.mp4", path)
                continue
            piece = seeded_bytes(min(size, WRITE_BYTES), number)
            with open(path, "wb") as title:
                for at in range(0, size, len(piece)):
                    title.write(piece[: size - at])
            backdate(path)
        return folder

    def nginx(self, template, **values):
        return Nginx(self._new_path("nginx"), template, **{"slice": self.options.slice, **values})

    @contextmanager
    def cluster(self, library, rate=None, **settings):
        """A started coordinator, repository and edge, on the server's cores."""
        entry = {"name": "nas", "kind": "directory", "path": library, **({"rate": rate} if rate else {})}
        folder = self._new_path("cluster")
        with Cluster(
            folder,
            edges=[{"disk": "1TB"}],
            repositories=[{"libraries": [entry]}],
            place=lambda name: ("127.0.0.1", pinned(SERVER_CORES)),
            **settings,
        ) as cluster:
            yield cluster.start()
        shutil.rmtree(folder)

    def alternate(self, contenders, rounds=None):
        """Runs each function in turn, `rounds` times, and gives the median of each one's results: a number,
        or a dict of numbers. The order is reversed from round to round."""
        results = {name: [] for name in contenders}
        for number in range(rounds or self.options.rounds):
            for name in list(contenders)[:: -1 if number % 2 else 1]:
                results[name].append(contenders[name]())
        return {name: _median(values) for name, values in results.items()}


def _median(values):
    if isinstance(values[0], dict):
        return {key: statistics.median(value[key] for value in values) for key in values[0]}
    return statistics.median(values)
