"""A viewer on a thread of its own, who checks every byte and notes whether a player would have stalled."""

import threading
import time

from .wait import wait_until


class Viewer(threading.Thread):
    """Starts at once. It plays at `bytes_per_s` from `preroll_s` after its first byte."""

    def __init__(self, edge, title, data, bytes_per_s=None, first=0, preroll_s=1.0):
        super().__init__(daemon=True)
        self.edge, self.title, self.data = edge, title, data
        self.bytes_per_s, self.first, self.preroll_s = bytes_per_s, first, preroll_s
        self.offset, self.stalled_s, self.error = first, 0.0, None
        self._leaving = False
        self._going = threading.Event()
        self._going.set()
        self.start()

    def run(self):
        try:
            with self.edge.open(self.title, f"{self.first}-", timeout=120) as answer:
                assert answer.status == 206, f"{answer.status}: {answer.read()}"
                self._read(answer)
        except Exception as error:
            self.error = error

    def _read(self, answer):
        began = None
        while self.offset < len(self.data) and self._going.wait() and not self._leaving:
            piece = answer.read1(1 << 18)
            assert piece, f"cut off at {self.offset}"
            assert piece == self.data[self.offset : self.offset + len(piece)], f"wrong bytes at {self.offset}"
            began = began or time.monotonic() + self.preroll_s
            if self.bytes_per_s:
                late_s = time.monotonic() - began - (self.offset - self.first) / self.bytes_per_s
                self.stalled_s = max(self.stalled_s, late_s)
            self.offset += len(piece)

    def wait_for(self, offset):
        wait_until(lambda: self.offset >= offset or self.error, f"byte {offset} at {self.edge.name}")
        assert not self.error, self.error
        return self

    def pause(self):
        self._going.clear()

    def resume(self):
        self._going.set()

    def leave(self):
        self._leaving = True
        self.resume()
        self.join()

    def finish(self):
        """Waits for the title's end, and fails unless every byte came and was right."""
        self.join(150)
        assert self.offset == len(self.data), f"{self.edge.name}: at {self.offset}: {self.error!r}"
        return self
